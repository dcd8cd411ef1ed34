export { firmwareStatus, type FirmwareStatus } from "./services/update/client.js";
export { type InstallOptions, installUpdate, UpdateError, type UpdateStage } from "./services/update/client-install.js";
