// Scalars of edwards25519: 32 bytes, little-endian.
import { constant } from "../support/bytes.js";

/** ℓ */
export const EDWARDS_ORDER: Uint8Array = constant("edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010");

/** In place, for a scalar below ℓ. */
export function timesEight(scalar: Uint8Array): Uint8Array {
  for (let i = 31; i > 0; i--) scalar[i] = (scalar[i] << 3) | (scalar[i - 1] >> 5);
  scalar[0] <<= 3;
  return scalar;
}
