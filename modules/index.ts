// Everything but the drivers. Firmware imports the entries below singly, as Moddable links whole modules.
export * from "./codes.js";
export * from "./commissioner.js";
export { provision, type Provisioned, type ProvisionOptions } from "./commissioning/provision.js";
export type { Suite } from "./commissioning/suite.js";
export * from "./device.js";
export * from "./psa.js";
