// XS spends some 400 instructions on each turn of a loop, so there these functions are C, in
// native/binding/xsp_binding_bytes.c. Preload cannot call C: a module's body may use only `constant`, and `encodeText`
// on ASCII without a zero.
import { invalid } from "./error.js";
import { ON_XS } from "./heap.js";

declare const native: <T>(name: string) => T;

/** Bytes, or a size from 0 to 4 and then a whole number, of which that many low bytes count, the lowest first. */
export type Part = Uint8Array | number | undefined;

interface Helpers {
  /** Joins the parts. An array stands for those that it holds. */
  pack(...parts: (Part | readonly Part[])[]): Uint8Array;
  /** Writes each item after its length, as 8 little-endian bytes, and gives the size. Without a target it only measures. */
  packWithLengths(items: readonly Uint8Array[], target?: Uint8Array): number;
  /** Copies `source`, from `from` up to `to`, into `target` at `at`. They may overlap. */
  copyBytes(target: Uint8Array, at: number, source: Uint8Array, from: number, to: number): void;
  /** A little-endian number of 1 to 4 bytes. Like the other functions, it throws a RangeError outside the bytes. */
  readUint(bytes: Uint8Array, at: number, size: number): number;
  /** XS keeps a signed number as an integer, where an unsigned one may need a double. */
  readInt32(bytes: Uint8Array, at: number): number;
  /** Writes the low 1 to 4 bytes of a whole number, which may be negative. */
  writeUint(bytes: Uint8Array, at: number, size: number, value: number): void;
  decode(bytes: Uint8Array): string | undefined;
  encode(text: string): Uint8Array | undefined;
}

const inC: Helpers | undefined = ON_XS
  ? {
      pack: native("xsp_xs_pack"),
      packWithLengths: native("xsp_xs_pack_with_lengths"),
      copyBytes: native("xsp_xs_copy_bytes"),
      readUint: native("xsp_xs_read_uint"),
      readInt32: native("xsp_xs_read_int32"),
      writeUint: native("xsp_xs_write_uint"),
      decode: native("xsp_xs_decode_text"),
      encode: native("xsp_xs_encode_text"),
    }
  : undefined;

function inJavaScript(): Helpers {
  function part(bytes: Uint8Array, at: number, size: number): Uint8Array {
    if (!(at >= 0 && size >= 0 && at + size <= bytes.length)) throw new RangeError("outside the bytes");
    return bytes.subarray(at, at + size);
  }
  /** How many bytes follow the first in a code point's UTF-8, or -1 if it is a surrogate or beyond Unicode. */
  function tailOf(point: number): number {
    if (point >> 11 === 0xd800 >> 11 || point > 0x10ffff) return -1;
    return point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  }
  return {
    pack(...nested) {
      const parts = ([] as Part[]).concat(...nested);
      const pieces: Uint8Array[] = [];
      let size = 0;
      for (let i = 0; i < parts.length; i++) {
        let piece = parts[i] as Uint8Array | number;
        if (typeof piece === "number") {
          if (piece < 0 || piece > 4) throw new RangeError("a number has 0 to 4 bytes");
          piece = new Uint8Array(piece);
          writeUint(piece, 0, piece.length, parts[++i] as number);
        }
        pieces.push(piece);
        size += piece.length;
      }
      const whole = new Uint8Array(size);
      for (let i = pieces.length; i--;) whole.set(pieces[i], (size -= pieces[i].length));
      return whole;
    },
    packWithLengths(items, target) {
      let at = 0;
      for (const item of items) {
        target?.set(pack(4, item.length, 4, 0), at);
        target?.set(item, at + 8);
        at += 8 + item.length;
      }
      return at;
    },
    copyBytes: (target, at, source, from, to) => target.set(part(source, from, to - from), at),
    readUint(bytes, at, size) {
      const digits = part(bytes, at, size);
      let value = 0;
      while (size--) value = 256 * value + digits[size];
      return value;
    },
    readInt32: (bytes, at) => readUint(bytes, at, 4) | 0,
    writeUint(bytes, at, size, value) {
      const digits = part(bytes, at, size);
      while (size--) digits[size] = value >> (8 * size);
    },
    // Hermes has no TextDecoder, and the usual polyfill cannot be strict.
    decode(bytes) {
      let text = "";
      for (let at = 0; at < bytes.length;) {
        let point = bytes[at++];
        if (point >= 0x80) {
          if (point < 0xc0 || point >= 0xf8) return undefined;
          const tail = point < 0xe0 ? 1 : point < 0xf0 ? 2 : 3;
          point &= 0x3f >> tail;
          for (let left = tail; left--; at++) {
            if (bytes[at] >> 6 !== 2) return undefined;
            point = (point << 6) | (bytes[at] & 0x3f);
          }
          if (tailOf(point) !== tail) return undefined;
        }
        text += String.fromCodePoint(point);
      }
      return text;
    },
    encode(text) {
      if (text === undefined) return undefined;
      const bytes: number[] = [];
      for (const character of String(text)) {
        const point = character.codePointAt(0) as number;
        let tail = tailOf(point);
        if (tail < 0) return undefined;
        // The array keeps the low 8 bits, which start with a 1 for each byte of the character.
        bytes.push(tail ? (0xff80 >> tail) | (point >> (6 * tail)) : point);
        while (tail--) bytes.push(0x80 | ((point >> (6 * tail)) & 0x3f));
      }
      return new Uint8Array(bytes);
    },
  };
}

const { pack, packWithLengths, copyBytes, readUint, readInt32, writeUint, decode, encode } = inC ?? inJavaScript();
export { copyBytes, pack, packWithLengths, readInt32, readUint, writeUint };
export const concat: (...parts: Uint8Array[]) => Uint8Array = pack;

export const EMPTY: Uint8Array = constant("");

/** Bytes for a module-level constant, which preload keeps in flash. */
export function constant(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeText(text: string): Uint8Array {
  const ascii = (ArrayBuffer as { fromString?(text: string): ArrayBuffer }).fromString?.(text);
  if (ascii && ascii.byteLength === text.length) return new Uint8Array(ascii);
  const bytes = encode(text);
  if (!bytes) throw invalid("the text holds half of a surrogate pair");
  return bytes;
}

export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  if (text === undefined) throw invalid("the text is not UTF-8");
  return text;
}
