// The device's side of a transfer.
import type { Caller } from "../../device/endpoint.js";
import { PasePeer } from "../../device/pase/peer.js";
import { encodeRefusal, type PieceListener, type RequestServer } from "../../device/pase/requests.js";
import type { DeviceParts } from "../../device/service.js";
import { MAX_DATA_SIZE, RequestOpcode } from "../../session/requests.js";
import { EMPTY, pack, readInt32 } from "../../support/bytes.js";
import { PakeError } from "../../support/error.js";
import { Timer } from "../../support/timer.js";
import type { Message } from "../../wire/message.js";
import { encodeTlv } from "../../wire/tlv.js";
import { Size } from "./messages.js";

const enum Window {
  /** As many packets as the inbox holds. */
  Lossy = 4,
  /** Nothing is sent again on a reliable link, so the inbox keeps a place for a request. */
  Reliable = 3,
}
/** A full piece with its headers and its tag. */
const PACKET_SIZE = MAX_DATA_SIZE + 40;

export interface Transfer {
  /** For the commissioner's `sendBytes`. Empty if the session's protocol has only requests. */
  readonly terms: Uint8Array;
  /** Later pieces get no receipt, so this is for when a request shows that the commissioner has stopped sending. */
  close(): void;
}

const NO_TRANSFER: Transfer = Object.freeze({ terms: EMPTY, close() {} });

/**
 * Lets the caller keep several pieces under way to an endpoint, which gets each once, in order, and only when it has
 * finished with the one before. A session has one transfer, so this closes any other.
 */
export function receiveBytes(device: DeviceParts, caller: Caller, endpoint: string): Transfer {
  const { session } = device.gate;
  const peer = session?.caller === caller ? session.peer : undefined;
  return peer instanceof PasePeer && peer.session ? new Receiver(device, peer, peer.session, endpoint) : NO_TRANSFER;
}

class Receiver implements Transfer, PieceListener {
  isBusy = false;
  private readonly window: Window;
  private readonly timer: Timer;
  /** From the next one on, with gaps. The endpoint's piece stays until it has finished. */
  private readonly pieces: (Uint8Array | undefined)[] = [];
  /** A bit for each of them. */
  private held = 0;
  /** Likewise, for those that need no receipt of their own. */
  private leading = 0;
  private next: number;
  private exchange = 0;
  private protocol = 0;
  private refusal = EMPTY;

  constructor(
    private readonly device: DeviceParts,
    private readonly peer: PasePeer,
    private readonly server: RequestServer,
    private readonly endpoint: string,
  ) {
    server.transfer?.close();
    server.transfer = this;
    this.next = server.firstPiece;
    this.window = server.wire.link.isReliable?.(peer.address) ? Window.Reliable : Window.Lossy;
    this.timer = new Timer(device.clock, this.deliver, this);
    this.reserve(this.window);
  }

  get terms(): Uint8Array {
    return encodeTlv([this.next, this.window]);
  }

  close(): void {
    const { server } = this;
    if (server.transfer !== this) return;
    server.transfer = undefined;
    // Late copies of this transfer's pieces then lie behind the next one's window.
    server.firstPiece = this.next + this.window;
    this.release();
  }

  onPiece({ exchange, protocol, opcode, payload }: Message): void {
    const size = payload.length - Size.Number;
    if (size < 0 || size > MAX_DATA_SIZE) return;
    this.exchange = exchange;
    this.protocol = protocol;
    const place = readInt32(payload, 0) - this.next;
    if (size && place >= 0 && place < this.window && !((this.held >> place) & 1) && this.refusal === EMPTY) {
      this.pieces[place] = payload.subarray(Size.Number);
      this.held |= 1 << place;
      if (opcode === RequestOpcode.LeadingPiece) this.leading |= 1 << place;
      this.reserve(-1);
      if (!place) return this.deliver();
      // Without a gap before it, the receipt can wait for the endpoint.
      if (!(this.held & (this.held + 1))) return;
    }
    this.sendReceipt();
  }

  /** One piece in a turn. */
  private deliver(): void {
    try {
      const reply = this.device.gate.call(this.peer, this.endpoint, this.pieces[0] as Uint8Array);
      if (!(reply instanceof Promise)) return this.advance();
      this.isBusy = true;
      reply.then(
        () => this.device.events.guard(() => this.advance()),
        (error) => this.refuse(error),
      );
    } catch (error) {
      this.refuse(error);
    }
  }

  private advance(): void {
    // The sender must see a slow endpoint's every step.
    const needsReceipt = this.isBusy || !(this.leading & 1);
    this.isBusy = false;
    if (this.server.transfer !== this) return;
    this.pieces.shift();
    this.held >>= 1;
    this.leading >>= 1;
    this.next++;
    this.reserve(1);
    if (this.held & 1) this.timer.start(0);
    if (needsReceipt) this.sendReceipt();
  }

  private refuse(error: unknown): void {
    if (this.server.transfer !== this) return;
    const { events } = this.device;
    this.release();
    // The pieces behind the refused one still come, and must not take a request's room.
    this.reserve(this.window);
    // This one stands if the error's own text cannot be encoded.
    this.refusal = encodeRefusal(undefined);
    events.guard(() => (this.refusal = encodeRefusal(error)));
    events.guard(() => this.sendReceipt());
    if (!(error instanceof PakeError)) events.fail(error);
  }

  private sendReceipt(): void {
    const receipt = pack(Size.Number, this.next, 1, this.held, this.refusal);
    this.server.channel.send(this.exchange, this.protocol, RequestOpcode.Receipt, receipt, false);
  }

  /** The inbox keeps its own room for a request or a copy, and gets more for each piece that is not held here. */
  private reserve(pieces: number): void {
    this.server.wire.inbox.extraBytes += pieces * PACKET_SIZE;
  }

  private release(): void {
    this.timer.stop();
    this.isBusy = false;
    this.server.wire.inbox.extraBytes = this.held = this.pieces.length = 0;
  }
}
