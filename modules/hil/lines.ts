// The agent's messages: JSON in ASCII, one a line, after a marker. Other output on the line, such as a boot log, is passed over.

const MARKER = "@xs-pake ";
export const MAX_LINE = 4096;
/** ASCII's ENQ, which may stand anywhere and is no part of a line. The agent answers it with `{ "more": true }`. */
export const ENQUIRY = 5;

export function encodeLine(message: object): Uint8Array {
  const text = `\n${MARKER}${JSON.stringify(message)}\n`;
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Math.min(text.charCodeAt(i), 0x7e);
  return bytes;
}

/** Drops a line that is too long, or damaged. */
export class LineReader {
  readonly #onMessage: (message: Record<string, unknown>) => void;
  /** Undefined while the rest of a long line goes by. */
  #line: string | undefined = "";

  constructor(onMessage: (message: Record<string, unknown>) => void) {
    this.#onMessage = onMessage;
  }

  add(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const piece = bytes.subarray(at, at + 64);
      const end = piece.indexOf(10);
      const characters = Array.from(end < 0 ? piece : piece.subarray(0, end), (byte) =>
        byte < 32 || byte > 126 ? 32 : byte,
      );
      if (this.#line !== undefined) this.#line += String.fromCharCode(...characters);
      if (this.#line && this.#line.length > MAX_LINE) this.#line = undefined;
      at += end < 0 ? piece.length : end + 1;
      if (end >= 0) this.#finish();
    }
  }

  #finish(): void {
    const line = this.#line;
    this.#line = "";
    if (!line?.startsWith(`${MARKER}{`) || line.split("[").length + line.split("{").length > 64) return;
    let message: Record<string, unknown>;
    try {
      message = JSON.parse(line.slice(MARKER.length));
    } catch {
      return;
    }
    this.#onMessage(message);
  }
}
