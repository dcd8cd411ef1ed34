export { encodeManualCode, type ManualCode } from "./codes/manual.js";
export { matchesDiscriminator, parseSetupCode, type SetupCode, splitSetupCode } from "./codes/parse.js";
export { encodeQrPayload, type QrPayload } from "./codes/qr.js";
