import type { CryptoHost, Driver } from "../driver/contract.js";
import { call, nativeDriverOf } from "../driver/c-calls.js";
import { selfTest } from "../driver/self-test.js";

declare const native: (name: string) => unknown;

/** The PSA Crypto C API. List it before `nativeDriver`, which does the rest. */
export const psaDriver: Driver = nativeDriverOf(
  {
    sha256: { digest: call(native("xsp_xs_psa_sha256")) },
    "hmac-sha256": { compute: call(native("xsp_xs_psa_hmac_sha256")) },
    sha384: { digest: call(native("xsp_xs_psa_sha384")) },
    "hmac-sha384": { compute: call(native("xsp_xs_psa_hmac_sha384")) },
    sha512: { digest: call(native("xsp_xs_psa_sha512")) },
    "hmac-sha512": { compute: call(native("xsp_xs_psa_hmac_sha512")) },
    "aes-ccm": { seal: call(native("xsp_xs_psa_ccm_seal")), open: call(native("xsp_xs_psa_ccm_open")) },
    "aes-gcm": { seal: call(native("xsp_xs_psa_gcm_seal")), open: call(native("xsp_xs_psa_gcm_open")) },
    "aes-cmac": { compute: call(native("xsp_xs_psa_cmac")) },
  },
  "psa",
  selfTest,
);

export const psaRandom: CryptoHost["random"] = call(native("xsp_xs_psa_random"));
