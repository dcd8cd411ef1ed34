// The flash log: entries (keys) and counters that survive a power cut at any moment.
// One block holds the whole state, as a snapshot and then a tail of counter updates. A change of entries, or a
// full tail, writes a new snapshot to the next block of the ring. docs/flash-format.md gives the reasons.
import type { Memory } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { type Secrets, withSecrets } from "../driver/secrets.js";
import { PakeError } from "../support/error.js";
import type { Flash } from "./flash.js";
import { type LogState, mount } from "./log-mount.js";
import { type Entry, Kind, MAGIC, Mark, padded, UNIT, Units, VERSION } from "./log-units.js";

/** Kept free of entries, for the marks and for counters, so that a full store still counts attempts. */
const RESERVED = 12 * UNIT;

/** New bytes for each id, or undefined to remove it. */
export type Changes = Map<number, Uint8Array | undefined>;

export class FlashLog {
  readonly #flash: Flash;
  readonly #memory: Memory;
  readonly #units: Units;
  readonly #state: LogState;
  /** Blocks erased since start-up. No other is taken for erased: an erase may have been cut short. */
  readonly #erased: boolean[] = [];
  /** Where the next counter goes. 0 until this run has written a snapshot, as a torn unit can read as erased. */
  #next = 0;

  /** With `format`, whatever the flash held is erased, and it holds an empty store. */
  constructor(flash: Flash, crypto: Dispatcher, format = false) {
    this.#flash = flash;
    this.#memory = crypto.memory;
    this.#units = new Units(flash, crypto.use("sha256"));
    for (let block = 0; format && block < flash.blockCount; block++) this.#erased[block] = flash.erase(block) !== false;
    this.#state = mount(this.#units, format);
    if (format) this.commit(new Map());
  }

