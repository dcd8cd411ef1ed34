import type { Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeEdwards25519: Driver = nativeDriverOf({
  edwards25519: {
    validate: call(native("xsp_xs_edwards25519_validate")),
    reduce: call(native("xsp_xs_edwards25519_reduce")),
    multiply: job(native("xsp_xs_edwards25519_multiply")),
  },
});
