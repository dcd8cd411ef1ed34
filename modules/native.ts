import type { Driver } from "./driver/contract.js";
import { call, job, memory, nativeDriverOf, runningHash } from "./driver/c-calls.js";

declare const native: (name: string) => unknown;

/** The C kernels of the default suite. It needs XS. The others are in native/, a module each. */
export const nativeDriver: Driver = nativeDriverOf({
  memory,
  sha256: {
    digest: call(native("xsp_xs_sha256")),
    start: runningHash(native("xsp_xs_sha256_start"), native("xsp_xs_sha256_update")),
  },
  "hmac-sha256": { compute: call(native("xsp_xs_hmac_sha256")) },
  "hkdf-sha256": { derive: call(native("xsp_xs_hkdf_sha256")) },
  "pbkdf2-sha256": { derive: job(native("xsp_xs_pbkdf2_sha256")) },
  "aes-ccm": { seal: call(native("xsp_xs_ccm_seal")), open: call(native("xsp_xs_ccm_open")) },
  p256: {
    validate: call(native("xsp_xs_p256_validate")),
    reduce: call(native("xsp_xs_p256_reduce")),
    multiply: job(native("xsp_xs_p256_multiply")),
    tabulate: job(native("xsp_xs_p256_tabulate")),
  },
});