  ids(): number[] {
    return Array.from(this.#state.entries.keys());
  }

  has(id: number): boolean {
    return this.#state.entries.has(id);
  }

  read(id: number, secrets: Secrets): Uint8Array | undefined {
    const entry = this.#state.entries.get(id);
    if (!entry) return undefined;
    const bytes = this.#load(entry, secrets).subarray(0, entry.size);
    if (this.#units.checkOf(bytes) !== entry.check)
      throw new PakeError("DATA_CORRUPT", `key slot ${id} is corrupt in flash: destroy it and store it again`);
    return bytes;
  }

  /** The start of an entry, unchecked. */
  peek(id: number, size: number): Uint8Array | undefined {
    const entry = this.#state.entries.get(id);
    if (!entry) return undefined;
    const bytes = new Uint8Array(size);
    this.#flash.read(entry.offset, bytes);
    return bytes;
  }

  counter(id: number): number {
    return this.#state.counters.get(id) ?? 0;
  }

  setCounter(id: number, value: number): void {
    const { counters, current, sequence } = this.#state;
    const offset = this.#next;
    if (offset && offset < (current + 1) * this.#flash.blockSize) {
      this.#next = 0;
      if (this.#put(offset, this.#units.build(sequence, Kind.Counter, id, value))) {
        this.#next = offset + UNIT;
        counters.set(id, value);
        return;
      }
    }
    this.#move(new Map(), new Map(counters).set(id, value));
  }

  /** Makes all the changes or none. What they replace is erased before this returns. */
  commit(changes: Changes): void {
    this.#move(changes, this.#state.counters);
    if (this.#state.untidy)
      throw new PakeError("STORAGE_FAILURE", "the change is saved, but an old block does not erase");
  }

  /** Finishes what a power cut interrupted, so that no old secret stays behind. */
  tidy(): void {
    if (this.#state.untidy) this.#move(new Map(), this.#state.counters);
  }

  #load(entry: Entry, secrets: Secrets): Uint8Array {
    const bytes = secrets.allocate(padded(entry.size));
    this.#flash.read(entry.offset, bytes);
    return bytes;
  }

  #put(offset: number, bytes: Uint8Array): boolean {
    const memory = this.#memory;
    const readBack = memory.allocate(bytes.length);
    try {
      this.#flash.write(offset, bytes);
      this.#flash.read(offset, readBack);
      return memory.equal(bytes, readBack);
    } finally {
      memory.release(readBack);
    }
  }

  #move(changes: Changes, counters: Map<number, number>): void {
    const state = this.#state;
    const { blockSize, blockCount } = this.#flash;
    const sources = new Map<number, Entry | Uint8Array>(state.entries);
    changes.forEach((bytes, id) => (bytes ? sources.set(id, bytes) : sources.delete(id)));
    let size = UNIT;
    sources.forEach((source) => (size += UNIT + padded(source instanceof Uint8Array ? source.length : source.size)));
    const tail = size + UNIT * counters.size;
    if (size + RESERVED > blockSize || tail + UNIT * Mark.Alone > blockSize)
      throw new PakeError(
        "INSUFFICIENT_STORAGE",
        `the keys would pass the store's ${blockSize - RESERVED} bytes: destroy one`,
      );

    const { current: previous, untidy } = state;
    const start = previous < 0 ? state.newest : previous;
    this.#next = 0;
    state.untidy = true;
    // Twice round the ring, since a write can fail by chance.
    for (let tried = 0; tried < 2 * blockCount; tried++) {
      const block = (start + 1 + tried) % blockCount;
      if (block === previous || block === state.sealed) continue;
      if (withSecrets(this.#memory, (secrets) => this.#snapshot(block, tail, sources, counters, secrets))) {
        this.#retire(untidy || tried ? -1 : previous, block * blockSize + tail + UNIT * Mark.Sealed);
        return;
      }
    }
    throw new PakeError("STORAGE_FAILURE", "no block of the flash keeps what is written to it");
  }

  #snapshot(
    block: number,
    tail: number,
    sources: Map<number, Entry | Uint8Array>,
    counters: Map<number, number>,
    secrets: Secrets,
  ): boolean {
    const state = this.#state;
    const units = this.#units;
    const { blockSize, blockCount } = this.#flash;
    if (!this.#erased[block] && this.#flash.erase(block) === false) return false;
    this.#erased[block] = false;

    const sequence = ++state.sequence;
    const entries = new Map<number, Entry>();
    let offset = block * blockSize;
    let good = true;
    const append = (bytes: Uint8Array): void => {
      good &&= this.#put(offset, bytes);
      offset += bytes.length;
    };
    const geometry = (blockCount << 16) | ((31 - Math.clz32(blockSize)) << 24) | (state.sealed < 0 ? 1 << 31 : 0);
    append(units.build(0, (MAGIC << 8) | VERSION, sequence, geometry | (tail / UNIT)));
    sources.forEach((source, id) => {
      const isNew = source instanceof Uint8Array;
      const { size, check } = isNew ? { size: source.length, check: units.checkOf(source) } : source;
      const bytes = isNew ? secrets.allocate(padded(size)) : this.#load(source, secrets);
      if (isNew) bytes.set(source);
      append(units.build(sequence, Kind.Entry | (size << 16), id, check));
      entries.set(id, { offset, size, check });
      append(bytes);
      secrets.release();
    });
    counters.forEach((value, id) => append(units.build(sequence, Kind.Counter, id, value)));
    append(units.build(sequence, Kind.Mark, Mark.Committed, 0));
    append(units.build(sequence, Kind.Mark, Mark.Sealed, 0));
    if (good) {
      state.entries = entries;
      state.counters = counters;
      state.current = state.sealed = state.newest = block;
    }
    return good;
  }

  /** Erases the block that was current, or with -1 every other block, and marks that done. */
  #retire(only: number, markOffset: number): void {
    const state = this.#state;
    const units = this.#units;
    const { blockSize, blockCount } = this.#flash;
    let gone = true;
    for (let block = 0; block < blockCount; block++) {
      if (block === state.current || this.#erased[block] || (only >= 0 && block !== only)) continue;
      for (let tries = 2; tries-- && !this.#erased[block];) {
        const reported = this.#flash.erase(block) !== false;
        units.load(block * blockSize);
        this.#erased[block] = reported && units.word(0) >>> 8 !== MAGIC;
      }
      gone &&= this.#erased[block];
    }
    if (gone) this.#put(markOffset, units.build(state.sequence, Kind.Mark, Mark.Alone, 0));
    state.untidy = !gone;
    this.#next = markOffset + UNIT;
  }
}
