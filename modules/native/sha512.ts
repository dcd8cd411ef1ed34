import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf, runningHash } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeSha512: Driver = nativeDriverOf({
  sha512: {
    digest: call(native("xsp_xs_sha512")),
    start: runningHash(native("xsp_xs_sha512_start"), native("xsp_xs_sha512_update")),
  },
  "hmac-sha512": { compute: call(native("xsp_xs_hmac_sha512")) },
  "hkdf-sha512": { derive: call(native("xsp_xs_hkdf_sha512")) },
  "pbkdf2-sha512": { derive: job(native("xsp_xs_pbkdf2_sha512")) },
});
