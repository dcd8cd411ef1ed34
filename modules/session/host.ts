import type { CryptoHost } from "../driver/contract.js";
import type { Clock } from "../support/timer.js";

/** What commissioning needs from a platform, beside a link and, on a device, flash. */
export interface Host extends CryptoHost {
  readonly clock: Clock;
  /** Names the one listener to the failures of the vendor's calls, which a device makes events of. */
  watchVendor?(listener: (call: string, code: number) => void): void;
}

/** The vendor id that Matter keeps for tests. */
export const TEST_VENDOR = 0xfff1;
/** The ways to find a device, as a QR payload names them. */
export const BLE_AND_NETWORK = 2 | 4;
