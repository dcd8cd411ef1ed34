// What a device keeps in flash: its verifiers, the public record that goes with each, and its failed attempts.
import { type KeyAttributes, KeyType, Usage } from "../keys/attributes.js";
import type { KeyStore } from "../keys/store.js";
import { decodeText } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import type { Identity } from "../wire/link.js";
import type { Stretching } from "../wire/pase.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import type { Suite } from "./suite.js";

/** A verifier's setup record is in the slot after it. */
export const VERIFIER_KEY = 1;
export const SETUP_KEY = 2;
export const OWNER_VERIFIER_KEY = 3;
export const WIFI_KEY = 5;
const LAST_RESERVED_KEY = 15;
const ATTEMPTS_COUNTER = 1;
export const MAX_ATTEMPTS = 20;

export interface Setup extends Stretching, Identity {
  readonly suite: string;
}

export function isProvisioned(keys: KeyStore): boolean {
  return keys.log.has(VERIFIER_KEY);
}

/** The owner's, once there is one. */
export function activeVerifier(keys: KeyStore): number {
  return keys.log.has(OWNER_VERIFIER_KEY) ? OWNER_VERIFIER_KEY : VERIFIER_KEY;
}

function ownerKeys(keys: KeyStore): number[] {
  return keys.log.ids().filter((id) => id >= OWNER_VERIFIER_KEY && id <= LAST_RESERVED_KEY);
}

function store(
  keys: KeyStore,
  attributes: KeyAttributes & { id: number },
  setup: Setup,
  verifier: Uint8Array,
  destroyed?: number[],
): void {
  const record = encodeTlv([
    setup.suite,
    setup.iterations,
    setup.salt,
    setup.discriminator,
    setup.vendorId,
    setup.productId,
  ]);
  keys.replaceKeys(
    [
      [attributes, verifier],
      [{ id: attributes.id + 1, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, record],
    ],
    destroyed,
  );
}

/** The factory's. It takes the place of any owner. */
export function storeCredential(keys: KeyStore, suite: Suite, setup: Setup, verifier: Uint8Array): void {
  const { algorithm, primitive } = suite.cipherSuite;
  const bits = suite.deviceKey ? primitive & 0xffff : 256;
  store(
    keys,
    { id: VERIFIER_KEY, type: suite.deviceKeyType, bits, usage: Usage.DERIVE, algorithm },
    setup,
    verifier,
    ownerKeys(keys),
  );
}

export function storeOwnerCredential(keys: KeyStore, setup: Setup, verifier: Uint8Array): void {
  store(keys, { ...keys.slot(activeVerifier(keys)).info, id: OWNER_VERIFIER_KEY }, setup, verifier);
}

/** Destroys the owner's verifier and network at once, and then the attempts. */
export function forgetOwner(keys: KeyStore): void {
  const ids = ownerKeys(keys);
  if (ids.length) keys.replaceKeys([], ids);
  setAttempts(keys, 0);
}

export function loadSetup(keys: KeyStore): Setup {
  if (!isProvisioned(keys)) throw new PakeError("DOES_NOT_EXIST", "the flash holds no verifier: provision it first");
  const id = activeVerifier(keys);
  keys.slot(id);
  const record = decodeTlv(keys.exportKey(id + 1));
  keys.purgeKey(id + 1);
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
