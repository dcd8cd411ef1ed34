import type { Driver } from "../driver/contract.js";
import { call, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeCbc: Driver = nativeDriverOf({
  "aes-cbc": { encrypt: call(native("xsp_xs_cbc_encrypt")), decrypt: call(native("xsp_xs_cbc_decrypt")) },
});
