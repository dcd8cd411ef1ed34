// The size of the XS machine on each ESP32 that has Bluetooth. docs/esp32-memory.md has the method and the sources.
import { STACK } from "./manifest-part.js";

const KB = 1024;
const SLOT_SIZE = 16;

export type Firmware = "ble" | "board" | "espressif";
interface Heap {
  slots: number;
  chunkBytes: number;
}

/** The most that the example, with a sink for files, has had live in a release build on Moddable's ESP32 modules. */
export const PEAKS: Record<Firmware, Heap> = {
  ble: { slots: 2153, chunkBytes: 14_636 },
  board: { slots: 3434, chunkBytes: 20_864 },
  espressif: { slots: 3763, chunkBytes: 24_152 },
};

/** For a stranger's packet that arrives at the peak. */
const MARGIN: Heap = { slots: 192, chunkBytes: 7 * KB };

/** What the machine grows by when it is nearly full. So an app that outgrows its allowance keeps working. */
const STEP: Heap = { slots: 64, chunkBytes: KB };

/**
 * In bytes, half as slots and half as chunks. A chip that is not here has no Bluetooth, and keeps its target's machine.
 * Updates take 4 KB of it: their manifest cannot tell which firmware it joins, so it sets no size.
 */
export const ALLOWANCES: Record<string, Partial<Record<Firmware, number>>> = {
  esp32: { ble: 28 * KB, board: 6 * KB, espressif: 2 * KB },
  esp32s3: { ble: 64 * KB, board: 48 * KB, espressif: 40 * KB },
  esp32c3: { ble: 16 * KB, board: 2 * KB, espressif: 2 * KB },
  esp32c6: { ble: 64 * KB, board: 64 * KB, espressif: 64 * KB },
  esp32h2: { ble: 48 * KB },
};

/** A manifest's `creation`. It names every size that a target sets, since Moddable merges them one by one. */
export function creationFor(chip: string, firmware: Firmware): object | undefined {
  const allowance = ALLOWANCES[chip]?.[firmware];
  if (allowance === undefined) return undefined;
  const peak = PEAKS[firmware];
  const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
  return {
    static: 0,
    chunk: { initial: roundUp(peak.chunkBytes + MARGIN.chunkBytes + allowance / 2, 256), incremental: STEP.chunkBytes },
    heap: { initial: roundUp(peak.slots + MARGIN.slots + allowance / 2 / SLOT_SIZE, 16), incremental: STEP.slots },
    ...STACK,
  };
}
