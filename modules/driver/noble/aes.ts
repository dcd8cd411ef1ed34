import { cbc, cmac, ctr, gcm } from "@noble/ciphers/aes.js";
import { concat, viewOf } from "../../support/bytes.js";
import type { Aead, Cbc, Mac } from "../contract.js";
import { Fault } from "../faults.js";
import { deliver, demand, memory } from "./common.js";

const MAX_SIZE = 0xfeff;

function checkKey(key: Uint8Array): void {
  demand([16, 24, 32].includes(key.length), Fault.BadKey);
}

interface Mode {
  nonceSizes: [min: number, max: number];
  tagSizes: number[];
  /** Adds the key stream. */
  crypt(key: Uint8Array, nonce: Uint8Array, data: Uint8Array): Uint8Array;
  tagOf(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, text: Uint8Array, tagSize: number): Uint8Array;
}

function aead({ nonceSizes, tagSizes, crypt, tagOf }: Mode): Aead {
  function check(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, tagSize: number): void {
    checkKey(key);
    demand(nonce.length >= nonceSizes[0] && nonce.length <= nonceSizes[1], Fault.BadNonce);
    demand(tagSizes.includes(tagSize), Fault.BadTagLength);
    demand(aad.length <= MAX_SIZE, Fault.BadLength);
  }
  return {
    seal(output, key, nonce, aad, text, tagSize) {
      check(key, nonce, aad, tagSize);
      demand(text.length <= MAX_SIZE, Fault.BadLength);
      return deliver(output, concat(crypt(key, nonce, text), tagOf(key, nonce, aad, text, tagSize)));
    },
    open(output, key, nonce, aad, sealed, tagSize) {
      check(key, nonce, aad, tagSize);
      const size = sealed.length - tagSize;
      demand(size >= 0, Fault.NotAuthentic);
      demand(size <= MAX_SIZE, Fault.BadLength);
      demand(output.length >= size, Fault.OutputTooSmall);
      const text = crypt(key, nonce, sealed.subarray(0, size));
      const authentic = memory.equal(tagOf(key, nonce, aad, text, tagSize), sealed.subarray(size));
      if (!authentic) text.fill(0);
      demand(authentic, Fault.NotAuthentic);
      return deliver(output, text);
    },
  };
}

function block(flags: number, nonce: Uint8Array, count: number): Uint8Array {
  const bytes = new Uint8Array(16);
  bytes[0] = flags | (14 - nonce.length);
  bytes.set(nonce, 1);
  viewOf(bytes).setUint16(14, count);
  return bytes;
}

function ccmTag(key: Uint8Array, nonce: Uint8Array, aad: Uint8Array, text: Uint8Array, tagSize: number): Uint8Array {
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

/** noble has no CCM, so this is RFC 3610 on its CBC and CTR. */
export const nobleCcm: Aead = aead({
  nonceSizes: [7, 13],
  tagSizes: [4, 6, 8, 10, 12, 14, 16],
  crypt: (key, nonce, data) => ctr(key, block(0, nonce, 1)).encrypt(data),
  tagOf: ccmTag,
});

/** noble's GCM checks only whole tags, so opening encrypts again and compares. */
export const nobleGcm: Aead = aead({
  nonceSizes: [8, 256],
  tagSizes: [4, 8, 12, 13, 14, 15, 16],
  crypt: (key, nonce, data) => gcm(key, nonce).encrypt(data).subarray(0, data.length),
  tagOf: (key, nonce, aad, text, tagSize) =>
    gcm(key, nonce, aad)
      .encrypt(text)
      .subarray(text.length, text.length + tagSize),
});

export const nobleCmac: Mac = {
  compute(output, key, message) {
    checkKey(key);
    return deliver(output, cmac(message, key));
  },
};

function chained(direction: keyof Cbc): Cbc["encrypt"] {
  return (output, key, iv, data) => {
    checkKey(key);
    demand(iv.length === 16, Fault.BadNonce);
    demand(data.length % 16 === 0 && data.length <= MAX_SIZE, Fault.BadLength);
    return deliver(output, cbc(key, iv, { disablePadding: true })[direction](data));
  };
}

export const nobleCbc: Cbc = { encrypt: chained("encrypt"), decrypt: chained("decrypt") };
