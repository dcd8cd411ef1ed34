import storage from "embedded:storage/flash";
import { type Flash, PakeError } from "xs-pake/device";

interface Partition {
  status(): { blockLength: number; blocks: number };
  read(into: Uint8Array, offset: number): unknown;
  write(bytes: Uint8Array, offset: number): void;
  eraseBlock(block: number): void;
}

/** A data partition, plain or encrypted. The log writes 16-byte units and never looks for 0xFF, so both are alike to it. */
export function openFlash(name = "xs_pake"): Flash {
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
    read: (offset, into) => void partition.read(into, offset),
    write: (offset, bytes) => partition.write(bytes, offset),
    erase: (block) => partition.eraseBlock(block),
  };
}
