// Inputs that are chosen to cost a parser the most heap or time, and seeded mutations of any input.
import { bytes } from "./harness.js";

export const join = (...parts) => new Uint8Array(Buffer.concat(parts.map((part) => Buffer.from(part))));
const times = (count, part) => join(...Array.from({ length: count }, (_, i) => part(i)));
const repeated = (hex, room) => bytes(hex.repeat(Math.floor((2 * room) / hex.length)));

export function mutated(random, original) {
  const result = [...original];
  for (let count = random.below(4); count--;) {
    const at = random.below(result.length + 1);
    random.pick([
      () => (result[at] ^= 1 << random.below(8)),
      () => (result[at] = random.pick([0, 1, 0x15, 0x18, 0x7f, 0x80, 0xff])),
      () => result.splice(at, 1 + random.below(8)),
      () => result.splice(at, 0, ...random.bytes(1 + random.below(8))),
      () => result.splice(at, 0, ...result.slice(at, at + random.below(40))),
      () => (result.length = at),
    ])();
  }
  return Uint8Array.from(result);
}

/** Tags from here up mean nothing in any message of ours. */
const FREE_TAG = 8;

/** Members of `size` bytes with context tags, in as many structures as the tags' range makes necessary. */
function tagged(room, size, member) {
  const count = Math.min(200, Math.floor((room - 6) / size / 2));
  return times(2, (group) => join([0x35, FREE_TAG + group], times(count, member), [0x18]));
}

/** Well-formed TLV members that no reader knows, which fill up to `room` bytes. */
export const COSTLY_TLV = {
  "empty byte strings": (room) => tagged(room, 3, (tag) => [0x30, tag, 0]),
  "empty structures": (room) => tagged(room, 3, (tag) => [0x35, tag, 0x18]),
  booleans: (room) => tagged(room, 2, (tag) => [0x29, tag]),
  "every tag at the top": (room) => times(Math.min(256 - FREE_TAG, Math.floor(room / 3)), (i) => [0x30, 255 - i, 0]),
  "deep structures": (room) =>
    times(Math.floor(room / 11), (i) => [0x35, FREE_TAG + i, ...bytes("35ff35ff29ff181818")]),
  "a list of nulls": (room) => join([0x36, FREE_TAG], repeated("14", room - 3), [0x18]),
  "one long string": (room) => join([0x2d, FREE_TAG, (room - 4) % 256, (room - 4) >> 8], repeated("61", room - 4)),
};

/** The structure with such members added, at most `size` bytes long. */
export const padded = (tlv, members, size) => join(tlv.subarray(0, -1), members(size - tlv.length), [0x18]);

const lengthOf = ({ length }) => (length < 128 ? [length] : [128 + (length % 128), length >> 7]);

/** A protobuf field that holds bytes or a message. Its number is from 1 to 2,047. */
export const field = (number, body) => join(lengthOf({ length: 8 * number + 2 }), lengthOf(body), body);

/** Protobuf fields that no reader knows: as many as a level may have beside `known` others, and more. */
export const COSTLY_PROTOBUF = {
  "as many as may be": (known) => times(16 - known, (i) => field(100 + i, [])),
  "the longest numbers": (known) => times(16 - known, () => bytes("a086808080808080800" + "0ffffffffffffffffff01")),
  "too many": () => times(100, (i) => field(100 + i, [])),
};
