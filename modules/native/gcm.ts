import type { Driver } from "../driver/contract.js";
import { call, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeGcm: Driver = nativeDriverOf({
  "aes-gcm": { seal: call(native("xsp_xs_gcm_seal")), open: call(native("xsp_xs_gcm_open")) },
});
