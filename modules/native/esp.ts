import type { CryptoHost, Driver } from "../driver/contract.js";
import { call, job, nativeDriverOf } from "../driver/c-calls.js";
import { selfTest } from "../driver/self-test.js";

declare const native: (name: string) => unknown;

/** The ECC peripheral of an ESP32 that has one. List it before `nativeDriver`, which does the rest. */
export const espEccDriver: Driver = nativeDriverOf(
  {
    p256: { multiply: job(native("xsp_xs_esp_ecc_multiply")) },
  },
  "esp-ecc",
  selfTest,
);

export const espRandom: CryptoHost["random"] = call(native("xsp_xs_esp_random"));
