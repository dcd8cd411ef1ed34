import { Algorithm } from "../keys/attributes.js";
import { CURVES } from "../keys/material.js";
import { constant, EMPTY, encodeText } from "../support/bytes.js";
import { type CipherSuite, transcriptOf } from "./protocol.js";
import { type KeySchedule, type Spake2pCurve, Spake2pSuite } from "./spake2p.js";

export const P256: Spake2pCurve = Object.freeze({
  ...CURVES.p256,
  M: constant(
    "04886e2f97ace46e55ba9dd7242579f2993b64e16ef3dcab95afd497333d8fa12f" +
      "5ff355163e43ce224e0b0e65ff02ac8e5c7be09419c785e0ca547d55a12e2d20",
  ),
  N: constant(
    "04d8bbd6c639c62937b04d997f38c3770719c629d7014d49a24b4f98baa1292b49" +
      "07d60aa6bfade45008a636337f5168c64d9bd36034808cd564490b1e656edbe7",
  ),
});

export const CONFIRMATION_KEYS: Uint8Array = encodeText("ConfirmationKeys");

const DRAFT_01 = Object.freeze<KeySchedule>({
  algorithm: Algorithm.SPAKE2P_MATTER,
  confirmationSize: 32,
  derive({ crypto, secrets }, TT) {
    const { 5: X, 6: Y } = TT;
    // Ka ‖ Ke, KcA ‖ KcB, cA and cB share one buffer, as a view costs less than a secret.
    const keys = secrets.allocate(128);
    const cA = keys.subarray(64, 96);
    const cB = keys.subarray(96);
    const hmac = crypto.use("hmac-sha256");
    crypto.use("sha256").digest(keys, transcriptOf(secrets, TT));
    crypto.use("hkdf-sha256").derive(keys.subarray(32, 64), keys.subarray(0, 16), EMPTY, CONFIRMATION_KEYS);
    hmac.compute(cA, keys.subarray(32, 48), Y);
    hmac.compute(cB, keys.subarray(48, 64), X);
    return { confirmP: cA, confirmV: cB, shared: keys.subarray(16, 32) };
  },
});

/** SPAKE2+ on P-256 with the key schedule of draft 01, which Matter kept. The shared key is 16 bytes. */
export const spake2pMatter: CipherSuite = new Spake2pSuite(P256, DRAFT_01);
