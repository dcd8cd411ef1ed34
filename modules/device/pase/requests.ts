// The device's side of an open session: it takes each request to the gate's endpoints, and sends the answer.
import { constant } from "../../support/bytes.js";
import { checkBytes, PakeError } from "../../support/error.js";
import { Timer } from "../../support/timer.js";
import type { Channel, ChannelListener } from "../../wire/channel.js";
import type { SecureFraming } from "../../wire/framing.js";
import type { Message } from "../../wire/message.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../../wire/status.js";
import { encodeTlv } from "../../wire/tlv.js";
import type { Visit } from "../gate/gate.js";
import { TEST_VENDOR } from "../../session/host.js";
import type { Reception } from "./server.js";
import {
  decodeCall,
  isClose,
  isStatusReport,
  MAX_DATA_SIZE,
  newExchange,
  RequestOpcode,
  requestProtocol,
  RESPONSE_LIMIT,
  sendClose,
} from "../../session/requests.js";
import type { Reply } from "../service.js";

/** Decrypting so many bytes gets a turn of its own. */
export const LONG_MESSAGE = 256;
const MAX_REASON_LENGTH = 256;
/** A commissioner whose code has no vendor id speaks this. */
const DEFAULT_PROTOCOL = requestProtocol(TEST_VENDOR);
/** The TLV of a response without data. */
const NO_DATA = constant("1530010018");

export class DeviceSession implements ChannelListener {
  private readonly reception: Reception;
  private readonly visit: Visit;
  private readonly timer: Timer;
  /** Until it is answered. */
  private request: Message | undefined;
  /** The next turn's work on it: the endpoint's name and data, or without a name the response. */
  private name: string | undefined;
  private data = NO_DATA;
  private serving = false;
  private closed = false;
  /** Whether the commissioner knows that the session is over, or cannot be told. */
  private gone = false;

  constructor(
    reception: Reception,
    visit: Visit,
    readonly channel: Channel,
    readonly framing: SecureFraming,
  ) {
    this.reception = reception;
    this.visit = visit;
    this.timer = new Timer(reception.wire.clock, this.serve, this);
    channel.listener = this;
  }

  /** An endpoint that outlasts the commissioner's patience keeps nobody out. */
  get waitingSince(): number | undefined {
    const { heardAt } = this.channel;
    return this.request && this.reception.wire.clock.now() - heardAt < RESPONSE_LIMIT ? undefined : heardAt;
  }

  onMessage(message: Message): void {
    const { protocol, opcode } = message;
    if (
      (protocol !== this.reception.requestProtocol && protocol !== DEFAULT_PROTOCOL) ||
      opcode !== RequestOpcode.Request
    ) {
      if (isClose(message)) return this.onFailure(new PakeError("CLOSED", "the commissioner closed it"));
      if (isStatusReport(message)) return;
      const status = encodeStatus(General.Unsupported, Detail.InvalidParameter);
      return this.channel.send(message.exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
    }
    if (this.request)
      return this.refuse(message, new PakeError("BUSY", "the device is still working on the request before"));
    try {
      const { name, data } = decodeCall(message.payload);
      this.data = data;
      this.name = name;
    } catch (error) {
      return this.refuse(message, error);
    }
    this.request = message;
    // The endpoint does not share a turn with the decrypting.
    if (this.data.length < LONG_MESSAGE) this.timer.start(0);
    else this.serve();
  }

  onFailure(error: PakeError): void {
    this.gone = true;
    this.reception.gate.leave(this.visit, error);
  }

  /** For the gate. An endpoint that ends its own session still has its answer sent. */
  close(): void {
    this.closed = true;
    if (this.serving) return;
    this.timer.stop();
    try {
      if (!this.gone && this.data !== NO_DATA && this.name === undefined) this.sendResponse();
      if (!this.gone) sendClose(this.channel, newExchange(this.reception.wire));
    } finally {
      this.channel.close();
    }
  }

  private serve(): void {
    const { gate } = this.reception;
    const request = this.request as Message;
    const name = this.name;
    const data = this.data;
    this.serving = true;
    try {
      if (name === undefined) return this.sendResponse();
      this.name = undefined;
      this.data = NO_DATA;
      const reply = gate.call(this.visit, name, data);
      if (reply instanceof Promise)
        reply.then((late) => this.respond(late)).catch((error) => this.refuse(request, error));
      else this.respond(reply);
    } catch (error) {
      this.refuse(request, error);
    } finally {
      this.serving = false;
      if (this.closed) gate.guard(() => this.close());
    }
  }

  private respond(reply: Reply): void {
    if (!(reply instanceof Uint8Array)) return this.sendResponse();
    checkBytes("an endpoint's response", reply, 0, MAX_DATA_SIZE);
    this.data = encodeTlv([reply]);
    if (this.closed) this.sendResponse();
    else this.timer.start(0);
  }

  private sendResponse(): void {
    const { exchange, protocol } = this.request as Message;
    const data = this.data;
    this.request = undefined;
    this.data = NO_DATA;
    this.channel.send(exchange, protocol, RequestOpcode.Response, data);
  }

  private refuse(request: Message, error: unknown): void {
    const { gate } = this.reception;
    if (request === this.request) this.request = undefined;
    // Other errors were not written for the peer's eyes.
    const worded = error instanceof PakeError;
    const reason = worded ? shortened(error.message) : "the endpoint failed";
    gate.guard(() => {
      const refusal = encodeTlv([worded ? error.code : "REFUSED", reason]);
      this.channel.send(request.exchange, request.protocol, RequestOpcode.Refusal, refusal);
    });
    if (!worded && !this.closed) gate.emit({ event: "error", error });
  }
}

/** It does not cut between the halves of a surrogate pair. */
function shortened(reason: string): string {
  const isHalf = reason.charCodeAt(MAX_REASON_LENGTH - 1) >> 10 === 0xd800 >> 10;
  return reason.slice(0, isHalf ? MAX_REASON_LENGTH - 1 : MAX_REASON_LENGTH);
}
