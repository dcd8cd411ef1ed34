// The commissioner's side of an open session.
import type { Secrets } from "../driver/secrets.js";
import {
  isClose,
  MAX_DATA_SIZE,
  MAX_NAME_SIZE,
  newExchange,
  RequestOpcode,
  RESPONSE_LIMIT,
  sendClose,
} from "../session/requests.js";
import { register, type Suite } from "../session/suite.js";
import { decodeText, EMPTY, encodeText } from "../support/bytes.js";
import { checkBytes, invalid, PakeError } from "../support/error.js";
import { type Script, Task } from "../support/task.js";
import { inSlices, Timer } from "../support/timer.js";
import type { Channel, Wire } from "../wire/channel.js";
import type { Message } from "../wire/message.js";
import type { Stretching } from "../wire/pase.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";

/** @internal */
export interface ReceiptListener {
  onReceipt(receipt: Uint8Array): void;
  onEnd(cause: PakeError): void;
}

/** @internal The error that a refusal stands for. */
export function refusalIn(payload: Uint8Array): PakeError {
  try {
    const fields = decodeTlv(payload);
    return new PakeError("REFUSED", `the device refused: ${decodeText(fields.bytes(2))}`, decodeText(fields.bytes(1)));
  } catch (error) {
    return error as PakeError;
  }
}

export class Session {
  /** Resolves with the cause when the session ends, from either side. It never rejects. */
  readonly ended: Promise<PakeError>;
  /** @internal */
  readonly wire: Wire;
  /** @internal The one that is under way. */
  transfer: ReceiptListener | undefined;
  /** @internal How many have been begun. */
  transferCount = 0;
  /** That of the device's codes. An owner may have only its name. */
  readonly #suite: Suite | string;
  readonly #channel: Channel;
  readonly #protocol: number;
  readonly #exchange: number;
  readonly #timer: Timer;
  readonly #hangUp: () => void;
  #queue: Promise<unknown> = Promise.resolve();
  #pending: { resolve(message: Message): void; reject(error: PakeError): void } | undefined;
  #ended: PakeError | undefined;
  #onEnded!: (cause: PakeError) => void;

  /** @internal */
  constructor(wire: Wire, channel: Channel, protocol: number, suite: Suite | string, hangUp: () => void) {
    this.ended = new Promise((resolve) => (this.#onEnded = resolve));
    this.wire = wire;
    this.#suite = suite;
    this.#channel = channel;
    this.#protocol = protocol;
    // One exchange for all requests, so that each acknowledges the response before it.
    this.#exchange = newExchange(wire);
    this.#hangUp = hangUp;
    this.#timer = new Timer(wire.clock, () =>
      this.fail(new PakeError("NO_ANSWER", `the device did not respond in ${RESPONSE_LIMIT / 1000} seconds`)),
    );
    channel.listener = { onMessage: (message) => this.#receive(message), onFailure: (error) => this.#end(error) };
  }

  get closed(): boolean {
    return this.#ended !== undefined;
  }

  /** @internal */
  get suiteName(): string {
    return typeof this.#suite === "string" ? this.#suite : this.#suite.name;
  }

  /** @internal */
  get isLossy(): boolean {
    return !this.wire.link.isReliable?.(this.#channel.peers[0]);
  }

  /** @internal Resolves when the calls that have been made so far have ended. */
  get callsEnded(): Promise<unknown> {
    return this.#queue;
  }

  /** @internal Runs a script in slices. */
  async compute<Result>(script: Script<Result>): Promise<Result> {
    return (await inSlices(this.wire.clock, new Task(script))).result as Result;
  }

  /** @internal The key that this device keeps for a passcode. */
  register(passcode: number, stretching: Stretching, secrets: Secrets): Promise<Uint8Array> {
    const suite = this.#suite;
    if (typeof suite === "string") throw invalid(`a new code needs the device's suite, ${suite}: connect with it`);
    return this.compute(register(this.wire.crypto, suite, passcode, stretching, secrets));
  }

  /** Sends at most 1,024 bytes to an endpoint, and gives its response. Calls take turns. */
  async call(endpoint: string, data: Uint8Array = EMPTY): Promise<Uint8Array> {
    checkBytes("an endpoint's name", encodeText(endpoint), 1, MAX_NAME_SIZE);
    checkBytes("a request", data, 0, MAX_DATA_SIZE);
    const payload = encodeTlv([endpoint, data]);
    const turn = this.#queue.then(() => this.#request(payload));
    this.#queue = turn.catch(() => {});
    const message = await turn;
    if (message.protocol !== this.#protocol)
      throw new PakeError(
        "NOT_SUPPORTED",
        "the device does not speak this vendor's protocol: check the vendor id, or use the label's QR code",
      );
    if (message.opcode === RequestOpcode.Response) return decodeTlv(message.payload).bytes(1);
    throw refusalIn(message.payload);
  }

  /** @internal Sends it once, whatever else is under way. */
  sendPiece(payload: Uint8Array, opcode = RequestOpcode.Piece): void {
    if (this.#ended) this.transfer?.onEnd(this.#ended);
    else this.#channel.send(this.#exchange, this.#protocol, opcode, payload, false);
  }

  /** Tells the device, wipes the keys and closes the link. Calls under way fail. */
  close(): void {
    this.fail(new PakeError("CLOSED", "the session is closed"));
  }

  #request(payload: Uint8Array): Promise<Message> {
    return new Promise((resolve, reject) => {
      if (this.#ended) throw this.#ended;
      this.#pending = { resolve, reject };
      this.#timer.start(RESPONSE_LIMIT);
      this.#channel.send(this.#exchange, this.#protocol, RequestOpcode.Request, payload);
    });
  }

  #receive(message: Message): void {
    if (isClose(message)) return this.#end(new PakeError("CLOSED", "the device closed the session"));
    if (message.exchange !== this.#exchange) return;
    if (message.opcode === RequestOpcode.Receipt && message.protocol === this.#protocol)
      return this.transfer?.onReceipt(message.payload);
    this.#timer.stop();
    this.#pending?.resolve(message);
    this.#pending = undefined;
  }

  /** @internal Closes it with that cause. */
  fail(cause: PakeError): void {
    const exchange = this.#exchange;
    if (!this.#ended) sendClose(this.#channel, this.#channel.owedExchange === exchange ? exchange : exchange + 1);
    this.#end(cause);
  }

  #end(cause: PakeError): void {
    if (this.#ended) return;
    this.#ended = cause;
    this.#timer.stop();
    this.#hangUp();
    this.#onEnded(cause);
    this.transfer?.onEnd(cause);
    this.#pending?.reject(cause);
    this.#pending = undefined;
  }
}
