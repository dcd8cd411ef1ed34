// As much of protobuf's wire format as Espressif's messages use. Reading never recurses: a caller opens each level.
import { concat, EMPTY } from "../support/bytes.js";
import { PakeError } from "../support/error.js";

/** Espressif's messages have at most four. */
const MAX_FIELDS = 16;
const MAX_VARINT_SIZE = 10;

const enum Wire {
  Varint = 0,
  Fixed64 = 1,
  Bytes = 2,
  Fixed32 = 5,
}

export function malformed(cause: string): PakeError {
  return new PakeError("PROTOCOL_ERROR", `the message ${cause}`);
}

/**
 * One level of a message. A field that is left out reads as zero or empty, and of a repeated one the last counts.
 * It keeps only where each value starts, so the message must stay as it is while it is read.
 */
export class Fields {
  readonly #bytes: Uint8Array;
  /** Each field's tag, and then where its value starts. */
  readonly #found: number[] = [];
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    for (let count = 0; this.#at < bytes.length; count++) {
      if (count === MAX_FIELDS) throw malformed(`has more than ${MAX_FIELDS} fields`);
      const tag = this.#varint();
      const wire = tag & 7;
      if (tag < 8) throw malformed("has a field numbered 0");
      if (wire === Wire.Varint || wire === Wire.Bytes) {
        this.#found.push(tag, this.#at);
        const number = this.#varint();
        if (wire === Wire.Bytes) this.#pass(number);
      } else if (wire === Wire.Fixed32 || wire === Wire.Fixed64) this.#pass(wire === Wire.Fixed32 ? 4 : 8);
      else throw malformed("has a field of an unknown kind");
    }
  }

  number(field: number): number {
    return this.#seek(field, Wire.Varint) ? this.#varint() : 0;
  }

  /** A view of the message. */
  bytes(field: number): Uint8Array {
    if (!this.#seek(field, Wire.Bytes)) return EMPTY;
    const size = this.#varint();
    return this.#bytes.subarray(this.#at, this.#at + size);
  }

  message(field: number): Fields {
    return new Fields(this.bytes(field));
  }

  /** Moves to the field's value, if the message has the field. */
  #seek(field: number, wire: Wire): boolean {
    const found = this.#found;
    for (let i = found.length - 2; i >= 0; i -= 2) {
      if (found[i] >>> 3 !== field) continue;
      if ((found[i] & 7) !== wire)
        throw malformed(`has no ${wire === Wire.Varint ? "number" : "bytes"} in its field ${field}`);
      this.#at = found[i + 1];
      return true;
    }
    return false;
  }

  /** The low 32 bits, as protobuf reads a field of that width. */
  #varint(): number {
    let value = 0;
    for (let i = 0; i < MAX_VARINT_SIZE; i++) {
      if (this.#at === this.#bytes.length) throw malformed("is cut short");
      const byte = this.#bytes[this.#at++];
      if (i < 5) value |= (byte & 0x7f) << (7 * i);
      if (byte < 0x80) return value >>> 0;
    }
    throw malformed(`has a number of more than ${MAX_VARINT_SIZE} bytes`);
  }

  #pass(size: number): void {
    if (size > this.#bytes.length - this.#at) throw malformed("is cut short");
    this.#at += size;
  }
}

function pushVarint(bytes: number[], value: number): void {
  const isNegative = value < 0;
  for (value >>>= 0; value >= 0x80; value >>>= 7) bytes.push(0x80 | (value & 0x7f));
  // A negative int32 has its sign carried through 64 bits.
  if (isNegative) bytes.push(0xf0 | value, 0xff, 0xff, 0xff, 0xff, 1);
  else bytes.push(value);
}

/** Takes each field's number and then its value: an int32, bytes, or a message from `encode`. Undefined is left out. */
export function encode(...fields: (number | Uint8Array | undefined)[]): Uint8Array {
  const parts: Uint8Array[] = [];
  let head: number[] = [];
  for (let i = 0; i < fields.length; i += 2) {
    const value = fields[i + 1];
    if (value === undefined) continue;
    const isNumber = typeof value === "number";
    pushVarint(head, ((fields[i] as number) << 3) | (isNumber ? Wire.Varint : Wire.Bytes));
    pushVarint(head, isNumber ? value : value.length);
    if (isNumber) continue;
    parts.push(new Uint8Array(head), value);
    head = [];
  }
  return concat(...parts, new Uint8Array(head));
}
