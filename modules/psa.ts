export type { CryptoHost, Driver, Primitives } from "./driver/contract.js";
export type { DriverReport } from "./driver/dispatch.js";
export { Algorithm, type KeyAttributes, type KeyId, type KeyInfo, KeyType, Usage } from "./keys/attributes.js";
export { KeyStore } from "./keys/store.js";
export { PakeOperation } from "./pake/operation.js";
export { type CipherSuite, PakeRole, PakeStep } from "./pake/protocol.js";
export { spake2pMatter } from "./pake/spake2p-matter.js";
export { PakeError } from "./support/error.js";
export type { Job } from "./support/task.js";
