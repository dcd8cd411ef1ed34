// Runs either side of a handshake over a channel: arithmetic in slices, messages in order, and one end.
import type { Dispatcher } from "../driver/dispatch.js";
import { encodeText, pack } from "../support/bytes.js";
import { hasCode, PakeError } from "../support/error.js";
import { type Script, Task } from "../support/task.js";
import { type Clock, Timer } from "../support/timer.js";
import { type Channel, type ChannelListener, randomWord, type Wire } from "../wire/channel.js";
import type { Message } from "../wire/message.js";
import { decodeStatus, Detail, encodeStatus, General, Opcode, SECURE_CHANNEL, type Status } from "../wire/status.js";

/** Matter's limit for a whole handshake. */
export const HANDSHAKE_TIME_LIMIT = 60_000;
export const VENDOR_HANDSHAKE = 2;
const CONTEXT_PREFIX = encodeText("CHIP PAKE V1 Commissioning");

/** Yields an opcode to wait for that message's payload. */
export type HandshakeScript<Result> = Script<Result, Uint8Array>;
export type Send = (opcode: Opcode, payload: Uint8Array) => void;
export type Side<Result> = (send: Send) => HandshakeScript<Result>;

export interface HandshakeListener<Result> {
  onDone(result: Result): void;
  /** With `reported`, a status report is on its way to the peer. */
  onFailed(error: unknown, reported: boolean): void;
  /** Words a status report that ends the handshake, by the message that was awaited. */
  explain(status: Status, awaited: number | undefined): PakeError;
}

export class Handshake<Result> implements ChannelListener {
  /** Since when the next move has been the peer's. */
  waitingSince: number | undefined;
  private readonly clock: Clock;
  private readonly task: Task<Result, Uint8Array>;
  private readonly sliceTimer: Timer;
  private listener: HandshakeListener<Result> | undefined;

  constructor(
    wire: Wire,
    private readonly channel: Channel,
    private readonly exchange: number,
    private readonly protocol: number,
    listener: HandshakeListener<Result>,
    script: Side<Result>,
  ) {
    this.clock = wire.clock;
    this.listener = listener;
    this.task = new Task(
      script((opcode, payload) => channel.send(exchange, protocolOf(opcode, protocol), opcode, payload)),
    );
    this.sliceTimer = new Timer(wire.clock, this.advance, this);
    channel.listener = this;
  }

  /** Runs the script from the next turn of the event loop on. */
  start(): void {
    this.sliceTimer.start(0);
  }

  /** Runs one slice of the script, with the payload that it waited for, if any. */
  advance(payload?: Uint8Array): void {
    const task = this.task;
    try {
      const waits = payload ? task.answer(payload) : task.step();
      // What the script called may have ended the handshake, and a running script cannot be cancelled.
      if (!this.listener) return task.cancel();
      if (waits) this.waitingSince = this.clock.now();
      else {
        this.waitingSince = undefined;
        this.sliceTimer.start(0);
      }
    } catch (error) {
      return this.reject(hasCode(error, "INVALID_SIGNATURE") ? wrongCode() : error);
    }
    if (task.done) this.end()?.onDone(task.result as Result);
  }

  onMessage({ exchange, protocol, opcode, payload }: Message): void {
    if (exchange !== this.exchange) return;
    const awaited = this.task.question;
    if (protocol === SECURE_CHANNEL && opcode === Opcode.StatusReport) {
      let status: Status;
      try {
        status = decodeStatus(payload);
      } catch (error) {
        return this.reject(error);
      }
      if (awaited !== opcode || status.general !== General.Success || status.detail !== Detail.Established)
        return this.onFailure((this.listener as HandshakeListener<Result>).explain(status, awaited));
    }
    if (opcode === awaited && protocol === protocolOf(opcode, this.protocol)) this.advance(payload);
    else this.reject(new PakeError("PROTOCOL_ERROR", `message 0x${opcode.toString(16)} came out of order`));
  }

  /** Ends the handshake without a word to the peer. */
  onFailure(error: PakeError): void {
    this.channel.acknowledge();
    this.end()?.onFailed(error, false);
  }

  private reject(error: unknown): void {
    const listener = this.end();
    this.channel.send(
      this.exchange,
      SECURE_CHANNEL,
      Opcode.StatusReport,
      encodeStatus(General.Failure, Detail.InvalidParameter),
    );
    listener?.onFailed(error, true);
  }

  private end(): HandshakeListener<Result> | undefined {
    const listener = this.listener;
    this.listener = this.channel.listener = undefined;
    this.sliceTimer.stop();
    this.task.cancel();
    return listener;
  }
}

function protocolOf(opcode: Opcode, handshake: number): number {
  return opcode === Opcode.StatusReport ? SECURE_CHANNEL : handshake;
}

/** Matter's PASE is in the secure channel protocol. Every other suite is in the vendor's protocol 2. */
export function handshakeProtocol(suite: string, vendorId: number): number {
  return suite === "matter" ? SECURE_CHANNEL : (vendorId << 16) | VENDOR_HANDSHAKE;
}

export function handshakeTooLong(): PakeError {
  return new PakeError("NO_ANSWER", `the handshake did not finish in ${HANDSHAKE_TIME_LIMIT / 1000} seconds`);
}

export function wrongCode(): PakeError {
  return new PakeError("WRONG_CODE", "wrong code: it is not the one that the device was provisioned with");
}

export function randomSessionId(crypto: Dispatcher): number {
  return randomWord(crypto) & 0xffff || 1;
}

/** Binds the two opening messages, and so every parameter in them, into the PAKE. */
export function contextOf(crypto: Dispatcher, request: Uint8Array, response: Uint8Array): Uint8Array {
  const context = new Uint8Array(32);
  crypto.use("sha256").digest(context, pack(CONTEXT_PREFIX, request, response));
  return context;
}
