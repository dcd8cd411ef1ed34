import { job, nativeDriverOf } from "../driver/c-calls.js";
import type { Driver } from "../driver/contract.js";

declare const native: (name: string) => unknown;

export const nativeEcdsa: Driver = nativeDriverOf({
  "ecdsa-p256": { verify: job(native("xsp_xs_ecdsa_p256_verify")) },
});
