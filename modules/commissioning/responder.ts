// The device's side of a handshake, and the part of it that can be done while nobody is there.
import type { KeyStore, Slot } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import { freezeGenerators } from "../support/task.js";
import type { Channel } from "../wire/channel.js";
import type { SecureFraming } from "../wire/framing.js";
import { decodeRequest, encodeResponse, RANDOM_SIZE } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode } from "../wire/status.js";
import { activeVerifier, attemptsIn, loadSetup, setAttempts, type Setup } from "./credential.js";
import { contextOf, framingFrom, type HandshakeScript, randomSessionId, type Send } from "./handshake.js";
import type { Suite } from "./suite.js";

export class Responder {
  readonly #keys: KeyStore;
  readonly #suite: Suite;
  readonly #timer: Timer;
  #credential: { slot: Slot; setup: Setup } | undefined;
  /** The next handshake's operation. It lives in RAM only, and serves one Pake1. */
  #prepared: PakeOperation | undefined;

  constructor(keys: KeyStore, clock: Clock, suite: Suite, onError: (error: unknown) => void) {
    this.#keys = keys;
    this.#suite = suite;
    this.#timer = new Timer(clock, () => {
      try {
        if (!(this.#prepared ??= this.#newOperation()).step()) this.#timer.start(0);
      } catch (error) {
        this.discard();
        onError(error);
      }
    });
  }

  /** Works on the next handshake in the background. */
  prepare(): void {
    if (this.#credential?.slot.released || this.#credential?.slot.info.id !== activeVerifier(this.#keys))
      this.discard();
    if (!this.#prepared && this.#suite.preparesEarly) this.#timer.start(0);
  }

  discard(): void {
    this.#timer.stop();
    this.#prepared?.abort();
    this.#prepared = undefined;
  }

  *respond(channel: Channel, send: Send): HandshakeScript<SecureFraming> {
    const keys = this.#keys;
    const { crypto } = keys;
    const requestBytes = yield Opcode.ParameterRequest;
    const request = decodeRequest(requestBytes);
    channel.timing = request.timing;
    const credential = this.#current();
    const sessionId = randomSessionId(crypto);
    const responseBytes = encodeResponse(
      request,
      crypto.random(new Uint8Array(RANDOM_SIZE)),
      sessionId,
      credential.setup,
    );
    send(Opcode.ParameterResponse, responseBytes);
    this.prepare();

    const pake1 = yield Opcode.Pake1;
    const operation = this.#prepared ?? this.#newOperation();
    this.#prepared = undefined;
    this.#timer.stop();
    let key: number | undefined;
    try {
      const proving = { keys, operation, send, context: contextOf(crypto, requestBytes, responseBytes) };
      // Counted before the arithmetic, since even its failure can tell the peer that a guess was right.
      key = yield* this.#suite.respond(proving, pake1, () => setAttempts(keys, attemptsIn(keys) + 1));
      yield;
      if (this.#current() !== credential) throw new PakeError("CLOSED", "the code was changed during the handshake");
      setAttempts(keys, 0);
      yield;
      const framing = framingFrom(keys, key, false, sessionId, request.sessionId);
      send(Opcode.StatusReport, encodeStatus(General.Success, Detail.Established));
      return framing;
    } finally {
      operation.abort();
      if (key) keys.destroyKey(key);
    }
  }

  /** Follows the flash, where a session can have replaced the verifier. */
  #current(): { slot: Slot; setup: Setup } {
    const slot = this.#keys.slot(activeVerifier(this.#keys));
    if (this.#credential?.slot === slot) return this.#credential;
    this.discard();
    return (this.#credential = { slot, setup: loadSetup(this.#keys) });
  }

  #newOperation(): PakeOperation {
    const operation = new PakeOperation(this.#keys);
    operation.setup(this.#current().slot.info.id, this.#suite.cipherSuite);
    this.#suite.configure(operation, true);
    return operation;
  }
}

freezeGenerators(Responder.prototype.respond);
