import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeP384: Driver = nativeDriverOf({
  p384: {
    validate: call(native("xsp_xs_p384_validate")),
    reduce: call(native("xsp_xs_p384_reduce")),
    multiply: job(native("xsp_xs_p384_multiply")),
  },
  "p384-map": { map: job(native("xsp_xs_p384_map")) },
});
