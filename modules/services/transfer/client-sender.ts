// Keeps a transfer's pieces until the device has taken them, and on a lossy link sends again those that went missing.
import { type ReceiptListener, refusalIn, type Session } from "../../commissioner/session.js";
import { RequestOpcode, RESPONSE_LIMIT } from "../../session/requests.js";
import { pack, readUint } from "../../support/bytes.js";
import { PakeError } from "../../support/error.js";
import { type Clock, Timer } from "../../support/timer.js";
import { decodeTlv, malformed } from "../../wire/tlv.js";
import { MAX_WINDOW, Size } from "./messages.js";

/** For a receipt, in milliseconds. */
const enum Wait {
  Shortest = 100,
  First = 330,
  /** Unless the round trip is known to need more. */
  Longest = 1000,
  /** Through any number of tries: about as long as a request is sent again. */
  InAll = 15_000,
}

/** With a smaller window, the link would stand idle while a receipt for two pieces is on its way. */
const WINDOW_FOR_PAIRS = 4;

interface Piece {
  readonly payload: Uint8Array;
  /** Unset once it has been sent again, as a receipt may then be for either copy. */
  sentAt: number | undefined;
  /** Its last copy's place among all that were sent. */
  order: number;
  hasArrived: boolean;
}

export function superseded(): PakeError {
  return new PakeError("BAD_STATE", "another transfer has begun: a session carries one at a time");
}

export class Sender implements ReceiptListener {
  readonly window: number;
  private readonly clock: Clock;
  private readonly timer: Timer;
  private readonly isLossy: boolean;
  private readonly pieces: Piece[] = [];
  /** The number of the first of them. */
  private next: number;
  private copies = 0;
  private wasLeading = false;
  private roundTrip: number | undefined;
  private wait: number = Wait.First;
  private heardAt = 0;
  private advancedAt = 0;
  private failure: PakeError | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly session: Session,
    terms: Uint8Array,
  ) {
    const fields = decodeTlv(terms);
    this.next = fields.number(1);
    this.window = Math.min(fields.number(2), MAX_WINDOW);
    if (!this.window) throw malformed("a transfer's window is 0");
    this.clock = session.wire.clock;
    this.timer = new Timer(this.clock, this.onSilence, this);
    this.isLossy = session.isLossy;
    session.transfer?.onEnd(superseded());
    session.transfer = this;
  }

  /** The pieces that the endpoint has not taken. */
  get underWay(): number {
    return this.pieces.length;
  }

  /** The window must have room. `hasNext` says that another piece is at hand. */
  send(bytes: Uint8Array, hasNext: boolean): void {
    if (this.failure) throw this.failure;
    const payload = pack(Size.Number, this.next + this.pieces.length, bytes);
    const now = this.clock.now();
    if (this.pieces.push({ payload, sentAt: now, order: ++this.copies, hasArrived: false }) === 1) {
      this.heardAt = this.advancedAt = now;
      this.startTimer();
    }
    // A receipt costs the device a tenth of what a piece does.
    this.wasLeading = hasNext && !this.wasLeading && this.window >= WINDOW_FOR_PAIRS && this.underWay < this.window;
    this.session.sendPiece(payload, this.wasLeading ? RequestOpcode.LeadingPiece : RequestOpcode.Piece);
  }

  /** Resolves when the endpoint has taken another piece. */
  async advanced(): Promise<void> {
    if (!this.failure) await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.failure) throw this.failure;
  }

  close(): void {
    this.timer.stop();
    if (this.session.transfer === this) this.session.transfer = undefined;
  }

  onEnd(cause: PakeError): void {
    this.failure ??= cause;
    this.close();
    this.wake?.();
  }

  onReceipt(receipt: Uint8Array): void {
    if (receipt.length < Size.Receipt) return this.onEnd(malformed("a receipt is cut short"));
    const taken = readUint(receipt, 0, Size.Number) - this.next;
    // It was overtaken, or belongs to an earlier transfer.
    if (taken < 0) return;
    if (taken > this.pieces.length) return this.onEnd(malformed("a receipt is for a piece that was never sent"));
    this.heardAt = this.clock.now();
    const newest = this.noteArrivals(((receipt[Size.Number] + 1) << taken) - 1);
    for (let i = 0; i < taken; i++) this.pieces.shift();
    this.next += taken;
    if (receipt.length > Size.Receipt) return this.onEnd(refusalIn(receipt.subarray(Size.Receipt)));
    if (this.isLossy)
      for (const piece of this.pieces) if (!piece.hasArrived && piece.order < newest) this.resend(piece);
    if (!taken || this.failure) return;
    this.advancedAt = this.heardAt;
    if (this.pieces.length) this.startTimer();
    else this.timer.stop();
    this.wake?.();
  }

  /** Takes a bit for each piece. Gives the order of the last one sent among those that are news. */
  private noteArrivals(bits: number): number {
    let newest = 0;
    this.pieces.forEach((piece, place) => {
      if (piece.hasArrived || !(bits & (1 << place))) return;
      piece.hasArrived = true;
      newest = Math.max(newest, piece.order);
      if (piece.sentAt === undefined) return;
      const sample = this.heardAt - piece.sentAt;
      this.roundTrip = (3 * (this.roundTrip ?? sample) + sample) / 4;
      this.wait = Math.max(Wait.Shortest, 2 * this.roundTrip);
    });
    return newest;
  }

  private startTimer(): void {
    this.timer.start(this.isLossy ? Math.ceil(Math.min(this.wait, Wait.InAll / 4)) : RESPONSE_LIMIT);
  }

  private onSilence(): void {
    const now = this.clock.now();
    if (!this.isLossy || now - this.advancedAt >= RESPONSE_LIMIT) return this.giveUp("take a piece", RESPONSE_LIMIT);
    if (now - this.heardAt >= Wait.InAll) return this.giveUp("answer", Wait.InAll);
    this.wait = Math.max(this.wait, Math.min(1.6 * this.wait, Wait.Longest));
    this.startTimer();
    const missing = this.pieces.find((piece) => !piece.hasArrived);
    // With none missing the endpoint is slow, or the receipt that says it has finished was lost.
    if (missing) this.resend(missing);
    else this.session.sendPiece(pack(Size.Number, this.next));
  }

  private resend(piece: Piece): void {
    piece.sentAt = undefined;
    piece.order = ++this.copies;
    this.session.sendPiece(piece.payload);
  }

  private giveUp(what: string, limit: number): void {
    this.session.fail(new PakeError("NO_ANSWER", `the device did not ${what} in ${limit / 1000} seconds`));
  }
}
