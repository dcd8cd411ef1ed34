export { BleHold } from "./espressif/ble-hold.js";
export { serveEspressif } from "./espressif/server.js";
export type { EspressifServer, EspressifTransport } from "./espressif/transport.js";
