// One handshake's one guess. The rule that it is counted before it is tested, and checked again before it opens a
// session, lives here: a protocol that leaves out a step gets an exception, and neither an answer nor a session.
import type { KeyId } from "../../keys/attributes.js";
import type { KeyStore, Slot } from "../../keys/store.js";
import { PakeOperation } from "../../pake/operation.js";
import { badState, closed } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { checkUnlocked, countingAttempt, countingSuccess } from "./guess-limits.js";
import type { Peer } from "./peer.js";
import type { Invitation } from "./window.js";

const enum State {
  Admitted,
  /** In flash as a failure. */
  Counted,
  /** An owner's, whose key cannot be guessed, or one that has been taken back. */
  Free,
}

/** The gate makes one for each handshake that it admits. */
export class Attempt {
  #state = State.Admitted;
  #operation: CountedOperation | undefined;

  /** `slot` is the verifier that it is admitted for. `verifierNow` throws if the gate has ended the handshake. */
  constructor(
    private readonly keys: KeyStore,
    readonly peer: Peer,
    readonly slot: Slot,
    readonly invitation: Invitation | undefined,
    private readonly verifierNow: (attempt: Attempt) => KeyId | undefined,
  ) {}

  /** Whether the flash holds it as a failure. */
  get isCounted(): boolean {
    return this.#state === State.Counted;
  }

  /** Whether that operation may test its guess. */
  permits(operation: CountedOperation): boolean {
    return operation === this.#operation && this.#state !== State.Admitted;
  }

  /** Throws unless it still has the handshake, and its code still holds. The answer is good until the next yield. */
  check(): void {
    const { slot } = this;
    if (this.verifierNow(this) !== slot.info.id || slot.released)
      throw closed("the code was changed during the handshake");
  }

  /** Gives it the one operation that it will ever have. */
  adopt(operation: CountedOperation): void {
    if (this.#operation || operation.attempt || operation.slot !== this.slot)
      throw badState("an attempt has one operation, on its own verifier");
    this.#operation = operation;
    operation.attempt = this;
  }

  /** Writes the attempt to flash. Until this has ended, its operation tests nothing. */
  *counting(): Script<void> {
    const keys = this.keys;
    this.check();
    if (this.peer.ownerId) this.#state = State.Free;
    else {
      checkUnlocked(keys);
      yield keys.log.start(countingAttempt(keys));
      this.#state = State.Counted;
      // The link can acknowledge the guess before the arithmetic starts.
      yield;
    }
  }

  /** For the gate. Takes the attempt back, as the guess was right, and ends with a check. */
  *succeeding(): Script<void> {
    const keys = this.keys;
    if (!this.#operation?.hasGivenKey) throw badState("a session needs a handshake that has given its key");
    this.check();
    if (this.isCounted) {
      this.#state = State.Free;
      yield keys.log.start(countingSuccess(keys));
    }
    // A write that waits may be of a new code, or revoke this owner.
    keys.log.drain();
    this.check();
  }
}

/**
 * The only operation that a device's protocols have. Before its attempt is counted, it works ahead and checks the form
 * of the peer's share. It gives nothing out, and does no arithmetic on that share, whose failure would also answer a guess.
 */
export class CountedOperation extends PakeOperation {
  attempt: Attempt | undefined;
  #holdsGuess = false;
  #hasGivenKey = false;

  /** With `sharesArePublic`, the peer's first round has nothing of the password in it, as in J-PAKE. */
  constructor(
    keys: KeyStore,
    readonly slot: Slot,
    private readonly sharesArePublic = false,
  ) {
    super(keys);
  }

  get hasGivenKey(): boolean {
    return this.#hasGivenKey;
  }

  override step(): boolean {
    if (this.#holdsGuess) this.#checkCounted();
    return super.step();
  }

  override beginInput(step: number, bytes: Uint8Array): void {
    if (this.#holdsGuess) this.#checkCounted();
    this.#holdsGuess = !this.sharesArePublic;
    super.beginInput(step, bytes);
  }

  override output(step: number): Uint8Array {
    this.#checkCounted();
    return super.output(step);
  }

  override sharedSecret(): Uint8Array {
    this.#checkCounted();
    const secret = super.sharedSecret();
    this.#hasGivenKey = true;
    return secret;
  }

  #checkCounted(): void {
    if (!this.attempt?.permits(this)) throw badState("a guess must be counted before it is tested");
  }
}

freezeGenerators(Attempt.prototype.counting, Attempt.prototype.succeeding);
