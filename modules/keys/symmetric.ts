// MACs and authenticated encryption, by handle.
import type { Aead } from "../driver/contract.js";
import { withSecrets } from "../driver/secrets.js";
import { checkBytes, PakeError } from "../support/error.js";
import { Algorithm, type KeyId, Usage } from "./attributes.js";
import { baseOf, hashOf, tagSizeOf, wholeTagSize } from "./policy.js";
import type { KeyStore } from "./store.js";

const MAX_SIZE = 0xfeff;

function withTag<T>(
  keys: KeyStore,
  key: KeyId,
  algorithm: number,
  usage: number,
  message: Uint8Array,
  use: (tag: Uint8Array) => T,
): T {
  const { material } = keys.use(key, algorithm, usage);
  checkBytes("a message", message, 0, MAX_SIZE);
  return withSecrets(keys.crypto.memory, (secrets) => {
    const tag = secrets.allocate(wholeTagSize(algorithm));
    keys.crypto
      .use(baseOf(algorithm) === Algorithm.CMAC ? "aes-cmac" : `hmac-${hashOf(algorithm)}`)
      .compute(tag, material, message);
    return use(tag.subarray(0, tagSizeOf(algorithm)));
  });
}

export function computeMac(keys: KeyStore, key: KeyId, algorithm: number, message: Uint8Array): Uint8Array {
  return withTag(keys, key, algorithm, Usage.SIGN_MESSAGE, message, (tag) => new Uint8Array(tag));
}

/** Throws INVALID_SIGNATURE unless the tag is right. */
export function verifyMac(keys: KeyStore, key: KeyId, algorithm: number, message: Uint8Array, tag: Uint8Array): void {
  checkBytes("a tag", tag, 0, MAX_SIZE);
  if (
    !withTag(keys, key, algorithm, Usage.VERIFY_MESSAGE, message, (expected) => keys.crypto.memory.equal(expected, tag))
  )
    throw new PakeError("INVALID_SIGNATURE", "the message is not authentic");
}

function aeadFor(keys: KeyStore, algorithm: number, nonce: Uint8Array, aad: Uint8Array, data: Uint8Array): Aead {
  checkBytes("a nonce", nonce, 1, 256);
  checkBytes("the associated data", aad, 0, MAX_SIZE);
  checkBytes("a message", data, 0, MAX_SIZE + 16);
  return keys.crypto.use(baseOf(algorithm) === Algorithm.CCM ? "aes-ccm" : "aes-gcm");
}

/** Gives the ciphertext, then the tag. A nonce must never come twice with one key. */
export function encrypt(
  keys: KeyStore,
  key: KeyId,
  algorithm: number,
  nonce: Uint8Array,
  aad: Uint8Array,
  text: Uint8Array,
): Uint8Array {
  const { material } = keys.use(key, algorithm, Usage.ENCRYPT);
  const aead = aeadFor(keys, algorithm, nonce, aad, text);
  const sealed = new Uint8Array(text.length + tagSizeOf(algorithm));
  aead.seal(sealed, material, nonce, aad, text, tagSizeOf(algorithm));
  return sealed;
}

export function decrypt(
  keys: KeyStore,
  key: KeyId,
  algorithm: number,
  nonce: Uint8Array,
  aad: Uint8Array,
  sealed: Uint8Array,
): Uint8Array {
  const { material } = keys.use(key, algorithm, Usage.DECRYPT);
  const aead = aeadFor(keys, algorithm, nonce, aad, sealed);
  const text = new Uint8Array(Math.max(0, sealed.length - tagSizeOf(algorithm)));
  aead.open(text, material, nonce, aad, sealed, tagSizeOf(algorithm));
  return text;
}
