// The device's side of a handshake, and the part of it that can be done while nobody is there.
import type { KeyId } from "../../keys/attributes.js";
import type { Slot } from "../../keys/store.js";
import { PakeOperation } from "../../pake/operation.js";
import { makeRoom } from "../../support/heap.js";
import { freezeGenerators } from "../../support/task.js";
import { Timer } from "../../support/timer.js";
import type { Channel } from "../../wire/channel.js";
import { SecureFraming } from "../../wire/framing.js";
import { decodeRequest, encodeResponse, type ParameterRequest, RANDOM_SIZE, type Stretching } from "../../wire/pase.js";
import { Detail, encodeStatus, General, Opcode } from "../../wire/status.js";
import type { Gate, Visit } from "../gate/gate.js";
import { contextOf, type HandshakeScript, randomSessionId, type Send } from "../../session/handshake.js";
import type { Suite } from "../../session/suite.js";

export interface Guest extends Visit {
  readonly channel: Channel;
  cheap: boolean;
}

/** With this much of the heap free when a peer comes, no collection delays its handshake. */
const enum HandshakeRoom {
  Slots = 1024,
  Bytes = 12_544,
}

export class Responder {
  private readonly gate: Gate;
  private readonly suite: Suite;
  private readonly stretching: (() => Stretching) | undefined;
  private readonly timer: Timer;
  /** The verifier that the next handshake is prepared for. */
  private slot: Slot | undefined;
  private key: KeyId | undefined;
  /** The one before, until it is taken out of memory. Eight owners' verifiers would fill much of a small heap. */
  private stale: Slot | undefined;
  /** The next handshake's operation. It lives in RAM only, and serves one Pake1. */
  private prepared: PakeOperation | undefined;
  /** Whether it has done all that it can without the peer. */
  private isReady = false;

  /** Without `stretching` it answers owners, whose keys are not stretched. */
  constructor(gate: Gate, suite: Suite, stretching?: () => Stretching) {
    this.stretching = stretching;
    this.gate = gate;
    this.suite = suite;
    this.timer = new Timer(gate.clock, this.work, this);
  }

  /** Works in the background on the next handshake with that verifier. What was made for another is wiped. */
  prepare(key?: KeyId): void {
    if (key !== this.key || this.slot?.released) {
      this.timer.stop();
      this.prepared?.abort();
      if (key) this.stale ??= this.slot;
      this.prepared = this.slot = undefined;
      this.key = key;
    }
    if (key && !this.prepared && this.suite.preparesEarly) this.timer.start(0);
  }

  /** Wipes what was prepared, if its verifier has gone. */
  review(): void {
    if (this.slot?.released) this.prepare();
  }

  /** `decoded` is missing if the request is malformed. */
  *respond(
    guest: Guest,
    requestBytes: Uint8Array,
    decoded: ParameterRequest | undefined,
    send: Send,
  ): HandshakeScript<SecureFraming> {
    const gate = this.gate;
    const suite = this.suite;
    const { crypto } = gate.keys;
    const request = decoded ?? decodeRequest(requestBytes);
    const stretching = this.stretching && (gate.invitation ?? this.stretching());
    guest.channel.timing = request.timing;
    const sessionId = randomSessionId(crypto);
    const responseBytes = encodeResponse(request, crypto.random(new Uint8Array(RANDOM_SIZE)), sessionId, stretching);
    send(Opcode.ParameterResponse, responseBytes);
    this.prepare(gate.keyFor(guest));

    const pake1 = yield Opcode.Pake1;
    guest.cheap = false;
    if (!this.prepared) gate.check(guest);
    const operation = this.prepared ?? this.newOperation();
    this.prepared = undefined;
    this.timer.stop();
    let framing: SecureFraming | undefined;
    try {
      if (!this.isReady && suite.preparesEarly) yield operation;
      const context = contextOf(crypto, requestBytes, responseBytes);
      // Counted before the arithmetic, since even its failure can tell the peer that a guess was right.
      const key = yield* suite.respond({ crypto, operation, send, context }, pake1, () => gate.count(guest, true));
      yield;
      framing = new SecureFraming(crypto, key, false, sessionId, request.sessionId);
      operation.abort();
      yield gate.succeed(guest, true);
      // The session opens in this slice, so nothing comes between the check and its use.
      gate.succeed(guest);
      send(Opcode.StatusReport, encodeStatus(General.Success, Detail.Established));
      const established = framing;
      framing = undefined;
      return established;
    } finally {
      operation.abort();
      framing?.close();
    }
  }

  /** One slice of the preparation. */
  private work(): void {
    const { gate, stale } = this;
    try {
      if (stale) {
        this.stale = undefined;
        const { id, persistent } = stale.info;
        const isInUse = id === this.key || (gate.handshake && id === gate.keyFor(gate.handshake));
        if (persistent && !stale.released && !isInUse) gate.keys.purgeKey(id);
      } else if (!this.slot) {
        this.slot = gate.keys.slot(this.key as KeyId);
        // Choosing the drivers for a session, and testing them, need not wait for it.
        gate.keys.crypto.use("hkdf-sha256");
        gate.keys.crypto.use("aes-ccm");
      } else if (!this.prepared) {
        this.prepared = this.newOperation();
        // After a re-keying this reads the flash.
        this.stretching?.();
      } else if ((this.isReady = this.prepared.step())) {
        makeRoom(HandshakeRoom.Slots, HandshakeRoom.Bytes);
        return;
      }
      this.timer.start(0);
    } catch (error) {
      this.prepare();
      this.gate.emit({ event: "error", error });
    }
  }

  private newOperation(): PakeOperation {
    const { keys } = this.gate;
    const key = this.key as KeyId;
    const operation = new PakeOperation(keys);
    this.isReady = false;
    this.slot = keys.slot(key);
    operation.setup(key, this.suite.cipherSuite);
    this.suite.configure(operation, true);
    return operation;
  }
}

freezeGenerators(Responder.prototype.respond);
