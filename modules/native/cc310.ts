import type { CryptoHost, Driver } from "../driver/contract.js";
import { call, nativeDriverOf } from "../driver/c-calls.js";
import { selfTest } from "../driver/self-test.js";

declare const native: (name: string) => unknown;

/** The nRF52840's CryptoCell. List it before `nativeDriver`, which does the rest. */
export const cc310Driver: Driver = nativeDriverOf(
  {
    sha256: { digest: call(native("xsp_xs_cc310_sha256")) },
    "hmac-sha256": { compute: call(native("xsp_xs_cc310_hmac_sha256")) },
    "aes-ccm": { seal: call(native("xsp_xs_cc310_ccm_seal")), open: call(native("xsp_xs_cc310_ccm_open")) },
  },
  "cc310",
  selfTest,
);

export const cc310Random: CryptoHost["random"] = call(native("xsp_xs_cc310_random"));
