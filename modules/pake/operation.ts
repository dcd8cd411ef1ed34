import { Secrets } from "../driver/secrets.js";
import { type KeyAttributes, type KeyId, KeyType, Usage } from "../keys/attributes.js";
import { isSpake2p } from "../keys/material.js";
import { isSpake2pAlgorithm } from "../keys/policy.js";
import type { KeyStore } from "../keys/store.js";
import { concat } from "../support/bytes.js";
import { badState, checkBytes, checkRange, invalid } from "../support/error.js";
import { type Job, Task } from "../support/task.js";
import { type CipherSuite, input, output, PakeStep, type Party, type Settings } from "./protocol.js";

const MAX_INPUT_SIZE = 1024;

const enum State {
  Inactive,
  Configuring,
  Exchanging,
  Failed,
}

/**
 * PSA's multi-part PAKE operation. A failed `setup` changes nothing; after any other error only `abort` works.
 * To keep it from blocking, use `beginInput`, and call `step` until it is true before each other call.
 */
export class PakeOperation implements Job {
  readonly #keys: KeyStore;
  #state = State.Inactive;
  #suite: CipherSuite | undefined;
  #party: Party | undefined;
  #task: Task<void, Uint8Array> | undefined;

  constructor(keys: KeyStore) {
    this.#keys = keys;
  }

  setup(key: KeyId, suite: CipherSuite): void {
    if (this.#state !== State.Inactive) throw badState("the operation is in use, or has failed: abort it first");
    try {
      const { crypto } = this.#keys;
      const slot = this.#keys.use(
        key,
        suite.algorithm,
        isSpake2pAlgorithm(suite.algorithm) ? Usage.DERIVE_PUBLIC : Usage.DERIVE,
      );
      const secrets = new Secrets(crypto.memory);
      this.#party = { crypto, secrets, slot, key: secrets.copy(slot.material) };
      this.#suite = suite;
      suite.accept(this.#party);
      this.#state = State.Configuring;
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  /** @internal As `setup`, for a key that no store is to keep. */
  setupWith(type: number, material: Uint8Array, suite: CipherSuite): void {
    const key = this.#keys.importKey({ type, usage: Usage.DERIVE, algorithm: suite.algorithm }, material);
    try {
      this.setup(key, suite);
    } finally {
      this.#keys.destroyKey(key);
    }
  }

  setRole(role: number): void {
    try {
      const party = this.#unset("role");
      checkRange("the role", role, 0, 0xff);
      party.role = role;
      this.#suite?.accept(party);
    } catch (error) {
      throw this.#fail(error);
    }
  }

  setUser(user: Uint8Array): void {
    this.#set("user", user);
  }

  setPeer(peer: Uint8Array): void {
    this.#set("peer", peer);
  }

  /** For CPace. Without it, the parties agree on one in the step SESSION_ID. */
  setSessionId(sessionId: Uint8Array): void {
    this.#set("sessionId", sessionId);
  }

  /** For CPace. The peer takes it in the step ASSOCIATED_DATA. */
  setAssociatedData(data: Uint8Array): void {
    this.#set("associatedData", data);
  }

  /** For CPace, this is the channel identifier. */
  setContext(context: Uint8Array): void {
    this.#set("context", context);
  }

  /** Does a slice of the arithmetic that can be done now, even before the peer has spoken. True when none is left. */
  step(): boolean {
    try {
      return (this.#task ?? this.#begin()).step();
    } catch (error) {
      throw this.#fail(error);
    }
  }

  output(step: number): Uint8Array {
    try {
      const task = this.#turn(step, output(step));
      const bytes = concat(this.#party?.offered as Uint8Array);
      task.answer(undefined as unknown as Uint8Array);
      return bytes;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  input(step: number, bytes: Uint8Array): void {
    this.beginInput(step, bytes);
    while (!this.step());
  }

  /** Checks the bytes' form at once, and leaves the arithmetic that they start, and its verdict, to `step` or the next call. */
  beginInput(step: number, bytes: Uint8Array): void {
    try {
      const task = this.#turn(step, input(step));
      checkBytes("the input", bytes, step === PakeStep.ASSOCIATED_DATA ? 0 : 1, MAX_INPUT_SIZE);
      task.answer(concat(bytes));
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** Makes the whole shared secret a new key, and ends the operation. */
  getSharedKey(attributes: KeyAttributes): KeyId {
    try {
      const shared = this.sharedSecret();
      const { biased } = this.#active();
      const { type } = attributes;
      if (type !== KeyType.DERIVE && type !== KeyType.HMAC && (biased || isSpake2p(type)))
        throw invalid(
          biased
            ? "this secret is not uniform, so it can become only a derive or an HMAC key"
            : "a shared secret is no SPAKE2+ key",
        );
      const key = this.#keys.importKey(attributes, shared);
      this.abort();
      return key;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** @internal The shared secret itself, which is good until `abort`. */
  sharedSecret(): Uint8Array {
    try {
      const task = this.#task ?? this.#begin();
      if (!task.done) task.finish();
      const { shared } = this.#active();
      if (!shared || (!task.done && this.#suite?.confirmed))
        throw badState("there is no shared key before the exchange, and any confirmation, is complete");
      return shared;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** Wipes the operation, and leaves it ready for `setup`. Safe at any time. */
  abort(): void {
    this.#task?.cancel();
    this.#party?.secrets.release();
    this.#task = this.#party = this.#suite = undefined;
    this.#state = State.Inactive;
  }

  /** `abort`, under the name that a `Job` has for it. */
  cancel(): void {
    this.abort();
  }

  #fail(error: unknown): unknown {
    this.abort();
    this.#state = State.Failed;
    return error;
  }

  #active(): Party {
    if (this.#party) return this.#party;
    throw badState(this.#state === State.Failed ? "the operation has failed: abort it" : "the operation is not set up");
  }

  #unset(field: keyof Settings): Party {
    const party = this.#active();
    const readsLate = this.#suite?.settings[field];
    if (readsLate === undefined) throw badState(`this protocol has no ${field}`);
    if (this.#task && !readsLate) throw badState(`the ${field} must be set before the first step`);
    if (this.#state !== State.Configuring || party[field] !== undefined)
      throw badState(`the ${field} can be set once, before the first input or output`);
    return party;
  }

  #set(field: Exclude<keyof Settings, "role">, bytes: Uint8Array): void {
    try {
      const party = this.#unset(field);
      checkBytes(`the ${field}`, bytes, 0, MAX_INPUT_SIZE);
      party[field] = concat(bytes);
    } catch (error) {
      throw this.#fail(error);
    }
  }

  #begin(): Task<void, Uint8Array> {
    const party = this.#active();
    return (this.#task = new Task((this.#suite as CipherSuite).run(party)));
  }

  #turn(step: number, call: number): Task<void, Uint8Array> {
    const task = this.#task ?? this.#begin();
    if (!this.#suite?.stepSize(step)) throw invalid("the protocol has no such step");
    if (task.question === undefined) task.finish();
    if (!((task.question ?? 0) & call)) throw badState("the protocol does not take this step now");
    this.#state = State.Exchanging;
    (this.#party as Party).step = step;
    return task;
  }
}
