import storage from "embedded:storage/flash";
import { type Flash, PakeError } from "xs-pake/device";
import { reportThrown } from "../moddable/vendor-calls.js";

interface Partition {
  status(): { blockLength: number; blocks: number };
  read(into: Uint8Array, offset: number): unknown;
  write(bytes: Uint8Array, offset: number): void;
  eraseBlock(block: number): void;
}

/** Moddable's names for the program, its next update and the mods, and ESP-IDF's own partitions. */
const TAKEN = Object.freeze(["running", "nextota", "xs", "nvs", "nvs_keys", "phy_init", "otadata"]);

/** The key store tries again, or goes round the block. */
function reporting(call: string, work: () => unknown): void {
  try {
    work();
  } catch (error) {
    reportThrown(call, error);
    throw error;
  }
}

/** A data partition, plain or encrypted. The log writes 16-byte units and never looks for 0xFF, so both are alike to it. */
export function openFlash(name = "xs_pake"): Flash {
  if (TAKEN.includes(name))
    throw new PakeError(
      "INVALID_ARGUMENT",
      `the keys would overwrite the partition ${name}: give them one of their own`,
    );
  let partition: Partition;
  try {
    partition = storage.open({ path: name }) as unknown as Partition;
  } catch {
    throw new PakeError("DOES_NOT_EXIST", `there is no partition named ${name}: add it to partitions.csv`);
  }
  const { blockLength, blocks } = partition.status();
  return {
    blockSize: blockLength,
    blockCount: blocks,
    read: (offset, into) => reporting("Flash.read", () => partition.read(into, offset)),
    write: (offset, bytes) => reporting("Flash.write", () => partition.write(bytes, offset)),
    erase: (block) => reporting("Flash.eraseBlock", () => partition.eraseBlock(block)),
  };
}
