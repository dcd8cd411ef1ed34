// What the bytes of each type of key must be.
import type { Dispatcher } from "../driver/dispatch.js";
import { withSecrets } from "../driver/secrets.js";
import { checkBytes, hasCode, invalid, PakeError } from "../support/error.js";
import { KeyType } from "./attributes.js";

export const MAX_KEY_SIZE = 1024;

/** Returns the key's size in bits. */
export function checkMaterial(crypto: Dispatcher, type: number, data: Uint8Array): number {
  checkBytes("a key", data, 1, MAX_KEY_SIZE);
  if (type === KeyType.RAW_DATA || type === KeyType.DERIVE) return 8 * data.length;
  if (type === KeyType.SPAKE2P_KEY_PAIR_SECP_R1) {
    checkBytes("a SPAKE2+ key pair (w0 and w1)", data, 64, 64);
    checkScalar(crypto, "w1", data.subarray(32));
  } else if (type === KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1) {
    checkBytes("a SPAKE2+ verifier (w0 and L)", data, 97, 97);
    try {
      crypto.use("p256").validate(data.subarray(32));
    } catch (error) {
      throw hasCode(error, "INVALID_ARGUMENT") ? invalid("the verifier's L is not a point on the curve") : error;
    }
  } else throw new PakeError("NOT_SUPPORTED", `${type} is no key type that xs-pake knows`);
  checkScalar(crypto, "w0", data.subarray(0, 32));
  return 256;
}

function checkScalar(crypto: Dispatcher, name: string, scalar: Uint8Array): void {
  withSecrets(crypto.memory, (secrets) => {
    const reduced = secrets.allocate(scalar.length);
    const isZero = crypto.memory.equal(reduced, scalar);
    crypto.use("p256").reduce(reduced, scalar);
    if (isZero || !crypto.memory.equal(reduced, scalar))
      throw invalid(`${name} must be above zero and below the group order`);
  });
}
