export {
  rejoinWifi,
  serveWifi,
  type WifiAuth,
  type WifiNetwork,
  type WifiOutcome,
  type WifiRadio,
} from "./services/wifi/device.js";
