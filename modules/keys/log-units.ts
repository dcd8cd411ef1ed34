// The 16-byte units of the flash format: three little-endian words and a check. docs/flash-format.md has the layout.
import type { Hash } from "../driver/contract.js";
import type { Flash } from "./flash.js";

export const UNIT = 16;
export const VERSION = 1;
/** "xpk", above the version byte of a header's first word. */
export const MAGIC = 0x6b7078;

export const enum Kind {
  Entry = 0x45,
  Counter = 0x43,
  Mark = 0x4d,
}

/** The marks after a snapshot, in the order written. */
export const enum Mark {
  Committed = 1,
  Sealed = 2,
  Alone = 3,
}

export interface Entry {
  offset: number;
  size: number;
  check: number;
}

export function padded(size: number): number {
  return (size + UNIT - 1) & -UNIT;
}

/** Reads and builds units, one at a time. */
export class Units {
  readonly bytes = new Uint8Array(UNIT);
  readonly #view = new DataView(this.bytes.buffer);
  readonly #digest = new Uint8Array(32);
  readonly #digestView = new DataView(this.#digest.buffer);

  constructor(
    readonly flash: Flash,
    readonly hash: Hash,
  ) {}

  /** SHA-256 stands in for a CRC: the driver has it already, and the interpreter is slow at bits. */
  checkOf(bytes: Uint8Array): number {
    this.hash.digest(this.#digest, bytes);
    return this.#digestView.getUint32(0, true);
  }

  word(index: number): number {
    return this.#view.getUint32(4 * index, true);
  }

  load(offset: number): void {
    this.flash.read(offset, this.bytes);
  }

  /** The check covers the block's sequence number, so a unit left from an earlier use of the block fails it. */
  isValid(sequence: number): boolean {
    const check = this.word(3);
    this.#view.setUint32(12, sequence, true);
    return this.checkOf(this.bytes) === check;
  }

  build(sequence: number, first: number, second: number, third: number): Uint8Array {
    const view = this.#view;
    view.setUint32(0, first, true);
    view.setUint32(4, second, true);
    view.setUint32(8, third, true);
    view.setUint32(12, sequence, true);
    view.setUint32(12, this.checkOf(this.bytes), true);
    return this.bytes;
  }
}
