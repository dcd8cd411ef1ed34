// The flash, taken for what it is: any read can be wrong, and any write or erase can fail or throw.
import type { Hash, Memory } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import type { Flash } from "./flash.js";
import { Format } from "./log-format.js";

export function padded(size: number): number {
  return (size + Format.Unit - 1) & -Format.Unit;
}

export class Medium {
  /** The unit last loaded or built. */
  readonly unit = new Uint8Array(Format.Unit);
  readonly memory: Memory;
  /** Blocks erased since start-up. No other is taken for erased: an erase may have been cut short. */
  readonly erased: boolean[] = [];
  /** What has been survived since start-up, each once. */
  readonly damage: string[] = [];
  /** Whether a copy has been found wanting since the last move. */
  hurt = false;
  /** What the flash last threw. */
  fault: unknown;
  readonly #hash: Hash;
  readonly #view = new DataView(this.unit.buffer);
  readonly #echo = new Uint8Array(Format.Unit);
  readonly #digest = new Uint8Array(32);
  readonly #digestView = new DataView(this.#digest.buffer);

  constructor(
    readonly flash: Flash,
    crypto: Dispatcher,
  ) {
    this.memory = crypto.memory;
    this.#hash = crypto.use("sha256");
  }

  note(block: number, what: string): void {
    const reason = `block ${block} ${what}`;
    if (!this.damage.includes(reason)) this.damage.push(reason);
  }

  /** SHA-256 stands in for a CRC: the driver has it already, and the interpreter is slow at bits. */
  checkOf(bytes: Uint8Array): number {
    this.#hash.digest(this.#digest, bytes);
    return this.#digestView.getInt32(0, true);
  }

  word(index: number): number {
    return this.#view.getInt32(4 * index, true);
  }

  /** The check covers the block's sequence number, so a unit left from an earlier use of the block fails it. */
  build(sequence: number, first: number, second: number, third: number): Uint8Array {
    const view = this.#view;
    view.setInt32(0, first, true);
    view.setInt32(4, second, true);
    view.setInt32(8, third, true);
    view.setInt32(12, sequence, true);
    view.setInt32(12, this.checkOf(this.unit), true);
    return this.unit;
  }

  /** Whether either of two reads gives bytes that are good. */
  read(block: number, at: number, into: Uint8Array, isGood: () => boolean): boolean {
    for (let tried = 0; tried < 2; tried++) {
      try {
        this.flash.read(block * this.flash.blockSize + at, into);
      } catch (error) {
        this.fault = error;
        continue;
      }
      if (!isGood()) continue;
      if (tried) this.note(block, "was misread");
      return true;
    }
    return false;
  }

  /** Loads a unit, and says whether it passes its check. */
  load(block: number, at: number, sequence: number): boolean {
    return this.read(block, at, this.unit, () => {
      if (this.word(0) === -1) return false;
      const check = this.word(3);
      this.#view.setInt32(12, sequence, true);
      return this.checkOf(this.unit) === check;
    });
  }

  /** Whether a block starts as erased plain flash does. */
  isBlank(block: number): boolean {
    this.fault = undefined;
    return !this.read(block, 0, this.unit, () => this.word(0) !== -1) && !this.fault;
  }

  /** Tries each copy until one serves, and puts that one first. */
  fromAny(copies: number[], serves: (block: number) => boolean): boolean {
    const index = copies.findIndex(serves);
    if (index > 0) {
      this.hurt = true;
      this.note(copies[0], "holds a damaged copy");
      copies.unshift(copies.splice(index, 1)[0]);
    }
    return index >= 0;
  }

  /** Writes, and reads back. A write that throws may be torn, so it has failed however it reads. */
  put(block: number, at: number, bytes: Uint8Array): boolean {
    const { memory } = this;
    const echo = bytes === this.unit ? this.#echo : memory.allocate(bytes.length);
    try {
      this.flash.write(block * this.flash.blockSize + at, bytes);
      if (this.read(block, at, echo, () => memory.equal(bytes, echo))) return true;
    } catch (error) {
      this.fault = error;
    } finally {
      if (echo !== this.#echo) memory.release(echo);
    }
    this.hurt = true;
    this.note(block, "did not take a write");
    return false;
  }

  erase(block: number): boolean {
    const { erased } = this;
    for (let tried = 0; tried < 2 && !erased[block]; tried++) {
      try {
        erased[block] =
          this.flash.erase(block) !== false && this.read(block, 0, this.unit, () => this.word(0) >> 8 !== Format.Magic);
      } catch (error) {
        this.fault = error;
      }
      if (!erased[block]) this.note(block, "did not erase");
    }
    return erased[block];
  }
}
