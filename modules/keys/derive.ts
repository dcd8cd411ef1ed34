// HKDF and PBKDF2, by handle.
import { Secrets } from "../driver/secrets.js";
import { EMPTY } from "../support/bytes.js";
import { checkBytes, checkRange, invalid } from "../support/error.js";
import { type Script, Task, type Work } from "../support/task.js";
import { Algorithm, type KeyAttributes, type KeyId, Usage } from "./attributes.js";
import { curveOf, isKeyPair, isSpake2p, keyPairFrom, MAX_KEY_SIZE, stretchedSize } from "./material.js";
import { hashOf, isDerivation } from "./policy.js";
import type { KeyStore } from "./store.js";

export interface Derivation {
  algorithm: number;
  salt?: Uint8Array;
  /** For HKDF. */
  info?: Uint8Array;
  /** For PBKDF2. */
  iterations?: number;
}

/** Checks everything, and starts the work. */
function start<T>(
  keys: KeyStore,
  key: KeyId,
  how: Derivation,
  size: number,
  finish: (output: Uint8Array, secrets: Secrets) => T,
): Work<T> {
  const { algorithm, salt = EMPTY, info, iterations } = how;
  const { crypto } = keys;
  const { material } = keys.use(key, algorithm, Usage.DERIVE);
  // A PAKE's keys have the same usage flag.
  if (!isDerivation(algorithm)) throw invalid("only HKDF and PBKDF2 derive: a PAKE's key goes to a PakeOperation");
  const stretches = algorithm >= Algorithm.PBKDF2_SHA256;
  if (stretches ? info : iterations !== undefined) throw invalid("info goes with HKDF, and iterations with PBKDF2");
  checkBytes("the salt", salt, 0, MAX_KEY_SIZE);
  checkBytes("the info", info ?? EMPTY, 0, MAX_KEY_SIZE);
  checkRange("the output's size", size, 1, stretches ? 192 : MAX_KEY_SIZE);

  function* script(): Script<T> {
    const secrets = new Secrets(crypto.memory);
    try {
      const output = secrets.allocate(size);
      if (stretches)
        yield crypto.use(`pbkdf2-${hashOf(algorithm)}`).derive(output, material, salt, iterations as number);
      else crypto.use(`hkdf-${hashOf(algorithm)}`).derive(output, material, salt, info ?? EMPTY);
      // Nothing comes of the work before the caller holds it.
      yield;
      return finish(output, secrets);
    } finally {
      secrets.release();
    }
  }
  const task = new Task(script());
  task.step();
  return task;
}

export function deriveBytes(keys: KeyStore, key: KeyId, how: Derivation, size: number): Work<Uint8Array> {
  return start(keys, key, how, size, (output) => new Uint8Array(output));
}

/** Makes a key of `attributes.bits`. A SPAKE2+ key pair is registered from a password this way. */
export function deriveKey(keys: KeyStore, key: KeyId, how: Derivation, attributes: KeyAttributes): Work<KeyId> {
  const { type, bits = 0 } = attributes;
  if (!isSpake2p(type)) {
    if (!bits || bits % 8) throw invalid("a derived key needs its bits, in whole bytes");
    return start(keys, key, how, bits / 8, (output) => keys.importKey(attributes, output));
  }
  if (!isKeyPair(type)) throw invalid("a verifier cannot be derived: derive the key pair, and export its public key");
  const curve = curveOf(type, bits);
  return start(keys, key, how, stretchedSize(curve), (output, secrets) =>
    keys.importKey(attributes, keyPairFrom(keys.crypto, curve, output, secrets)),
  );
}
