// What a device keeps in flash: its verifiers, the public record that goes with each, and its failed attempts.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { Algorithm, type KeyAttributes, type KeyId, KeyType, Usage } from "../keys/attributes.js";
import type { Counts } from "../keys/log-format.js";
import { SRP_RECORD_SIZE } from "../keys/policy.js";
import type { KeyStore, StoredKey } from "../keys/store.js";
import { P256 } from "../pake/spake2p-matter.js";
import { decodeText } from "../support/bytes.js";
import { checkBytes, PakeError } from "../support/error.js";
import { freezeGenerators, type Job, type Script } from "../support/task.js";
import type { Identity } from "../wire/link.js";
import type { Stretching } from "../wire/pase.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import type { Suite } from "../session/suite.js";

/** A verifier's setup record is in the slot after it. */
export const VERIFIER_KEY = 1;
export const SETUP_KEY = 2;
export const OWNER_VERIFIER_KEY = 3;
export const WIFI_KEY = 5;
/** The SRP records of the factory's code and of the owner's. */
export const SRP_KEY = 6;
export const OWNER_SRP_KEY = 7;
/** The device's id, and its owners' ids and names. No app can make a key with this id. */
export const OWNERS_KEY = 0;
/** The first of the owners' verifiers. */
export const FIRST_OWNER_KEY = 8;
/** All that a reset destroys. */
const OWNED = Object.freeze([0, 3, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
const NO_ATTEMPTS: Counts = Object.freeze([0, 0] as const);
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

/** The SRP record of the code that is in force, if that code has one. */
export function activeSrp(keys: KeyStore): KeyId | undefined {
  const id = keys.log.has(OWNER_VERIFIER_KEY) ? OWNER_SRP_KEY : SRP_KEY;
  return keys.log.has(id) ? id : undefined;
}

/** w0·M and w0·N, as a handshake would otherwise work them out after each start. */
function* masks(crypto: Dispatcher, verifier: Uint8Array, secrets: Secrets): Script<Uint8Array> {
  const { group, scalarSize, M, N } = P256;
  const w0 = verifier.subarray(0, scalarSize);
  const both = secrets.allocate(2 * M.length);
  yield crypto.use(group).multiply(both.subarray(0, M.length), w0, M);
  yield crypto.use(group).multiply(both.subarray(M.length), w0, N);
  return both;
}

/** On P-256, where every suite has the same M and N, a verifier is stored with its masks. */
export function storedVerifier(attributes: KeyAttributes, verifier: Uint8Array): StoredKey {
  const hasMasks = attributes.type === KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 && attributes.bits === 256;
  return [attributes, verifier, hasMasks ? masks : undefined];
}

function keysOfCode(
  attributes: KeyAttributes & { id: number },
  setup: Setup,
  verifier: Uint8Array,
  srpId: KeyId,
  srp?: Uint8Array,
): StoredKey[] {
  const record = encodeTlv([
    setup.suite,
    setup.iterations,
    setup.salt,
    setup.discriminator,
    setup.vendorId,
    setup.productId,
  ]);
  const stored: StoredKey[] = [
    storedVerifier(attributes, verifier),
    [{ id: attributes.id + 1, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, record],
  ];
  if (srp) {
    checkBytes("an SRP record", srp, SRP_RECORD_SIZE, SRP_RECORD_SIZE);
    stored.push([
      { id: srpId, type: KeyType.PASSWORD_HASH, usage: Usage.DERIVE, algorithm: Algorithm.SRP6A_SHA512 },
      srp,
    ]);
  }
  return stored;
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

/** The factory's. It takes the place of any owner, and clears the attempts. */
export function storeCredential(
  keys: KeyStore,
  suite: Suite,
  setup: Setup,
  verifier: Uint8Array,
  srp?: Uint8Array,
): void {
  const stored = keysOfCode(verifierAttributes(suite, VERIFIER_KEY), setup, verifier, SRP_KEY, srp);
  keys.replaceKeys(stored, [SRP_KEY, ...OWNED], NO_ATTEMPTS);
}

/** Steps for the log to run. The SRP record is kept only by a device that left the factory with one. */
export function* rekeying(
  keys: KeyStore,
  stretching: Stretching,
  verifier: Uint8Array,
  srp?: Uint8Array,
): Script<Setup> {
  const attributes = { ...keys.slot(activeVerifier(keys)).info, id: OWNER_VERIFIER_KEY };
  yield;
  const setup = Object.assign(setupIn(keys), stretching);
  yield;
  const stored = keysOfCode(attributes, setup, verifier, OWNER_SRP_KEY, keys.log.has(SRP_KEY) ? srp : undefined);
  yield;
  yield* keys.storing(stored, [OWNER_SRP_KEY]);
  return setup;
}

/** Destroys the owners, their code and their network, and clears the attempts, all at once. */
export function forgetOwner(keys: KeyStore): void {
  keys.log.run(forgetting(keys));
}

/** The steps of `forgetOwner`, which the log must run. */
export function* forgetting(keys: KeyStore): Script<void> {
  // If the label's code cannot be read, the owner's is the only way in.
  if (isProvisioned(keys)) keys.slot(VERIFIER_KEY);
  yield;
  loadSetup(keys, VERIFIER_KEY);
  yield;
  yield* keys.storing([], OWNED, NO_ATTEMPTS);
}

export function loadSetup(keys: KeyStore, id = activeVerifier(keys)): Setup {
  if (!isProvisioned(keys)) throw new PakeError("DOES_NOT_EXIST", "the flash holds no verifier: provision it first");
  keys.slot(id);
  return setupIn(keys, id);
}

/** As `loadSetup`, which also makes sure that the verifier can be read. */
export function setupIn(keys: KeyStore, id = activeVerifier(keys)): Setup {
  const record = decodeTlv(keys.publicRecord(id + 1));
  return {
    suite: decodeText(record.bytes(1)),
    iterations: record.number(2),
    salt: record.bytes(3),
    discriminator: record.number(4),
    vendorId: record.number(5),
    productId: record.number(6),
  };
}

/** The failures in a row. */
export function attemptsIn(keys: KeyStore): number {
  return keys.log.counts[0];
}

/** All since the last unlock. */
export function failuresIn(keys: KeyStore): number {
  return keys.log.counts[1];
}

export function isLocked(keys: KeyStore): boolean {
  const { counts } = keys.log.state;
  return counts[0] >= MAX_ATTEMPTS || counts[1] >= MAX_FAILURES;
}

/** With `sliced`, a job that this returns must be run to its end before the attempt counts. */
export function countAttempt(keys: KeyStore, sliced?: boolean): Job | undefined {
  return keys.log.count((counts) => [counts[0] + 1, counts[1] + 1], sliced);
}

/** The last attempt was no failure. */
export function countSuccess(keys: KeyStore, sliced?: boolean): Job | undefined {
  return keys.log.count((counts) => [0, counts[1] && counts[1] - 1], sliced);
}

/** As if there had been just so many failures since the last unlock. */
export function setAttempts(keys: KeyStore, attempts: number): void {
  keys.log.count(() => [attempts, attempts]);
}

export function clearAttempts(keys: KeyStore): void {
  keys.log.count(() => NO_ATTEMPTS);
}

freezeGenerators(masks, rekeying, forgetting);
