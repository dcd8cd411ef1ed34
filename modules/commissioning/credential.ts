// What a device keeps in flash: its verifier, the public record that goes with it, and its failed attempts.
import { KeyType, Usage } from "../keys/attributes.js";
import type { KeyStore } from "../keys/store.js";
import { decodeText } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import type { Stretching } from "../wire/pase.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import type { Suite } from "./suite.js";

export const VERIFIER_KEY = 1;
export const SETUP_KEY = 2;
const ATTEMPTS_COUNTER = 1;
export const MAX_ATTEMPTS = 20;

export interface Setup extends Stretching {
  readonly suite: string;
  readonly discriminator: number;
  readonly vendorId: number;
  readonly productId: number;
}

export function isProvisioned(keys: KeyStore): boolean {
  return keys.log.has(VERIFIER_KEY);
}

export function storeCredential(keys: KeyStore, suite: Suite, setup: Setup, verifier: Uint8Array): void {
  const bits = suite.deviceKey ? suite.cipherSuite.primitive & 0xffff : 256;
  const record = encodeTlv([
    setup.suite,
    setup.iterations,
    setup.salt,
    setup.discriminator,
    setup.vendorId,
    setup.productId,
  ]);
  keys.replaceKeys([
    [
      {
        id: VERIFIER_KEY,
        type: suite.deviceKeyType,
        bits,
        usage: Usage.DERIVE,
        algorithm: suite.cipherSuite.algorithm,
      },
      verifier,
    ],
    [{ id: SETUP_KEY, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, record],
  ]);
}

export function loadSetup(keys: KeyStore): Setup {
  if (!isProvisioned(keys)) throw new PakeError("DOES_NOT_EXIST", "the flash holds no verifier: provision it first");
  keys.slot(VERIFIER_KEY);
  const record = decodeTlv(keys.exportKey(SETUP_KEY));
  keys.purgeKey(SETUP_KEY);
  return {
    suite: decodeText(record.bytes(1)),
    iterations: record.number(2),
    salt: record.bytes(3),
    discriminator: record.number(4),
    vendorId: record.number(5),
    productId: record.number(6),
  };
}

export function attemptsIn(keys: KeyStore): number {
  return keys.log.counter(ATTEMPTS_COUNTER);
}

export function setAttempts(keys: KeyStore, attempts: number): void {
  if (attempts !== attemptsIn(keys)) keys.log.setCounter(ATTEMPTS_COUNTER, attempts);
}
