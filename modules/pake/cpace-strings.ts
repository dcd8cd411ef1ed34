// The string functions of CPace (draft-irtf-cfrg-cpace-21, appendix A), and RFC 9380's expand_message_xmd.
// Each gives its pieces instead of joining them, so that a secret among them is never copied.
import type { HashName } from "../driver/contract.js";
import { hashSize } from "../keys/policy.js";
import { concat, encodeText } from "../support/bytes.js";
import type { Party } from "./protocol.js";

/** Each item after its length in LEB128. Items are below 16,384 bytes. */
export function lvCat(...items: Uint8Array[]): Uint8Array[] {
  return items.flatMap((item) => [
    item.length < 0x80 ? Uint8Array.of(item.length) : Uint8Array.of(item.length | 0x80, item.length >> 7),
    item,
  ]);
}

/** "oc", then the lexicographically larger first. For public strings only. */
export function oCat(a: Uint8Array, b: Uint8Array): Uint8Array[] {
  const at = a.findIndex((byte, i) => byte !== b[i]);
  const aIsLarger = at >= 0 && (at >= b.length || a[at] > b[at]);
  return [encodeText("oc"), ...(aIsLarger ? [a, b] : [b, a])];
}

export function blockSize(hash: HashName): number {
  return hash === "sha256" ? 64 : 128;
}

export function generatorString(
  hash: HashName,
  DSI: Uint8Array,
  PRS: Uint8Array,
  CI: Uint8Array,
  sid: Uint8Array,
): Uint8Array[] {
  const used = lvCat(DSI, PRS).reduce((sum, piece) => sum + piece.length, 0);
  return lvCat(DSI, PRS, new Uint8Array(Math.max(0, blockSize(hash) - used - 1)), CI, sid);
}

export function digestOf({ crypto, secrets }: Party, hash: HashName, pieces: Uint8Array[]): Uint8Array {
  const digest = secrets.allocate(hashSize(hash));
  const running = crypto.use(hash).start();
  for (const piece of pieces) running.update(piece);
  running.finish(digest);
  return digest;
}

export function expandMessage(
  party: Party,
  hash: HashName,
  message: Uint8Array[],
  DST: Uint8Array,
  size: number,
): Uint8Array {
  const suffix = concat(DST, Uint8Array.of(DST.length));
  const b0 = digestOf(party, hash, [new Uint8Array(blockSize(hash)), ...message, Uint8Array.of(0, size, 0), suffix]);
  const output = party.secrets.allocate(size + b0.length);
  let b = party.secrets.allocate(b0.length);
  for (let i = 1, at = 0; at < size; i++, at += b.length) {
    for (let j = 0; j < b.length; j++) b[j] ^= b0[j];
    output.set((b = digestOf(party, hash, [b, Uint8Array.of(i), suffix])), at);
  }
  return output.subarray(0, size);
}
