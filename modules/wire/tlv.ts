// Matter TLV, as far as messages need it: structures whose members have context tags.
import { concat, encodeText, viewOf } from "../support/bytes.js";
import { PakeError } from "../support/error.js";

const MAX_DEPTH = 4;

const enum Type {
  Unsigned = 0x04,
  False = 0x08,
  True = 0x09,
  Text = 0x0c,
  Bytes = 0x10,
  Null = 0x14,
  Structure = 0x15,
  End = 0x18,
}
const CONTEXT_TAG = 0x20;

/** The members of a structure, with tags from 1 up. Those that are undefined are left out. */
export type Members = readonly (number | boolean | string | Uint8Array | Members | undefined)[];

/** Numbers are whole, from 0 to 2^32 − 1. */
export function encodeTlv(members: Members): Uint8Array {
  const parts: Uint8Array[] = [];
  const pending: number[] = [Type.Structure];
  addMembers(parts, pending, members);
  parts.push(new Uint8Array(pending));
  return concat(...parts);
}

function addMembers(parts: Uint8Array[], pending: number[], members: Members): void {
  for (let tag = 1; tag <= members.length; tag++) {
    const value = members[tag - 1];
    if (value === undefined) continue;
    if (typeof value === "boolean") pending.push(CONTEXT_TAG | (value ? Type.True : Type.False), tag);
    else if (typeof value === "number") addNumber(pending, Type.Unsigned, tag, value);
    else if (typeof value === "string" || value instanceof Uint8Array) {
      const bytes = typeof value === "string" ? encodeText(value) : value;
      addNumber(pending, bytes === value ? Type.Bytes : Type.Text, tag, bytes.length);
      parts.push(new Uint8Array(pending), bytes);
      pending.length = 0;
    } else {
      pending.push(CONTEXT_TAG | Type.Structure, tag);
      addMembers(parts, pending, value);
    }
  }
  pending.push(Type.End);
}

function addNumber(pending: number[], type: Type, tag: number, value: number): void {
  if (value < 0x100) pending.push(CONTEXT_TAG | type, tag, value);
  else if (value < 0x10000) pending.push(CONTEXT_TAG | type | 1, tag, value, value >> 8);
  else pending.push(CONTEXT_TAG | type | 2, tag, value, value >> 8, value >> 16, value >> 24);
}

export function malformed(cause: string): PakeError {
  return new PakeError("PROTOCOL_ERROR", `malformed message: ${cause}`);
}

/** Null stands for a member of a type that no message of ours has. Text stays bytes until it is asked for. */
type Value = number | boolean | Uint8Array | Structure | null;

export class Structure {
  /** By tag. */
  readonly values: Value[] = [];

  has(tag: number): boolean {
    return this.values[tag] !== undefined;
  }

  number(tag: number, min = 0, max = 0xffffffff): number {
    const value = this.values[tag];
    if (typeof value === "number" && value >= min && value <= max) return value;
    throw malformed(`field ${tag} must be a number from ${min} to ${max}`);
  }

  boolean(tag: number): boolean {
    const value = this.values[tag];
    if (typeof value === "boolean") return value;
    throw malformed(`field ${tag} must be true or false`);
  }

  /** A view of the message's bytes. */
  bytes(tag: number, min = 0, max = 0xffff): Uint8Array {
    const value = this.values[tag];
    if (value instanceof Uint8Array && value.length >= min && value.length <= max) return value;
    throw malformed(`field ${tag} must be ${min} to ${max} bytes`);
  }

  structure(tag: number): Structure {
    const value = this.values[tag];
    if (value instanceof Structure) return value;
    throw malformed(`field ${tag} must be a structure`);
  }
}

/** Passes over members that it has no use for, as later versions of Matter add some. */
export function decodeTlv(bytes: Uint8Array): Structure {
  if (bytes[0] !== Type.Structure) throw malformed("it does not start with a TLV structure");
  const view = viewOf(bytes);
  const size = bytes.length;
  const root = new Structure();
  const open = [root];
  let at = 1;
  while (open.length) {
    if (at >= size) throw malformed("it is cut short");
    const control = bytes[at];
    if (control === Type.End) {
      at++;
      open.pop();
      continue;
    }
    const type = control & 0x1f;
    const tag = bytes[at + 1];
    const { values } = open[open.length - 1];
    // The top three bits choose the tag's size: none, 1, 2, 4, 2, 4, 6 or 8 bytes.
    at += 1 + ((0x86424210 >>> (4 * (control >> 5))) & 15);

    let value: Value = null;
    if (type >= Type.End) throw malformed(`${type} is no TLV type`);
    if (type >= Type.Structure) {
      if (open.push((value = new Structure())) > MAX_DEPTH) throw malformed(`it nests deeper than ${MAX_DEPTH}`);
    } else if (type === Type.False || type === Type.True) value = type === Type.True;
    else if (type !== Type.Null) {
      const width = 1 << (type & 3);
      if (at + width > size) throw malformed("it is cut short");
      let number = width === 1 ? bytes[at] : width === 2 ? view.getUint16(at, true) : view.getUint32(at, true);
      if (width === 8) number += view.getUint32(at + 4, true) * 2 ** 32;
      at += width;
      if (type >= Type.Text) {
        if (number > size - at) throw malformed("it is cut short");
        value = bytes.subarray(at, (at += number));
      } else if (type >= Type.Unsigned && type < Type.False) value = number;
    }
    if ((control & 0xe0) !== CONTEXT_TAG) continue;
    if (values[tag] !== undefined) throw malformed(`field ${tag} appears twice`);
    values[tag] = value;
  }
  if (at !== size) throw malformed("bytes follow its end");
  return root;
}
