export {
  rejoinWifi,
  serveWifi,
  type WifiNetwork,
  type WifiOutcome,
  type WifiRadio,
} from "./commissioning/services/wifi.js";
