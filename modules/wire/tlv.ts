// Matter TLV, as far as messages need it: structures whose members have context tags.
import { constant, encodeText, pack, readInt32, readUint } from "../support/bytes.js";
import { PakeError } from "../support/error.js";

const MAX_DEPTH = 4;
/** So that 16 bits tell where a member starts. */
const MAX_SIZE = 0xffff;
const CONTEXT_TAGS = 256;
/** Our messages have no tag from here up, so they get by with a short table. */
const USUAL_TAGS = 24;
const TAG_SIZES = constant("0001020402040608");

const enum Type {
  Unsigned = 0x04,
  False = 0x08,
  True = 0x09,
  Text = 0x0c,
  Bytes = 0x10,
  Null = 0x14,
  Structure = 0x15,
  End = 0x18,
  /** Added to a type. */
  ContextTag = 0x20,
}

/**
 * The first byte of each thing that the most frequent messages hold. A member's tag follows it, and then any length,
 * in one byte if it is short and in two if it is long. With these a device spares those messages the general functions.
 */
export const enum Control {
  Structure = Type.Structure,
  End = Type.End,
  InnerStructure = Type.ContextTag | Type.Structure,
  Uint16 = Type.ContextTag | Type.Unsigned | 1,
  Uint32 = Type.ContextTag | Type.Unsigned | 2,
  ShortText = Type.ContextTag | Type.Text,
  ShortBytes = Type.ContextTag | Type.Bytes,
  LongBytes = Type.ContextTag | Type.Bytes | 1,
}

/** The members of a structure, with tags from 1 up. Those that are undefined are left out. */
export type Members = readonly (number | boolean | string | Uint8Array | Members | undefined)[];

/** Numbers are whole, from 0 to 2^32 − 1. */
export function encodeTlv(members: Members): Uint8Array {
  const parts: Parts = [1, Type.Structure];
  addMembers(parts, members);
  return pack(parts, 1, Type.End);
}

/** For `pack`. */
type Parts = (number | Uint8Array)[];

/** A member starts with its type and its tag, a byte each. A number or a length follows, whose width is in the type. */
function addMembers(parts: Parts, members: Members): void {
  for (let i = 0; i < members.length; i++) {
    const value = members[i];
    const start = Type.ContextTag | ((i + 1) << 8);
    if (typeof value === "number") {
      const width = value < 0x100 ? 1 : value < 0x10000 ? 2 : 4;
      parts.push(2, start | Type.Unsigned | (width >> 1), width, value);
    } else if (value instanceof Uint8Array || typeof value === "string") {
      const isText = typeof value === "string";
      const bytes = isText ? encodeText(value) : value;
      const size = bytes.length;
      const width = size < 0x100 ? 1 : size < 0x10000 ? 2 : 4;
      parts.push(2, start | (isText ? Type.Text : Type.Bytes) | (width >> 1), width, size, bytes);
    } else if (typeof value === "boolean") parts.push(2, start | (value ? Type.True : Type.False));
    else if (value) {
      parts.push(2, start | Type.Structure);
      addMembers(parts, value);
      parts.push(1, Type.End);
    }
  }
}

export function malformed(cause: string): PakeError {
  return new PakeError("PROTOCOL_ERROR", `malformed message: ${cause}`);
}

/** Null stands for a member of a type that no message of ours has. Text stays bytes until it is asked for. */
type Value = number | boolean | Uint8Array | Structure | null;

/**
 * One level of a message. It keeps only where its members start, and makes a value when one is asked for, so it takes
 * at most 512 bytes whatever the peer sent. The message must stay as it is while it is read.
 */
export class Structure {
  /** What comes after the structure. */
  readonly end: number;
  /** By tag. No member starts at 0. */
  private starts = new Uint16Array(USUAL_TAGS);

  constructor(
    private readonly message: Uint8Array,
    firstMember: number,
  ) {
    this.end = passMembers(message, firstMember, 1, this);
  }

  /** For `passMembers`. */
  note(tag: number, start: number): void {
    if (tag >= this.starts.length) {
      const usual = this.starts;
      this.starts = new Uint16Array(CONTEXT_TAGS);
      this.starts.set(usual);
    }
    if (this.starts[tag]) throw malformed(`field ${tag} appears twice`);
    this.starts[tag] = start;
  }

