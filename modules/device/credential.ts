// What a device keeps in flash of its codes: their verifiers, and the public record that goes with each.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { Algorithm, type KeyAttributes, type KeyId, KeyType, Usage } from "../keys/attributes.js";
import { SRP_RECORD_SIZE } from "../keys/policy.js";
import type { KeyStore, StoredKey } from "../keys/store.js";
import { P256 } from "../pake/spake2p-matter.js";
import { computeMasks } from "../pake/spake2p.js";
import type { Suite } from "../session/suite.js";
import { decodeText } from "../support/bytes.js";
import { checkBytes, PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import type { Identity } from "../wire/link.js";
import type { Stretching } from "../wire/pase.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import { NO_ATTEMPTS } from "./gate/guess-limits.js";
import { REKEYED_SRP_KEY, REKEYED_VERIFIER_KEY, resetKeys, SRP_KEY, VERIFIER_KEY } from "./slots.js";

export interface Setup extends Stretching, Identity {
  readonly suite: string;
}

export function isProvisioned(keys: KeyStore): boolean {
  return keys.log.has(VERIFIER_KEY);
}

/** Of the code that is in force. */
export function activeVerifier(keys: KeyStore): number {
  return keys.log.has(REKEYED_VERIFIER_KEY) ? REKEYED_VERIFIER_KEY : VERIFIER_KEY;
}

/** The SRP record of the same code as that verifier, if there is one. An invitation's code has none. */
export function srpBeside(keys: KeyStore, verifier: KeyId | undefined): KeyId | undefined {
  const id = verifier === VERIFIER_KEY ? SRP_KEY : verifier === REKEYED_VERIFIER_KEY ? REKEYED_SRP_KEY : undefined;
  return id && keys.log.has(id) ? id : undefined;
}

/** What a handshake would otherwise work out after each start. */
function masks(crypto: Dispatcher, verifier: Uint8Array, secrets: Secrets): Script<Uint8Array> {
  return computeMasks(crypto, P256, verifier, secrets);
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

/** The factory's. It takes the place of all that a reset destroys. */
export function storeCredential(
  keys: KeyStore,
  suite: Suite,
  setup: Setup,
  verifier: Uint8Array,
  srp?: Uint8Array,
): void {
  const stored = keysOfCode(verifierAttributes(suite, VERIFIER_KEY), setup, verifier, SRP_KEY, srp);
  keys.replaceKeys(stored, [SRP_KEY, ...resetKeys()], NO_ATTEMPTS);
}

/** Steps for the log to run. The SRP record is kept only by a device that left the factory with one. */
export function* rekeying(
  keys: KeyStore,
  stretching: Stretching,
  verifier: Uint8Array,
  srp?: Uint8Array,
): Script<Setup> {
  const attributes = { ...keys.slot(activeVerifier(keys)).info, id: REKEYED_VERIFIER_KEY };
  const setup = { ...loadSetup(keys), ...stretching };
  yield;
  const stored = keysOfCode(attributes, setup, verifier, REKEYED_SRP_KEY, keys.log.has(SRP_KEY) ? srp : undefined);
  yield* keys.storing(stored, [REKEYED_SRP_KEY]);
  return setup;
}

/** Steps for the log to run. They destroy the owners, any new code and the network, and clear the attempts, all at once. */
export function* resetting(keys: KeyStore): Script<void> {
  // If the label's code cannot be read, the new one is the only way in. It is read anew, as memory may have it.
  loadSetup(keys, VERIFIER_KEY);
  keys.checkStored(VERIFIER_KEY);
  readSetup(keys, VERIFIER_KEY);
  yield;
  yield* keys.storing([], resetKeys(), NO_ATTEMPTS);
}

/** Also makes sure that the verifier can be read. The record is read once for as long as that stays in memory. */
export function loadSetup(keys: KeyStore, id = activeVerifier(keys)): Setup {
  if (!isProvisioned(keys)) throw new PakeError("DOES_NOT_EXIST", "the flash holds no verifier: provision it first");
  return (keys.slot(id).record ??= readSetup(keys, id)) as Setup;
}

function readSetup(keys: KeyStore, id: KeyId): Setup {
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

freezeGenerators(rekeying, resetting);
