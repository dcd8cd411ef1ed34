// Types, usage flags and algorithms have PSA Crypto's numbers, which is also how flash stores them.

/** A handle. Persistent keys have ids from 1 to 0x3fffffff; commissioning keeps 1 to 15 for itself. */
export type KeyId = number;

export const KeyType = Object.freeze({
  RAW_DATA: 0x1001,
  DERIVE: 0x1200,
  /** w0 ‖ w1 */
  SPAKE2P_KEY_PAIR_SECP_R1: 0x7412,
  /** w0 ‖ L */
  SPAKE2P_PUBLIC_KEY_SECP_R1: 0x4412,
});

export const Usage = Object.freeze({
  EXPORT: 0x0001,
  DERIVE: 0x4000,
});

export const Algorithm = Object.freeze({
  NONE: 0,
  HKDF_SHA256: 0x08000109,
  SPAKE2P_MATTER: 0x0a000609,
});

export interface KeyAttributes {
  /** With an id the key is persistent; without, it lasts until it is destroyed or the program ends. */
  id?: KeyId;
  type: number;
  /** Left out, it follows from the key's data. */
  bits?: number;
  /** `Usage` flags. Left out, the key permits nothing. */
  usage?: number;
  /** The one algorithm that the key may be used with. */
  algorithm?: number;
}

export interface KeyInfo extends Required<KeyAttributes> {
  persistent: boolean;
}
