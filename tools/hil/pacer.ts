// Sends a board no more at once than its UART can hold. The line has no flow control of its own.
import { ENQUIRY } from "../../modules/hil/lines.js";

/** Moddable's serial class has only the hardware's FIFO on an ESP32. An nRF52's buffer is twice as large. */
export const RECEIVE_BUFFER = 128;
/** Milliseconds for an agent that answers no enquiry: 11 on the wire at 115,200 baud, and the rest to read a piece. */
const PAUSE = 40;
/** After this, the enquiry or its answer is taken for lost. */
const ANSWER_LIMIT = 20_000;

export class Pacer {
  /** Whether each piece ends in an enquiry, whose answer lets the next one go. If not, a pause does. */
  enquires = false;
  readonly #line: { write(bytes: Uint8Array): void };
  #waiting = Buffer.alloc(0);
  #timer: NodeJS.Timeout | undefined;

  constructor(line: { write(bytes: Uint8Array): void }) {
    this.#line = line;
  }

  write(bytes: Uint8Array): void {
    this.#waiting = Buffer.concat([this.#waiting, bytes]);
    if (!this.#timer) this.#sendPiece();
  }

  /** The agent has emptied its buffer. */
  answered(): void {
    clearTimeout(this.#timer);
    this.#sendPiece();
  }

  #sendPiece(): void {
    this.#timer = undefined;
    if (!this.#waiting.length) return;
    const piece = this.#waiting.subarray(0, RECEIVE_BUFFER - 1);
    this.#waiting = this.#waiting.subarray(piece.length);
    this.#timer = setTimeout(() => this.#sendPiece(), this.enquires ? ANSWER_LIMIT : PAUSE).unref();
    this.#line.write(this.enquires ? Uint8Array.of(...piece, ENQUIRY) : piece);
  }
}
