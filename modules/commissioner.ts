export { commission, type CommissionOptions, type Stage } from "./commissioning/commissioner.js";
export { type OutgoingFile, sendFile } from "./commissioning/services/file.js";
export { sendMessage } from "./commissioning/services/message.js";
export type { Session } from "./commissioning/session.js";
export { PakeError } from "./support/error.js";
