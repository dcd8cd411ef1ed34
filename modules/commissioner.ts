export { commission, type CommissionOptions } from "./commissioner/commission.js";
export type { Stage } from "./commissioner/initiator.js";
export { type OutgoingFile, sendFile } from "./services/file/client.js";
export { sendMessage } from "./services/message/client.js";
export type { Session } from "./commissioner/session.js";
export { PakeError } from "./support/error.js";
export { rekey } from "./services/rekey/client.js";
export { forgetWifi, joinWifi, scanWifi, wifiStatus } from "./services/wifi/client.js";
export {
  becomeOwner,
  type BecomeOwnerOptions,
  identifyDevice,
  type InvitationCode,
  invite,
  listOwners,
  renameOwner,
  resetDevice,
  revokeOwner,
} from "./services/owners/client.js";
export { connectAsOwner, type ConnectOptions } from "./commissioner/connect-as-owner.js";
export { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "./commissioner/owner-key.js";
export { connectBle, type GattClient } from "./wire/ble-central.js";
export type { Driver } from "./driver/contract.js";
export type { WifiAuth, WifiNetwork, WifiOutcome } from "./services/wifi/messages.js";
export type { Host } from "./session/host.js";
export type { Owner } from "./session/owner.js";
export type { Suite } from "./session/suite.js";
export type { ErrorCode } from "./support/error.js";
export type { Clock } from "./support/timer.js";
export type { Link } from "./wire/link.js";
