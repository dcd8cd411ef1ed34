// noble has no CCM, so this is RFC 3610 on its CBC and CTR.
import { cbc, ctr } from "@noble/ciphers/aes.js";
import { concat, viewOf } from "../../support/bytes.js";
import type { Aead } from "../contract.js";
import { Fault } from "../faults.js";
import { deliver, demand, memory } from "./common.js";

const MAX_SIZE = 0xfeff;

function check(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, tagSize: number): void {
  demand([16, 24, 32].includes(key.length), Fault.BadKey);
  demand(nonce.length >= 7 && nonce.length <= 13, Fault.BadNonce);
  demand(tagSize >= 4 && tagSize <= 16 && tagSize % 2 === 0, Fault.BadTagLength);
  demand(aad.length <= MAX_SIZE, Fault.BadLength);
}

function block(flags: number, nonce: Uint8Array, count: number): Uint8Array {
  const bytes = new Uint8Array(16);
  bytes[0] = flags | (14 - nonce.length);
  bytes.set(nonce, 1);
  viewOf(bytes).setUint16(14, count);
  return bytes;
}

function tagOf(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, text: Uint8Array, tagSize: number): Uint8Array {
  const padding = (size: number): Uint8Array => new Uint8Array(-size & 15);
  const header = aad.length ? [Uint8Array.of(aad.length >> 8, aad.length), aad, padding(2 + aad.length)] : [];
  const first = block((aad.length ? 0x40 : 0) | ((tagSize - 2) << 2), nonce, text.length);
  const blocks = concat(first, ...header, text, padding(text.length));
  const mac = cbc(key, new Uint8Array(16), { disablePadding: true }).encrypt(blocks).slice(-16);
  blocks.fill(0);
  return ctr(key, block(0, nonce, 0))
    .encrypt(mac)
    .subarray(0, tagSize);
}

export const nobleCcm: Aead = {
  seal(output, key, nonce, aad, text, tagSize) {
    check(key, nonce, aad, tagSize);
    demand(text.length <= MAX_SIZE, Fault.BadLength);
    return deliver(output, concat(ctr(key, block(0, nonce, 1)).encrypt(text), tagOf(key, nonce, aad, text, tagSize)));
  },
  open(output, key, nonce, aad, sealed, tagSize) {
    check(key, nonce, aad, tagSize);
    const size = sealed.length - tagSize;
    demand(size >= 0, Fault.NotAuthentic);
    demand(size <= MAX_SIZE, Fault.BadLength);
    demand(output.length >= size, Fault.OutputTooSmall);
    const text = ctr(key, block(0, nonce, 1)).decrypt(sealed.subarray(0, size));
    const authentic = memory.equal(tagOf(key, nonce, aad, text, tagSize), sealed.subarray(size));
    if (!authentic) text.fill(0);
    demand(authentic, Fault.NotAuthentic);
    return deliver(output, text);
  },
};
