import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf, runningHash } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeSha384: Driver = nativeDriverOf({
  sha384: {
    digest: call(native("xsp_xs_sha384")),
    start: runningHash(native("xsp_xs_sha384_start"), native("xsp_xs_sha384_update")),
  },
  "hmac-sha384": { compute: call(native("xsp_xs_hmac_sha384")) },
  "hkdf-sha384": { derive: call(native("xsp_xs_hkdf_sha384")) },
  "pbkdf2-sha384": { derive: job(native("xsp_xs_pbkdf2_sha384")) },
});
