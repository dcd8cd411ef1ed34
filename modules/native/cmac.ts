import type { Driver } from "../driver/contract.js";
import { call, nativeDriverOf } from "../driver/c-calls.js";

declare const native: (name: string) => unknown;

export const nativeCmac: Driver = nativeDriverOf({
  "aes-cmac": { compute: call(native("xsp_xs_cmac")) },
});
