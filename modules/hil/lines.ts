// The agent's messages: JSON in ASCII, one a line, after a marker. Other output on the line, such as a boot log, is passed over.

const MARKER = "@xs-pake ";
const MAX_LINE = 4096;
/** ASCII's ENQ, which may stand anywhere and is no part of a line. The agent answers it with `{ "more": true }`. */
export const ENQUIRY = 5;
const NEWLINE = 0x0a;
const SPACE = 0x20;
const BRACE = 0x7b;
const TILDE = 0x7e;
/** So many characters join a line at once. On XS each takes 16 bytes until then. */
const PIECE = 32;

export function encodeLine(message: object): Uint8Array {
  const text = `\n${MARKER}${JSON.stringify(message)}\n`;
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Math.min(text.charCodeAt(i), TILDE);
  return bytes;
}

/** Drops a line that is too long, or damaged. */
export class LineReader {
  readonly #mayParse: ((json: string) => boolean) | undefined;
  /** What has come after the marker. Undefined while the rest of a dropped line goes by. */
  #json: string | undefined = "";
  #length = 0;

  /** It also drops a line that `mayParse` turns down. */
  constructor(
    private readonly onMessage: (message: Record<string, unknown>) => void,
    mayParse?: (json: string) => boolean,
  ) {
    this.#mayParse = mayParse;
  }

  add(bytes: Uint8Array): void {
    let codes: number[] = [];
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte !== NEWLINE) {
        const code = byte < SPACE || byte > TILDE ? SPACE : byte;
        if (this.#json !== undefined && !this.#admits(code)) this.#json = undefined;
        if (this.#json !== undefined && this.#length > MARKER.length) codes.push(code);
      }
      if (byte === NEWLINE || codes.length === PIECE || at === bytes.length - 1) {
        if (this.#json !== undefined) this.#json += String.fromCharCode(...codes);
        codes = [];
      }
      if (byte !== NEWLINE) continue;
      const message = this.#finish();
      if (message) this.onMessage(message);
    }
  }

  #admits(code: number): boolean {
    const at = this.#length++;
    if (at < MARKER.length) return code === MARKER.charCodeAt(at);
    if (at === MARKER.length) return code === BRACE;
    return at < MAX_LINE;
  }

  #finish(): Record<string, unknown> | undefined {
    const json = this.#json;
    this.#json = "";
    this.#length = 0;
    if (!json || this.#mayParse?.(json) === false) return undefined;
    try {
      return JSON.parse(json);
    } catch {
      return undefined;
    }
  }
}
