import type { Driver } from "../driver/contract.js";
import { job, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeX25519: Driver = nativeDriverOf({
  x25519: { multiply: job(native("xsp_xs_x25519_multiply")) },
  "x25519-map": { map: job(native("xsp_xs_x25519_map")) },
});
