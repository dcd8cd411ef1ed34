import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeP256Extras: Driver = nativeDriverOf({
  "p256-map": { map: job(native("xsp_xs_p256_map")) },
  "p256-arithmetic": {
    add: call(native("xsp_xs_p256_add")),
    multiplyScalars: call(native("xsp_xs_p256_multiply_scalars")),
    subtractScalars: call(native("xsp_xs_p256_subtract_scalars")),
  },
});
