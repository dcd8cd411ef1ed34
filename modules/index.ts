// Everything but the drivers. Firmware imports the entries below singly, as Moddable links whole modules.
export * from "./codes.js";
export * from "./commissioner.js";
export { provision, type Provisioned, type ProvisionOptions } from "./provisioning/provision.js";
export * from "./device.js";
export * from "./psa.js";
export * from "./adb.js";
export * from "./cpace.js";
export * from "./jpake.js";
export * from "./spake2p.js";
export { matterSuite } from "./session/suites/matter.js";
export * from "./ble.js";
export * from "./wifi.js";
export * from "./exchanger.js";
export * from "./owners.js";
export * from "./srp.js";
export { type EspressifServer, type EspressifTransport, serveEspressif } from "./espressif.js";
export { provisionEspressif } from "./provisioning/espressif.js";
