import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeP521: Driver = nativeDriverOf({
  p521: {
    validate: call(native("xsp_xs_p521_validate")),
    reduce: call(native("xsp_xs_p521_reduce")),
    multiply: job(native("xsp_xs_p521_multiply")),
  },
  "p521-map": { map: job(native("xsp_xs_p521_map")) },
});
