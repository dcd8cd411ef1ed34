export { commission, type CommissionOptions, type Stage } from "./commissioning/commissioner.js";
export { type OutgoingFile, sendFile } from "./commissioning/services/file-client.js";
export { sendMessage } from "./commissioning/services/message-client.js";
export type { Session } from "./commissioning/session.js";
export { PakeError } from "./support/error.js";
export { rekey } from "./commissioning/services/rekey-client.js";
export { forgetWifi, joinWifi, scanWifi, wifiStatus } from "./commissioning/services/wifi-client.js";
export {
  becomeOwner,
  type BecomeOwnerOptions,
  connectAsOwner,
  type ConnectOptions,
  type InvitationCode,
  invite,
  listOwners,
  revokeOwner,
} from "./commissioning/owners/client.js";
export { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "./commissioning/owners/key.js";
export { connectBle, type GattClient } from "./wire/ble-central.js";
