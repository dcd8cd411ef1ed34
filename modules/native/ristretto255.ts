import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeRistretto255: Driver = nativeDriverOf({
  ristretto255: {
    validate: call(native("xsp_xs_ristretto255_validate")),
    reduce: call(native("xsp_xs_ristretto255_reduce")),
    multiply: job(native("xsp_xs_ristretto255_multiply")),
  },
  "ristretto255-map": { map: job(native("xsp_xs_ristretto255_map")) },
});
