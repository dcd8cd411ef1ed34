// Finds the state of the flash log. It only reads.
import { checkRange, invalid, PakeError } from "../support/error.js";
import { type Entry, Kind, MAGIC, Mark, padded, UNIT, type Units, VERSION } from "./log-units.js";

export interface LogState {
  entries: Map<number, Entry>;
  counters: Map<number, number>;
  /** The block that holds the state, or -1 in an empty store. */
  current: number;
  /** The newest block whose commit is known to read the same every time, or -1. */
  sealed: number;
  /** The highest sequence number in any header, and its block. */
  sequence: number;
  newest: number;
  /** Whether another block may still hold secrets. */
  untidy: boolean;
}

interface Block {
  index: number;
  sequence: number;
  tail: number;
  first: boolean;
}

/** `erased` is for flash that is known to be, whatever it reads as. */
export function mount(units: Units, erased: boolean): LogState {
  const { blockSize, blockCount } = units.flash;
  checkRange("the flash's block count", blockCount, 3, 255);
  checkRange("the flash's block size", blockSize, 512, 65536);
  if (blockSize & (blockSize - 1)) throw invalid("the flash's block size must be a power of two");

  const blocks = readHeaders(units).sort((a, b) => b.sequence - a.sequence);
  const state: LogState = {
    entries: new Map(),
    counters: new Map(),
    current: -1,
    sealed: -1,
    sequence: blocks[0]?.sequence ?? 0,
    newest: blocks[0]?.index ?? -1,
    untidy: blocks.length > 0,
  };
  for (const block of blocks) {
    const isCurrent = state.current < 0;
    const counters = new Map<number, number>();
    const mark = readTail(units, block, counters);
    if (mark && isCurrent) {
      readSnapshot(units, block, state);
      counters.forEach((value, id) => state.counters.set(id, value));
      state.current = block.index;
      state.untidy = mark < Mark.Alone || blocks.length > 1;
    }
    if (mark >= Mark.Sealed) {
      state.sealed = block.index;
      break;
    }
  }
  if (state.current < 0 && !erased) {
    if (!blocks.length) checkBlank(units);
    else if (!blocks.every((block) => block.first)) throw corrupt("no block of it is complete");
  }
  return state;
}

function corrupt(cause: string): PakeError {
  return new PakeError("DATA_CORRUPT", `the flash image is corrupt: ${cause}`);
}

function readHeaders(units: Units): Block[] {
  const { blockSize, blockCount } = units.flash;
  const blocks: Block[] = [];
  for (let index = 0; index < blockCount; index++) {
    units.load(index * blockSize);
    if (units.word(0) >>> 8 !== MAGIC || !units.isValid(0)) continue;
    const bytes = units.bytes;
    if (bytes[0] !== VERSION)
      throw new PakeError("NOT_SUPPORTED", `the flash image has format version ${bytes[0]}: it needs a newer xs-pake`);
    const size = 2 ** (bytes[11] & 0x7f);
    if (size !== blockSize || bytes[10] > blockCount)
      throw new PakeError(
        "DATA_INVALID",
        `the flash image was written for ${bytes[10]} blocks of ${size} bytes, but has ${blockCount} of ${blockSize}`,
      );
    const tail = (units.word(2) & 0xffff) * UNIT;
    if (tail > blockSize) throw corrupt(`the header of block ${index} points outside it`);
    blocks.push({ index, sequence: units.word(1), tail, first: bytes[11] >= 0x80 });
  }
  return blocks;
}

/** Returns the furthest mark reached. A unit that fails its check was torn, or never written. */
function readTail(units: Units, block: Block, counters: Map<number, number>): number {
  const { blockSize } = units.flash;
  let mark = 0;
  for (let at = block.tail; at < blockSize; at += UNIT) {
    units.load(block.index * blockSize + at);
    const kind = units.word(0);
    if ((kind !== Kind.Mark && kind !== Kind.Counter) || !units.isValid(block.sequence)) continue;
    if (kind === Kind.Counter) counters.set(units.word(1), units.word(2));
    mark = Math.max(mark, kind === Kind.Mark ? units.word(1) : Mark.Sealed);
  }
  return mark;
}

function readSnapshot(units: Units, block: Block, state: LogState): void {
  const start = block.index * units.flash.blockSize;
  for (let at = UNIT; at < block.tail;) {
    units.load(start + at);
    const kind = units.word(0) & 0xffff;
    const size = units.word(0) >>> 16;
    const end = at + UNIT + padded(size);
    if (!units.isValid(block.sequence) || end > block.tail || (kind !== Kind.Entry && kind !== Kind.Counter))
      throw corrupt(`the record at byte ${start + at} fails its check`);
    if (kind === Kind.Counter) state.counters.set(units.word(1), units.word(2));
    else state.entries.set(units.word(1), { offset: start + at + UNIT, size, check: units.word(2) });
    at = end;
  }
}

/** Flash without a header is an empty store if it is erased, but for a first header that was cut short. */
function checkBlank(units: Units): void {
  const { blockSize, blockCount } = units.flash;
  let ours = false;
  let blank = true;
  for (let at = 0; at < blockSize * blockCount; at += blank ? UNIT : blockSize - (at % blockSize)) {
    units.load(at);
    if (at % blockSize === 0) ours ||= units.word(0) >>> 8 === MAGIC;
    else blank &&= (units.word(0) & units.word(1) & units.word(2) & units.word(3)) === -1;
  }
  if (blank) return;
  if (ours) throw corrupt("its header fails its check");
  throw new PakeError(
    "DATA_INVALID",
    "this is not an xs-pake flash image: it is not erased, and has no xs-pake header",
  );
}
