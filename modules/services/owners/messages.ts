// What both ends know of owners.
import type { Dispatcher } from "../../driver/dispatch.js";

export const OwnerEndpoint = Object.freeze({
  OFFER: "pake.owner.offer",
  ADD: "pake.owner.add",
  LIST: "pake.owner.list",
  REVOKE: "pake.owner.revoke",
  INVITE: "pake.owner.invite",
});

export const MAX_OWNERS = 8;
/** An id travels as PASE's passcode id, where 0 is the code. */
export const MAX_OWNER_ID = 0xffff;
export const MAX_OWNER_NAME_SIZE = 32;
export const DEVICE_ID_SIZE = 8;
export const MAX_INVITATION_SECONDS = 86_400;
export const CHALLENGE_SIZE = 8;
/** Of w0 and of w1, on P-256. */
export const SCALAR_SIZE = 32;
const DIGITS = "0123456789ABCDEF";

/** What shows a busy device that a request is an owner's. `key` starts with w0. */
export function answerTo(crypto: Dispatcher, key: Uint8Array, challenge: Uint8Array, random: Uint8Array): Uint8Array {
  const answer = new Uint8Array(16);
  crypto.use("hkdf-sha256").derive(answer, key.subarray(0, SCALAR_SIZE), challenge, random);
  return answer;
}

export function hexOf(bytes: Uint8Array): string {
  let hex = "";
  for (let i = 0; i < bytes.length; i++) hex += DIGITS[bytes[i] >> 4] + DIGITS[bytes[i] & 15];
  return hex;
}
