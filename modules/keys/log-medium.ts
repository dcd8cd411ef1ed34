// The flash, taken for what it is: any read can be wrong, and any write or erase can fail or throw.
import type { Hash, Memory } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { readInt32, writeUint } from "../support/bytes.js";
import type { Flash } from "./flash.js";
import { Format } from "./log-format.js";

export function padded(size: number): number {
  return (size + Format.Unit - 1) & -Format.Unit;
}

/** Judges what was read. It is given its value, since XS is slow to make a closure. */
type Test<Value> = (medium: Medium, bytes: Uint8Array, value: Value) => boolean;

export const isSame: Test<Uint8Array> = (medium, bytes, other) => medium.memory.equal(bytes, other);
export const hasMagic: Test<boolean> = (_, unit, wanted) => (readInt32(unit, 0) >> 8 === Format.Magic) === wanted;
const isWritten: Test<unknown> = (_, unit) => readInt32(unit, 0) !== -1;

/** The check covers the block's sequence number, so a unit left from an earlier use of the block fails it. */
export const isValid: Test<number> = (medium, unit, sequence) => {
  if (!isWritten(medium, unit, 0)) return false;
  const check = readInt32(unit, 12);
  writeUint(unit, 12, 4, sequence);
  return medium.checkOf(unit) === check;
};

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
  private readonly hash: Hash;
  private readonly echo = new Uint8Array(Format.Unit);
  private readonly digest = new Uint8Array(32);

  constructor(
    readonly flash: Flash,
    crypto: Dispatcher,
  ) {
    this.memory = crypto.memory;
    this.hash = crypto.use("sha256");
  }

  note(block: number, what: string): void {
    const reason = `block ${block} ${what}`;
    if (!this.damage.includes(reason)) this.damage.push(reason);
  }

  /** SHA-256 stands in for a CRC: the driver has it already, and the interpreter is slow at bits. */
  checkOf(bytes: Uint8Array): number {
    this.hash.digest(this.digest, bytes);
    return readInt32(this.digest, 0);
  }

  word(index: number): number {
    return readInt32(this.unit, 4 * index);
  }

  build(sequence: number, first: number, second: number, third: number): Uint8Array {
    const { unit } = this;
    writeUint(unit, 0, 4, first);
    writeUint(unit, 4, 4, second);
    writeUint(unit, 8, 4, third);
    writeUint(unit, 12, 4, sequence);
    writeUint(unit, 12, 4, this.checkOf(unit));
    return unit;
  }

  /** Whether either of two reads gives bytes that pass the test. */
  read<Value>(block: number, at: number, into: Uint8Array, test: Test<Value>, value: Value): boolean {
    const { flash } = this;
    for (let tried = 0; tried < 2; tried++) {
      try {
        flash.read(block * flash.blockSize + at, into);
      } catch (error) {
        this.fault = error;
        continue;
      }
      if (!test(this, into, value)) continue;
      if (tried) this.note(block, "was misread");
      return true;
    }
    return false;
  }

  /** Reads from each copy until one passes, and puts that one first. */
  readAny<Value>(copies: number[], at: number, into: Uint8Array, test: Test<Value>, value: Value): boolean {
    for (let i = 0; i < copies.length; i++) {
      const block = copies[i];
      if (!this.read(block, at, into, test, value)) continue;
      if (i) {
        this.hurt = true;
        this.note(copies[0], "holds a damaged copy");
        copies[i] = copies[0];
        copies[0] = block;
      }
      return true;
    }
    return false;
  }

  /** Whether a block starts as erased plain flash does. */
  isBlank(block: number): boolean {
    this.fault = undefined;
    return !this.read(block, 0, this.unit, isWritten, 0) && !this.fault;
  }

  /** Writes, and reads back. A write that throws may be torn, so it has failed however it reads. */
  put(block: number, at: number, bytes: Uint8Array): boolean {
    const { flash } = this;
    const echo = bytes === this.unit ? this.echo : this.memory.allocate(bytes.length);
    try {
      flash.write(block * flash.blockSize + at, bytes);
      if (this.read(block, at, echo, isSame, bytes)) return true;
    } catch (error) {
      this.fault = error;
    } finally {
      if (echo !== this.echo) this.memory.release(echo);
    }
    this.hurt = true;
    this.note(block, "did not take a write");
    return false;
  }

  erase(block: number): boolean {
    const { erased } = this;
    for (let tried = 0; tried < 2 && !erased[block]; tried++) {
      try {
        erased[block] = this.flash.erase(block) !== false && this.read(block, 0, this.echo, hasMagic, false);
      } catch (error) {
        this.fault = error;
      }
      if (!erased[block]) this.note(block, "did not erase");
    }
    return erased[block];
  }
}
