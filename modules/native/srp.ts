import { job, nativeDriverOf } from "../driver/c-calls.js";
import type { Driver } from "../driver/contract.js";

declare const native: (name: string) => unknown;

export const nativeSrp: Driver = nativeDriverOf({ srp3072: { power: job(native("xsp_xs_srp_power")) } });
