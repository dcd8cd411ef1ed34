// The SRP operation that the next handshake will use. It works while the device has no handshake, and serves one A.
import { activeSrp } from "../device/credential.js";
import type { Gate } from "../device/gate/gate.js";
import type { Slot } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import { srpServer } from "../pake/srp-server.js";
import { PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";

export class Standby {
  readonly #gate: Gate;
  readonly #timer: Timer;
  #prepared: { operation: PakeOperation; slot: Slot } | undefined;

  constructor(gate: Gate) {
    this.#gate = gate;
    this.#timer = new Timer(gate.clock, () => {
      try {
        if (!this.#current().step()) this.#timer.start(0);
      } catch (error) {
        this.#discard();
        gate.emit({ event: "error", error });
      }
    });
  }

  /** Follows the gate. Returns whether the device takes a code this way now. `makeWay` frees the operation's heap. */
  update(makeWay: boolean): boolean {
    const gate = this.#gate;
    const isWanted = !gate.closed && gate.expectsCode && activeSrp(gate.keys) !== undefined;
    if (!isWanted || makeWay) this.#discard();
    else if (gate.handshake) this.#timer.stop();
    else this.#timer.start(0);
    return isWanted;
  }

  /** The caller aborts it in the end. */
  take(): PakeOperation {
    const operation = this.#current();
    this.#prepared = undefined;
    this.#timer.stop();
    return operation;
  }

  /** For the verifier that is in force, which a session can have replaced. */
  #current(): PakeOperation {
    const { keys } = this.#gate;
    const key = activeSrp(keys);
    if (key === undefined) throw new PakeError("DOES_NOT_EXIST", "the device's code has no SRP verifier");
    const slot = keys.slot(key);
    if (this.#prepared?.slot === slot) return this.#prepared.operation;
    this.#discard();
    const operation = new PakeOperation(keys);
    operation.setup(key, srpServer);
    this.#prepared = { operation, slot };
    return operation;
  }

  #discard(): void {
    this.#timer.stop();
    this.#prepared?.operation.abort();
    this.#prepared = undefined;
  }
}
