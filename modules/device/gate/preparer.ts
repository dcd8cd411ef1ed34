// The part of the next handshake that can be done while nobody is there. It lives in RAM only, and serves one attempt.
import type { KeyId } from "../../keys/attributes.js";
import type { KeyStore } from "../../keys/store.js";
import type { Suite } from "../../session/suite.js";
import { collectGarbage } from "../../support/heap.js";
import { type Clock, Timer } from "../../support/timer.js";
import type { Events } from "../events.js";
import { type Attempt, CountedOperation } from "./attempt.js";

export type Protocol = Pick<Suite, "cipherSuite" | "preparesEarly" | "sharesArePublic" | "configure">;

export class Preparer<Kind extends Protocol = Protocol> {
  private readonly timer: Timer;
  private key: KeyId | undefined;
  private operation: CountedOperation | undefined;
  /** Whether it has done all that it can without a peer. */
  private isReady = false;

  constructor(
    private readonly device: { readonly keys: KeyStore; readonly clock: Clock; readonly events: Events },
    readonly protocol: Kind,
  ) {
    this.timer = new Timer(device.clock, this.work, this);
    // What was made from a verifier goes when that does.
    device.events.watch(() => this.operation?.slot.released && this.discard());
  }

  /** Works in the background for that verifier, or without one not at all. What was made for another is wiped. */
  prepare(key?: KeyId): void {
    this.choose(key);
    if (key && !this.isReady && this.protocol.preparesEarly) this.timer.start(0);
  }

  /** Stops the work until the next `prepare`, and keeps what is done. */
  pause(): void {
    this.timer.stop();
  }

  /** The attempt's operation, as far as it has come. The caller aborts it in the end. */
  take(attempt: Attempt): CountedOperation {
    attempt.check();
    this.choose(attempt.slot.info.id);
    const operation = this.current();
    attempt.adopt(operation);
    this.operation = undefined;
    this.discard();
    return operation;
  }

  private choose(key: KeyId | undefined): void {
    const { keys } = this.device;
    const before = this.key;
    if (key !== before || this.operation?.slot.released) this.discard();
    this.key = key;
    // Eight owners' verifiers would fill much of a small heap.
    if (key && before && key !== before && keys.log.has(before)) keys.purgeKey(before);
  }

  private discard(): void {
    this.timer.stop();
    this.operation?.abort();
    this.operation = undefined;
    this.isReady = false;
  }

  private current(): CountedOperation {
    if (this.operation) return this.operation;
    const { keys } = this.device;
    const { protocol } = this;
    const key = this.key as KeyId;
    const operation = new CountedOperation(keys, keys.slot(key), protocol.sharesArePublic);
    operation.setup(key, protocol.cipherSuite);
    protocol.configure(operation, true);
    return (this.operation = operation);
  }

  /** One slice. */
  private work(): void {
    try {
      if (!this.operation) {
        // Choosing the drivers for a session, and testing them, need not wait for it either.
        this.device.keys.crypto.use("hkdf-sha256");
        this.device.keys.crypto.use("aes-ccm");
        this.current();
      } else if (this.operation.step()) {
        this.isReady = true;
        return collectGarbage();
      }
      this.timer.start(0);
    } catch (error) {
      this.discard();
      this.device.events.fail(error);
    }
  }
}
