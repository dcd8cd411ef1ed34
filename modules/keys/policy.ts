// Which key may be used how. Everything here follows from attributes alone.
import type { HashName } from "../driver/contract.js";
import { checkRange, invalid, PakeError } from "../support/error.js";
import { Algorithm, type KeyInfo, KeyType, Usage } from "./attributes.js";
import { isKeyPair, isSpake2p } from "./material.js";

const TAG_BITS = 0x003f0000;
const AT_LEAST = 0x00008000;
const MAX_JPAKE_SIZE = 128;
/** An SRP server's key is a salt, and then a verifier in RFC 5054's group of 3,072 bits. */
export const SRP_SALT_SIZE = 16;
export const SRP_RECORD_SIZE = SRP_SALT_SIZE + 3072 / 8;

const enum Category {
  Mac = 0x03,
  Aead = 0x05,
  Derivation = 0x08,
}

export function hashOf(algorithm: number): HashName {
  return (algorithm & 0xff) === 0x09 ? "sha256" : (algorithm & 0xff) === 0x0a ? "sha384" : "sha512";
}

export function hashSize(hash: HashName): number {
  return hash === "sha256" ? 32 : hash === "sha384" ? 48 : 64;
}

/** A MAC or an AEAD with its whole tag; any other algorithm as it is. */
export function baseOf(algorithm: number): number {
  const category = algorithm >>> 24;
  if (category !== Category.Mac && category !== Category.Aead) return algorithm;
  return (algorithm & ~(TAG_BITS | AT_LEAST)) | (category === Category.Aead ? 16 << 16 : 0);
}

export function wholeTagSize(algorithm: number): number {
  return algorithm & 0xff ? hashSize(hashOf(algorithm)) : 16;
}

export function tagSizeOf(algorithm: number): number {
  return (algorithm & TAG_BITS) >> 16 || (algorithm >>> 24 === Category.Mac ? wholeTagSize(algorithm) : 0);
}

/** A MAC or an AEAD whose tag is shortened to so many bytes. */
export function withTagSize(algorithm: number, size: number): number {
  if (algorithm >>> 24 !== Category.Mac && algorithm >>> 24 !== Category.Aead)
    throw invalid("only a MAC or an AEAD has a tag");
  checkRange("a tag's size", size, 1, 63);
  return (baseOf(algorithm) & ~TAG_BITS) | (size << 16);
}

/** For a key's policy: the wildcard that permits that tag size, and any longer. */
export function withTagAtLeast(algorithm: number, size: number): number {
  return withTagSize(algorithm, size) | AT_LEAST;
}

function permits(policy: number, algorithm: number): boolean {
  if (baseOf(policy) !== baseOf(algorithm)) return false;
  return policy & AT_LEAST
    ? tagSizeOf(algorithm) >= tagSizeOf(policy)
    : !(algorithm & AT_LEAST) && tagSizeOf(algorithm) === tagSizeOf(policy);
}

/** What both policies permit. */
export function narrower(a: number, b: number): number {
  if (permits(a, b)) return b;
  if (permits(b, a)) return a;
  if (a === Algorithm.NONE || b === Algorithm.NONE) return Algorithm.NONE;
  throw invalid("the two policies have no algorithm in common");
}

function isSpecific(algorithm: number): boolean {
  const base = baseOf(algorithm);
  const size = tagSizeOf(algorithm);
  if (
    !base ||
    algorithm !== algorithm >>> 0 ||
    algorithm & AT_LEAST ||
    !Object.values<number>(Algorithm).includes(base)
  )
    return false;
  if (base === Algorithm.GCM) return size === 4 || size === 8 || (size >= 12 && size <= 16);
  if (base === Algorithm.CCM) return size >= 4 && size <= 16 && size % 2 === 0;
  return base >>> 24 !== Category.Mac || (size >= 4 && size <= wholeTagSize(base));
}

export function isSpake2pAlgorithm(algorithm: number): boolean {
  return algorithm >= Algorithm.SPAKE2P_HMAC_SHA256 && algorithm <= Algorithm.SPAKE2P_MATTER;
}

export function isDerivation(algorithm: number): boolean {
  return algorithm >>> 24 === Category.Derivation;
}

function rolesOf(algorithm: number): number {
  const category = algorithm >>> 24;
  if (category === Category.Mac) return Usage.SIGN_MESSAGE | Usage.VERIFY_MESSAGE;
  if (category === Category.Aead) return Usage.ENCRYPT | Usage.DECRYPT;
  return Usage.DERIVE | (isSpake2pAlgorithm(algorithm) ? Usage.DERIVE_PUBLIC : 0);
}

function fits({ type, bits }: KeyInfo, algorithm: number, usage: number): boolean {
  if (isSpake2pAlgorithm(algorithm))
    return (
      isSpake2p(type) &&
      (usage === Usage.DERIVE_PUBLIC || isKeyPair(type)) &&
      (algorithm !== Algorithm.SPAKE2P_MATTER || bits === 256)
    );
  const category = algorithm >>> 24;
  if (category === Category.Mac || category === Category.Aead)
    return type === (algorithm & 0xff ? KeyType.HMAC : KeyType.AES);
  if (algorithm === Algorithm.JPAKE_SHA256 && bits > 8 * MAX_JPAKE_SIZE) return false;
  if (algorithm === Algorithm.SRP6A_SHA512 && type === KeyType.PASSWORD_HASH) return bits === 8 * SRP_RECORD_SIZE;
  if (!isDerivation(algorithm)) return type === KeyType.PASSWORD || type === KeyType.PASSWORD_HASH;
  return type === KeyType.DERIVE || (type === KeyType.PASSWORD && algorithm >= Algorithm.PBKDF2_SHA256);
}

/** PSA's psa_check_key_usage, which every operation also goes through. */
export function checkUse(key: KeyInfo, algorithm: number, usage: number): void {
  if (usage === Usage.EXPORT || usage === Usage.COPY) {
    if (algorithm !== Algorithm.NONE) throw invalid("exporting and copying go with no algorithm");
  } else {
    if (!isSpecific(algorithm))
      throw invalid("the algorithm is unknown, a wildcard, or has a tag size that it cannot have");
    if (usage & (usage - 1) || !(usage & rolesOf(algorithm)))
      throw invalid("the usage must be one flag, and a role of the algorithm");
    if (!fits(key, algorithm, usage))
      throw invalid(`the type or size of key ${key.id} does not fit the algorithm in this role`);
    if (!permits(key.algorithm, algorithm))
      throw new PakeError("NOT_PERMITTED", `key ${key.id} is for another algorithm`);
  }
  if (!(key.usage & (usage === Usage.DERIVE_PUBLIC ? Usage.DERIVE : usage)))
    throw new PakeError("NOT_PERMITTED", `the usage flags of key ${key.id} forbid this`);
}
