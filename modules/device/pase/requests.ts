// The device's side of an open session: it takes each request to the gate's endpoints, and sends the answer.
import { TEST_VENDOR } from "../../session/host.js";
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
import { constant } from "../../support/bytes.js";
import { checkBytes, PakeError } from "../../support/error.js";
import { Timer } from "../../support/timer.js";
import type { Channel, ChannelListener, Wire } from "../../wire/channel.js";
import type { Inbox } from "../../wire/inbox.js";
import type { Message } from "../../wire/message.js";
import { Detail, encodeStatus, General, Opcode, SECURE_CHANNEL } from "../../wire/status.js";
import { encodeTlv } from "../../wire/tlv.js";
import type { Reply } from "../endpoint.js";
import type { Peer } from "../gate/peer.js";
import type { DeviceParts } from "../service.js";

const MAX_REASON_LENGTH = 256;
/** A commissioner whose code has no vendor id speaks this. */
const DEFAULT_PROTOCOL = requestProtocol(TEST_VENDOR);
/** The TLV of a response without data. */
const NO_DATA = constant("1530010018");

export interface DeviceWire extends Wire {
  readonly inbox: Inbox;
}

export interface PieceListener {
  /** Whether its endpoint is working on a piece. */
  readonly isBusy: boolean;
  onPiece(message: Message): void;
  close(): void;
}

export class RequestServer implements ChannelListener {
  /** The transfer that is under way, and the number from which the next one counts its pieces. */
  transfer: PieceListener | undefined;
  firstPiece = 0;
  private readonly protocol: number;
  /** Until it is answered. */
  private request: Message | undefined;
  /** The answer to it, until that is sent. */
  private payload: Uint8Array | undefined;
  private readonly timer: Timer;
  /** Whether an endpoint is running now. */
  private isServing = false;
  private isClosed = false;
  /** Whether the commissioner knows that the session is over, or cannot be told. */
  private isGone = false;

  constructor(
    private readonly device: DeviceParts,
    readonly wire: DeviceWire,
    private readonly peer: Peer,
    readonly channel: Channel,
  ) {
    this.protocol = requestProtocol(device.identity.vendorId);
    this.timer = new Timer(wire.clock, this.advance, this);
    channel.listener = this;
  }

  /** An endpoint that outlasts the commissioner's patience keeps nobody out. */
  get waitingSince(): number | undefined {
    const { heardAt } = this.channel;
    const isWorking = this.request || this.transfer?.isBusy;
    return isWorking && this.wire.clock.now() - heardAt < RESPONSE_LIMIT ? undefined : heardAt;
  }

  onMessage(message: Message): void {
    const { protocol, opcode } = message;
    const isOurs = protocol === this.protocol || protocol === DEFAULT_PROTOCOL;
    if (isOurs && (opcode === RequestOpcode.Piece || opcode === RequestOpcode.LeadingPiece))
      return this.transfer?.onPiece(message);
    if (isOurs && opcode === RequestOpcode.Request) {
      if (this.request)
        return this.refuse(message, new PakeError("BUSY", "the device is still working on the request before"));
      this.request = message;
      return this.timer.start(0);
    }
    if (isClose(message)) return this.onFailure(new PakeError("CLOSED", "the commissioner closed it"));
    if (isStatusReport(message)) return;
    const status = encodeStatus(General.Unsupported, Detail.InvalidParameter);
    this.channel.send(message.exchange, SECURE_CHANNEL, Opcode.StatusReport, status, false);
  }

  onFailure(error: PakeError): void {
    this.isGone = true;
    this.device.gate.end(this.peer, error);
  }

  /** For the gate. An endpoint that ends its own session still has its answer sent. */
  close(): void {
    this.isClosed = true;
    this.transfer?.close();
    if (this.isServing) return;
    this.timer.stop();
    try {
      if (this.isGone) return;
      this.sendAnswer();
      sendClose(this.channel, newExchange(this.wire));
    } finally {
      this.channel.close();
    }
  }

  /** Decrypting a request, serving it and encrypting its answer have a turn each, as all three can outlast a slice. */
  private advance(): void {
    const request = this.request as Message;
    this.isServing = true;
    try {
      if (this.payload) return this.sendAnswer();
      const { name, data } = decodeCall(request.payload);
      const reply = this.device.gate.call(this.peer, name, data);
      if (reply instanceof Promise)
        reply.then((late) => this.answer(late)).catch((error) => this.refuse(request, error));
      else this.answer(reply);
    } catch (error) {
      this.refuse(request, error);
    } finally {
      this.isServing = false;
      if (this.isClosed) this.device.events.guard(() => this.close());
    }
  }

  private answer(reply: Reply): void {
    if (!(reply instanceof Uint8Array)) {
      this.payload = NO_DATA;
      return this.sendAnswer();
    }
    checkBytes("an endpoint's response", reply, 0, MAX_DATA_SIZE);
    this.payload = encodeTlv([reply]);
    if (!this.isClosed) this.timer.start(0);
  }

  private sendAnswer(): void {
    const { request, payload } = this;
    if (!request || !payload) return;
    this.request = this.payload = undefined;
    this.channel.send(request.exchange, request.protocol, RequestOpcode.Response, payload);
  }

  private refuse(request: Message, error: unknown): void {
    const { events } = this.device;
    if (request === this.request) this.request = undefined;
    events.guard(() =>
      this.channel.send(request.exchange, request.protocol, RequestOpcode.Refusal, encodeRefusal(error)),
    );
    if (!(error instanceof PakeError) && !this.isClosed) events.fail(error);
  }
}

/** Only a PakeError was written for the peer's eyes. */
export function encodeRefusal(error: unknown): Uint8Array {
  return encodeTlv(
    error instanceof PakeError ? [error.code, shortened(error.message)] : ["REFUSED", "the endpoint failed"],
  );
}

/** It does not cut between the halves of a surrogate pair. */
function shortened(reason: string): string {
  const isHalf = reason.charCodeAt(MAX_REASON_LENGTH - 1) >> 10 === 0xd800 >> 10;
  return reason.slice(0, isHalf ? MAX_REASON_LENGTH - 1 : MAX_REASON_LENGTH);
}
