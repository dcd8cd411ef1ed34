import { Secrets } from "../driver/secrets.js";
import { type KeyAttributes, type KeyId, Usage } from "../keys/attributes.js";
import type { KeyStore } from "../keys/store.js";
import { checkBytes, checkRange, PakeError } from "../support/error.js";
import { type Job, Task } from "../support/task.js";
import { type CipherSuite, input, output, type Party } from "./protocol.js";

const MAX_INPUT_SIZE = 1024;

const enum State {
  Inactive,
  Configuring,
  Exchanging,
  Failed,
}

function badState(message: string): PakeError {
  return new PakeError("BAD_STATE", message);
}

/**
 * PSA's multi-part PAKE operation. After any error only `abort` works.
 * `input` and `output` finish pending arithmetic before they act; call `step` until it is true, and they never block.
 */
export class PakeOperation implements Job {
  readonly #keys: KeyStore;
  #state = State.Inactive;
  #suite: CipherSuite | undefined;
  #party: Party | undefined;
  #task: Task<Uint8Array, Uint8Array> | undefined;

  constructor(keys: KeyStore) {
    this.#keys = keys;
  }

  setup(key: KeyId, suite: CipherSuite): void {
    try {
      if (this.#state !== State.Inactive) throw badState("the operation is in use, or has failed: abort it first");
      const { crypto } = this.#keys;
      const slot = this.#keys.use(key, Usage.DERIVE, suite.algorithm);
      suite.checkKey(slot.info);
      const secrets = new Secrets(crypto.memory);
      this.#party = { crypto, secrets, slot, key: secrets.copy(slot.material) };
      this.#suite = suite;
      this.#state = State.Configuring;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  setRole(role: number): void {
    try {
      const party = this.#unset("role");
      if (this.#task) throw badState("the role must be set before the first step");
      this.#suite?.checkRole(party.slot.info, role);
      party.role = role;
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

  setContext(context: Uint8Array): void {
    this.#set("context", context);
  }

  /** Does a slice of the arithmetic that can be done now, even before the peer has spoken. True when none is left. */
  step(): boolean {
    try {
      return this.#running().step();
    } catch (error) {
      throw this.#fail(error);
    }
  }

  output(step: number): Uint8Array {
    try {
      const task = this.#turn(step, output(step));
      const bytes = new Uint8Array(this.#party?.offered as Uint8Array);
      task.answer(undefined as unknown as Uint8Array);
      return bytes;
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** Checks the bytes at once, and leaves the arithmetic that they start for `step` or the next call. */
  input(step: number, bytes: Uint8Array): void {
    try {
      const task = this.#turn(step, input(step));
      checkBytes("the input", bytes, 1, MAX_INPUT_SIZE);
      task.answer(new Uint8Array(bytes));
    } catch (error) {
      throw this.#fail(error);
    }
  }

  /** Makes the whole shared secret a new key, and ends the operation. */
  getSharedKey(attributes: KeyAttributes): KeyId {
    try {
      const task = this.#running();
      const secret = task.finish();
      if (!task.done) throw badState("there is no shared key before the exchange and its confirmation are complete");
      const key = this.#keys.importKey(attributes, secret);
      this.abort();
      return key;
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

  #unset(field: "role" | "user" | "peer" | "context"): Party {
    const party = this.#active();
    if (this.#state !== State.Configuring || party[field] !== undefined)
      throw badState(`the ${field} can be set once, before the first input or output`);
    return party;
  }

  #set(field: "user" | "peer" | "context", bytes: Uint8Array): void {
    try {
      const party = this.#unset(field);
      checkBytes(`the ${field}`, bytes, 0, MAX_INPUT_SIZE);
      party[field] = new Uint8Array(bytes);
    } catch (error) {
      throw this.#fail(error);
    }
  }

  #running(): Task<Uint8Array, Uint8Array> {
    if (this.#task) return this.#task;
    const party = this.#active();
    if (party.role === undefined) throw badState("the operation needs its role first");
    return (this.#task = new Task((this.#suite as CipherSuite).run(party)));
  }

  #turn(step: number, call: number): Task<Uint8Array, Uint8Array> {
    const task = this.#running();
    checkRange("the step", step, 1, 7);
    task.finish();
    if (!((task.question ?? 0) & call)) throw badState("the protocol does not take this step now");
    this.#state = State.Exchanging;
    return task;
  }
}
