// What a search gives, over the network or over Bluetooth.
import { checkRange } from "../../modules/support/error.js";

/** A search keeps so many devices, and passes over the rest. */
export const MAX_FOUND = 256;
export const DEFAULT_SECONDS = 3;
export const MAX_SECONDS = 600;

/** What a device says of itself. Nothing here is authenticated: only a handshake proves which device it is. */
export interface FoundDevice {
  /** `HOST:PORT`, or `ble://ID`. */
  readonly address: string;
  readonly name: string;
  readonly discriminator: number;
  readonly windowOpen: boolean;
  readonly vendorId?: number;
  readonly productId?: number;
  /** On the network: every address, of which `address` is the first. */
  readonly addresses?: readonly string[];
  /** On the network, while it has an owner: as in the owner's key. */
  readonly deviceId?: string;
  /** Over Bluetooth: the signal's strength, in dBm. */
  readonly rssi?: number;
}

export interface SearchOptions {
  /** How long to look, from 1 to 600. Left out, 3. */
  seconds?: number;
  /** @internal The most milliseconds to go on for, once this device has been heard. */
  endAfter?(device: FoundDevice): number | undefined;
}

/** Checks the options, and gives a wait for the search's end. Its `saw` is for each device that is found. */
export function searchTime(options: SearchOptions): {
  saw(device: FoundDevice): void;
  wait(): Promise<void>;
} {
  const { seconds = DEFAULT_SECONDS, endAfter } = options;
  checkRange("the seconds of a search", seconds, 1, MAX_SECONDS);
  let end: (() => void) | undefined;
  let timer: NodeJS.Timeout | undefined;
  let earlyEnd = Infinity;
  function endAt(time: number): void {
    clearTimeout(timer);
    // What has arrived already is read first.
    timer = setTimeout(() => setImmediate(() => end?.()), Math.max(0, time - performance.now()));
  }
  return {
    saw(device) {
      const time = performance.now() + (endAfter?.(device) ?? Infinity);
      if (time >= earlyEnd) return;
      earlyEnd = time;
      if (end) endAt(time);
    },
    wait: () =>
      new Promise((resolve) => {
        end = resolve;
        endAt(earlyEnd === Infinity ? performance.now() + 1000 * seconds : earlyEnd);
      }),
  };
}
