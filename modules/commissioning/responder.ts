// The device's side of a handshake, and the part of it that can be done while nobody is there.
import type { KeyStore } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import { type Clock, Timer } from "../support/timer.js";
import type { Channel } from "../wire/channel.js";
import type { SecureFraming } from "../wire/framing.js";
import { decodeRequest, encodeResponse, RANDOM_SIZE } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode } from "../wire/status.js";
import { attemptsIn, setAttempts, type Setup, VERIFIER_KEY } from "./credential.js";
import { contextOf, framingFrom, type HandshakeScript, randomSessionId, type Send } from "./handshake.js";
import type { Suite } from "./suite.js";

export class Responder {
  readonly #keys: KeyStore;
  readonly #suite: Suite;
  readonly #setup: Setup;
  readonly #timer: Timer;
  /** The next handshake's operation. It lives in RAM only, and serves one Pake1. */
  #prepared: PakeOperation | undefined;

  constructor(keys: KeyStore, clock: Clock, suite: Suite, setup: Setup, onError: (error: unknown) => void) {
    this.#keys = keys;
    this.#suite = suite;
    this.#setup = setup;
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
    const sessionId = randomSessionId(crypto);
    const responseBytes = encodeResponse(request, crypto.random(new Uint8Array(RANDOM_SIZE)), sessionId, this.#setup);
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

  #newOperation(): PakeOperation {
    const operation = new PakeOperation(this.#keys);
    operation.setup(VERIFIER_KEY, this.#suite.cipherSuite);
    this.#suite.configure(operation, true);
    return operation;
  }
}
