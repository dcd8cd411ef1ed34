export { encodeManualCode, type ManualCode } from "./commissioning/codes/manual.js";
export { matchesDiscriminator, parseSetupCode, type SetupCode, splitSetupCode } from "./commissioning/codes/parse.js";
export { encodeQrPayload, type QrPayload } from "./commissioning/codes/qr.js";
