export { rejoinWifi } from "./services/wifi/device-networks.js";
export { serveWifi } from "./services/wifi/device.js";
export { type WifiAuth, type WifiNetwork, type WifiOutcome, type WifiRadio } from "./services/wifi/messages.js";
