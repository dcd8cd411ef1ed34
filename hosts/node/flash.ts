import { closeSync, fstatSync, openSync, readFileSync, writeSync } from "node:fs";
import type { Flash } from "../../modules/device.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { BLOCK_SIZE } from "../simulator/board.js";

export const MIN_BLOCKS = 3;
export const MAX_BLOCKS = 255;
export const DEFAULT_BLOCKS = 4;
const WRITE_UNIT = 16;

/** NOR flash in memory, with the rules of the strictest target: aligned 16-byte writes that only clear bits. */
export class MemoryFlash implements Flash {
  readonly blockSize: number = BLOCK_SIZE;
  readonly blockCount: number;

  /** Left out, the image is four erased blocks. */
  constructor(readonly image: Uint8Array = new Uint8Array(DEFAULT_BLOCKS * BLOCK_SIZE).fill(0xff)) {
    this.blockCount = blocksIn(image.length);
  }

  read(offset: number, into: Uint8Array): void {
    // Most reads are of 16 bytes, for which a view costs more than a loop.
    this.#check(offset, into.length);
    for (let i = 0; i < into.length; i++) into[i] = this.image[offset + i];
  }

  write(offset: number, bytes: Uint8Array): void {
    if (offset % WRITE_UNIT || bytes.length % WRITE_UNIT) throw invalid("flash write not aligned to 16 bytes");
    const cells = this.#range(offset, bytes.length);
    for (let i = 0; i < cells.length; i++) cells[i] &= bytes[i];
    this.changed(offset, cells);
  }

  erase(block: number): void {
    this.changed(block * BLOCK_SIZE, this.#range(block * BLOCK_SIZE, BLOCK_SIZE).fill(0xff));
  }

  protected changed(_offset: number, _cells: Uint8Array): void {}

  #check(offset: number, size: number): void {
    if (offset < 0 || offset + size > this.image.length) throw invalid("flash access outside the partition");
  }

  #range(offset: number, size: number): Uint8Array {
    this.#check(offset, size);
    return this.image.subarray(offset, offset + size);
  }
}

/** An image file as flash. Each write and erase goes straight to the file. */
export class FileFlash extends MemoryFlash {
  readonly #file: number;

  constructor(path: string) {
    const file = openSync(path, "r+");
    let image: Uint8Array;
    try {
      image = readImage(file);
    } catch (error) {
      closeSync(file);
      throw error;
    }
    super(image);
    this.#file = file;
  }

  close(): void {
    closeSync(this.#file);
  }

  protected override changed(offset: number, cells: Uint8Array): void {
    writeSync(this.#file, cells, 0, cells.length, offset);
  }
}

/** Checks the size first, so that a huge file is refused unread. */
export function readImage(file: number): Uint8Array {
  const status = fstatSync(file);
  if (!status.isFile())
    throw new PakeError("DATA_INVALID", "this is not an xs-pake flash image: it is no regular file");
  blocksIn(status.size);
  return readFileSync(file);
}

function blocksIn(size: number): number {
  const blocks = size / BLOCK_SIZE;
  if (Number.isInteger(blocks) && blocks >= MIN_BLOCKS && blocks <= MAX_BLOCKS) return blocks;
  throw new PakeError(
    "DATA_INVALID",
    `this is not an xs-pake flash image, or it is truncated: its size, ${size} bytes, is not ${MIN_BLOCKS} to ${MAX_BLOCKS} blocks of ${BLOCK_SIZE}`,
  );
}
