// The heap of an emulated chip that runs the whole device. No manifest gives a real chip less, and a test holds that.
import type { Machine } from "./bridge.js";

/** With 512 stack slots of 16 bytes, these are machines of 72 and 80 KB. */
export function machineFor(espressif: boolean): Machine {
  return espressif ? { chunkBytes: 20 * 1024, slots: 3328 } : { chunkBytes: 17 * 1024, slots: 3008 };
}
