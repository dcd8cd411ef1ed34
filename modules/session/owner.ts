// What both ends know of an owner's handshake.
import type { Dispatcher } from "../driver/dispatch.js";

export interface Owner {
  /** From 1 up. It is not used again until a factory reset. */
  readonly id: number;
  /** As its commissioner gave it: any text of 1 to 32 bytes. */
  readonly name: string;
}

/** An id travels as PASE's passcode id, where 0 is the code. */
export const MAX_OWNER_ID = 0xffff;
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

/** As a device's id is written. */
export function hexOf(bytes: Uint8Array): string {
  let hex = "";
  for (let i = 0; i < bytes.length; i++) hex += DIGITS[bytes[i] >> 4] + DIGITS[bytes[i] & 15];
  return hex;
}
