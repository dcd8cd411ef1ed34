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
/** The device's id, and its owners' ids and names. */
export const OWNERS_KEY = 7;
/** The first of the owners' verifiers. */
export const FIRST_OWNER_KEY = 8;
const LAST_RESERVED_KEY = 15;
const ATTEMPTS_COUNTER = 1;
/** The failures that a later success took off the first counter. */
const EARLIER_COUNTER = 2;
/** In a row. */
export const MAX_ATTEMPTS = 20;
/** In all, between unlocks. */
export const MAX_FAILURES = 100;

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

export function verifierAttributes(suite: Suite, id: number): KeyAttributes & { id: number } {
  const { algorithm, primitive } = suite.cipherSuite;
  return {
    id,
    type: suite.deviceKeyType,
    bits: suite.deviceKey ? primitive & 0xffff : 256,
    usage: Usage.DERIVE,
    algorithm,
  };
}

/** The factory's. It takes the place of any owner. */
export function storeCredential(keys: KeyStore, suite: Suite, setup: Setup, verifier: Uint8Array): void {
  store(keys, verifierAttributes(suite, VERIFIER_KEY), setup, verifier, ownerKeys(keys));
}

export function storeOwnerCredential(keys: KeyStore, setup: Setup, verifier: Uint8Array): void {
  store(keys, { ...keys.slot(activeVerifier(keys)).info, id: OWNER_VERIFIER_KEY }, setup, verifier);
}

/** Destroys the owner's verifier and network at once, and then the attempts. */
export function forgetOwner(keys: KeyStore): void {
  const ids = ownerKeys(keys);
  if (ids.length) keys.replaceKeys([], ids);
  clearAttempts(keys);
}

export function loadSetup(keys: KeyStore, id = activeVerifier(keys)): Setup {
  if (!isProvisioned(keys)) throw new PakeError("DOES_NOT_EXIST", "the flash holds no verifier: provision it first");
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

/** All since the last unlock. */
export function failuresIn(keys: KeyStore): number {
  return keys.log.counter(EARLIER_COUNTER) + attemptsIn(keys);
}

export function isLocked(keys: KeyStore): boolean {
  return attemptsIn(keys) >= MAX_ATTEMPTS || failuresIn(keys) >= MAX_FAILURES;
}

export function countAttempt(keys: KeyStore): void {
  setAttempts(keys, attemptsIn(keys) + 1);
}

/** The last attempt was no failure. In this order, a power cut can count the others twice, but never loses them. */
export function countSuccess(keys: KeyStore): void {
  if (attemptsIn(keys) > 1) keys.log.setCounter(EARLIER_COUNTER, failuresIn(keys) - 1);
  setAttempts(keys, 0);
}

export function clearAttempts(keys: KeyStore): void {
  if (keys.log.counter(EARLIER_COUNTER)) keys.log.setCounter(EARLIER_COUNTER, 0);
  setAttempts(keys, 0);
}
