export { acceptUpdates, type UpdateService } from "./services/update/device.js";
export type { FirmwareControl } from "./services/update/device-firmware.js";
export type { Firmware } from "./services/update/messages.js";
export type { FirmwareSlots, UpdateOptions } from "./services/update/slots.js";
