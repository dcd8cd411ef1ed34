export {
  rejoinWifi,
  serveWifi,
  type WifiAuth,
  type WifiNetwork,
  type WifiOutcome,
  type WifiRadio,
} from "./commissioning/services/wifi.js";
