// The device's side of a handshake, and the part of it that can be done while nobody is there.
import type { KeyId } from "../keys/attributes.js";
import type { Slot } from "../keys/store.js";
import { PakeOperation } from "../pake/operation.js";
import { freezeGenerators } from "../support/task.js";
import { Timer } from "../support/timer.js";
import type { Channel } from "../wire/channel.js";
import type { SecureFraming } from "../wire/framing.js";
import { decodeRequest, encodeResponse, type ParameterRequest, RANDOM_SIZE, type Stretching } from "../wire/pase.js";
import { Detail, encodeStatus, General, Opcode } from "../wire/status.js";
import type { Gate, Visit } from "./gate.js";
import { contextOf, framingFrom, type HandshakeScript, randomSessionId, type Send } from "./handshake.js";
import type { Suite } from "./suite.js";

export interface Guest extends Visit {
  readonly channel: Channel;
  /** The first message, until it is answered. Missing if it is malformed. */
  request: ParameterRequest | undefined;
  cheap: boolean;
}

export class Responder {
  readonly #gate: Gate;
  readonly #suite: Suite;
  readonly #timer: Timer;
  /** The verifier that the next handshake is prepared for. */
  #slot: Slot | undefined;
  #key: KeyId | undefined;
  /** The next handshake's operation. It lives in RAM only, and serves one Pake1. */
  #prepared: PakeOperation | undefined;

  constructor(gate: Gate, suite: Suite) {
    this.#gate = gate;
    this.#suite = suite;
    this.#timer = new Timer(gate.clock, () => {
      try {
        if (!(this.#prepared ??= this.#newOperation()).step()) this.#timer.start(0);
      } catch (error) {
        this.prepare();
        gate.emit({ event: "error", error });
      }
    });
  }

  /** Works in the background on the next handshake with that verifier. What was made for another is wiped. */
  prepare(key?: KeyId): void {
    if (key !== this.#key || this.#slot?.released) {
      this.#timer.stop();
      this.#prepared?.abort();
      this.#prepared = this.#slot = undefined;
      this.#key = key;
    }
    if (key && !this.#prepared && this.#suite.preparesEarly) this.#timer.start(0);
  }

  /** Wipes what was prepared, if its verifier has gone. */
  review(): void {
    if (this.#slot?.released) this.prepare();
  }

  /** An owner's key is not stretched. */
  *respond(guest: Guest, send: Send, stretching: Stretching | undefined): HandshakeScript<SecureFraming> {
    const gate = this.#gate;
    const { keys } = gate;
    const { crypto } = keys;
    const requestBytes = yield Opcode.ParameterRequest;
    const request = guest.request ?? decodeRequest(requestBytes);
    guest.request = undefined;
    guest.channel.timing = request.timing;
    const sessionId = randomSessionId(crypto);
    const responseBytes = encodeResponse(request, crypto.random(new Uint8Array(RANDOM_SIZE)), sessionId, stretching);
    send(Opcode.ParameterResponse, responseBytes);
    this.prepare(gate.keyFor(guest));

    const pake1 = yield Opcode.Pake1;
    gate.check(guest);
    guest.cheap = false;
    const operation = this.#prepared ?? this.#newOperation();
    this.#prepared = undefined;
    this.#timer.stop();
    let key: number | undefined;
    try {
      const proving = { keys, operation, send, context: contextOf(crypto, requestBytes, responseBytes) };
      // Counted before the arithmetic, since even its failure can tell the peer that a guess was right.
      key = yield* this.#suite.respond(proving, pake1, () => gate.count(guest, true));
      yield;
      yield gate.succeed(guest, true);
      // The session opens in this slice, so nothing comes between the check and its use.
      gate.succeed(guest);
      const framing = framingFrom(keys, key, false, sessionId, request.sessionId);
      send(Opcode.StatusReport, encodeStatus(General.Success, Detail.Established));
      return framing;
    } finally {
      operation.abort();
      if (key) keys.destroyKey(key);
    }
  }

  #newOperation(): PakeOperation {
    const { keys } = this.#gate;
    const key = this.#key as KeyId;
    const operation = new PakeOperation(keys);
    this.#slot = keys.slot(key);
    operation.setup(key, this.#suite.cipherSuite);
    this.#suite.configure(operation, true);
    return operation;
  }
}

freezeGenerators(Responder.prototype.respond);