  has(tag: number): boolean {
    return this.starts[tag] > 0;
  }

  value(tag: number): Value | undefined {
    const start = this.starts[tag];
    if (!start) return undefined;
    const { message } = this;
    const type = message[start] & 0x1f;
    const at = start + 2;
    if (type > Type.Null) return new Structure(message, at);
    if (type === Type.False || type === Type.True) return type === Type.True;
    const width = 1 << (type & 3);
    if (type >= Type.Unsigned && type < Type.False) return numberAt(message, at, width);
    if (type < Type.Text || type === Type.Null) return null;
    return message.subarray(at + width, at + width + numberAt(message, at, width));
  }

  number(tag: number, min = 0, max = 0xffffffff): number {
    const value = this.value(tag);
    if (typeof value === "number" && value >= min && value <= max) return value;
    throw malformed(`field ${tag} must be a number from ${min} to ${max}`);
  }

  boolean(tag: number): boolean {
    const value = this.value(tag);
    if (typeof value === "boolean") return value;
    throw malformed(`field ${tag} must be true or false`);
  }

  /** A view of the message's bytes. */
  bytes(tag: number, min = 0, max = 0xffff): Uint8Array {
    const value = this.value(tag);
    const size = value instanceof Uint8Array ? value.length : -1;
    if (size >= min && size <= max) return value as Uint8Array;
    throw malformed(`field ${tag} must be ${min} to ${max} bytes`);
  }

  structure(tag: number): Structure {
    const value = this.value(tag);
    if (value instanceof Structure) return value;
    throw malformed(`field ${tag} must be a structure`);
  }
}

/** Passes over members that it has no use for, as later versions of Matter add some. */
export function decodeTlv(bytes: Uint8Array): Structure {
  if (bytes[0] !== Type.Structure) throw malformed("it does not start with a TLV structure");
  if (bytes.length > MAX_SIZE) throw malformed(`it is longer than ${MAX_SIZE} bytes`);
  const root = new Structure(bytes, 1);
  if (root.end !== bytes.length) throw malformed("bytes follow its end");
  return root;
}

/** The bytes in a payload's field 1. It is quick if they are short, and there is nothing else. */
export function firstBytesIn(payload: Uint8Array): Uint8Array {
  const end = payload.length - 1;
  const start = Control.Structure | (Control.ShortBytes << 8) | (1 << 16) | ((end - 4) << 24);
  if (end >= 4 && end < 0x104 && readInt32(payload, 0) === start && payload[end] === Control.End)
    return payload.subarray(4, end);
  return decodeTlv(payload).bytes(1);
}

function numberAt(bytes: Uint8Array, at: number, width: number): number {
  return width < 8 ? readUint(bytes, at, width) : readUint(bytes, at, 4) + 0x100000000 * readUint(bytes, at + 4, 4);
}

/** Checks the form of all up to the end of a structure, and returns what comes after. It allocates nothing. */
function passMembers(bytes: Uint8Array, at: number, depth: number, reader?: Structure): number {
  const size = bytes.length;
  while (at < size) {
    const control = bytes[at];
    if (control === Type.End) return at + 1;
    if (reader && (control & 0xe0) === Type.ContextTag && at + 1 < size) {
      reader.note(bytes[at + 1], at);
      at += 2;
    } else {
      // The top three bits choose the tag's size.
      at += 1 + TAG_SIZES[control >> 5];
    }

    const type = control & 0x1f;
    if (type >= Type.End) throw malformed(`${type} is no TLV type`);
    if (type > Type.Null) {
      if (depth === MAX_DEPTH) throw malformed(`it nests deeper than ${MAX_DEPTH}`);
      at = passMembers(bytes, at, depth + 1);
    } else if (type !== Type.Null && type !== Type.False && type !== Type.True) {
      const width = 1 << (type & 3);
      if (at + width > size) break;
      at += type < Type.Text ? width : width + numberAt(bytes, at, width);
    }
  }
  throw malformed("it is cut short");
}
