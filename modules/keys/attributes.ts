// Types, usage flags and algorithms have PSA Crypto's numbers, which is also how flash stores them.

/** A handle. Persistent keys have ids from 1 to 0x3fffffff. */
export type KeyId = number;
/** The ids below it are a device's own. Only those keys have caches. */
export const FIRST_APP_KEY = 16;

export const KeyType = Object.freeze({
  RAW_DATA: 0x1001,
  HMAC: 0x1100,
  DERIVE: 0x1200,
  PASSWORD: 0x1203,
  PASSWORD_HASH: 0x1205,
  AES: 0x2400,
  /** w0 ‖ w1 on a NIST curve */
  SPAKE2P_KEY_PAIR_SECP_R1: 0x7412,
  /** w0 ‖ L on a NIST curve */
  SPAKE2P_PUBLIC_KEY_SECP_R1: 0x4412,
  SPAKE2P_KEY_PAIR_EDWARDS: 0x7442,
  SPAKE2P_PUBLIC_KEY_EDWARDS: 0x4442,
});

export const Usage = Object.freeze({
  EXPORT: 0x0001,
  COPY: 0x0002,
  /** Only for `checkKeyUsage`, where it asks for the verifier's role. */
  DERIVE_PUBLIC: 0x0080,
  ENCRYPT: 0x0100,
  DECRYPT: 0x0200,
  SIGN_MESSAGE: 0x0400,
  VERIFY_MESSAGE: 0x0800,
  DERIVE: 0x4000,
});

export const Algorithm = Object.freeze({
  NONE: 0,
  HMAC_SHA256: 0x03800009,
  HMAC_SHA384: 0x0380000a,
  HMAC_SHA512: 0x0380000b,
  CMAC: 0x03c00200,
  CCM: 0x05500100,
  GCM: 0x05500200,
  HKDF_SHA256: 0x08000109,
  HKDF_SHA384: 0x0800010a,
  HKDF_SHA512: 0x0800010b,
  PBKDF2_SHA256: 0x08800109,
  PBKDF2_SHA384: 0x0880010a,
  PBKDF2_SHA512: 0x0880010b,
  JPAKE_SHA256: 0x0a000109,
  SPAKE2P_HMAC_SHA256: 0x0a000409,
  SPAKE2P_HMAC_SHA512: 0x0a00040b,
  SPAKE2P_CMAC_SHA256: 0x0a000509,
  SPAKE2P_CMAC_SHA512: 0x0a00050b,
  SPAKE2P_MATTER: 0x0a000609,
  // PSA has neither CPace nor SRP, so these have its bit for a vendor's algorithm.
  CPACE_SHA256: 0x8a000109,
  CPACE_SHA384: 0x8a00010a,
  CPACE_SHA512: 0x8a00010b,
  SRP6A_SHA512: 0x8a00030b,
});

export interface KeyAttributes {
  /** With an id the key is persistent; without, it lasts until it is destroyed or the program ends. */
  id?: KeyId;
  type: number;
  /** Left out, it follows from the key's data. */
  bits?: number;
  /** `Usage` flags. Left out, the key permits nothing. */
  usage?: number;
  /** The one algorithm that the key may be used with, or a wildcard from `withTagAtLeast`. */
  algorithm?: number;
}

export interface KeyInfo extends Required<KeyAttributes> {
  persistent: boolean;
}
