export type { Endpoint, Service } from "./commissioning/device-session.js";
export { Device, type DeviceEvent, type DeviceOptions } from "./commissioning/device.js";
export type { Host } from "./commissioning/host.js";
export { type FileSink, receiveFiles } from "./commissioning/services/file.js";
export { receiveMessages } from "./commissioning/services/message.js";
export type { Flash } from "./keys/flash.js";
export { type ErrorCode, PakeError } from "./support/error.js";
export type { Clock } from "./support/timer.js";
export type { Link } from "./wire/link.js";
