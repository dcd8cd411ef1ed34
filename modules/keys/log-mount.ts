// Finds the state of the flash log, in either version of the format. It only reads.
import { withSecrets } from "../driver/secrets.js";
import { checkRange, invalid, PakeError } from "../support/error.js";
import { IdMap } from "./id-map.js";
import { type Counts, Format, Kind, type LogState, Stage } from "./log-format.js";
import { hasMagic, isSame, isValid, type Medium, padded } from "./log-medium.js";

/** A tail of version 2 has no gaps, so this many bytes without a valid unit are past its end. */
const GAP = 4 * Format.Unit;
/** So many bytes are compared at once. No block is smaller. */
const PIECE = 512;

interface Block {
  index: number;
  version: number;
  sequence: number;
  tail: number;
  /** Whether no block was sealed before it. */
  first: boolean;
  /** What its tail holds: the furthest stage, the end of the last valid unit, and that unit's contents. */
  stage: number;
  end: number;
  status: number;
  counts?: Counts;
}

/** With `format`, nothing that the flash holds is taken over but its sequence number. */
export function mount(medium: Medium, format: boolean): LogState {
  const { blockSize, blockCount } = medium.flash;
  checkRange("the flash's block count", blockCount, 3, 255);
  checkRange("the flash's block size", blockSize, 512, 65536);
  if (blockSize & (blockSize - 1)) throw invalid("the flash's block size must be a power of two");
  for (let block = 0; format && block < blockCount; block++) medium.erase(block);

  const blocks = readHeaders(medium);
  const copies: number[] = [];
  const state: LogState = {
    version: Format.Version,
    entries: new IdMap(),
    counts: [0, 0],
    copies,
    size: Format.Unit,
    next: 0,
    sealed: -1,
    sequence: blocks[0]?.sequence ?? 0,
    newest: blocks[0]?.index ?? -1,
    untidy: format || blocks.length > 0,
    stuck: 0,
    repairs: 0,
    early: 0,
  };
  if (format) return state;

  let best: Block | undefined;
  for (const block of blocks) {
    const isOlder = best && block.sequence !== best.sequence;
    if (isOlder && state.sealed >= 0) break;
    readTail(medium, block);
    if (block.stage >= Stage.Sealed) state.sealed = block.index;
    if (isOlder || !block.stage) continue;
    // The copy with the longer tail comes first.
    best ??= block;
    copies.push(block.end > best.end ? best.index : block.index);
    if (block.end > best.end) best = block;
    copies[0] = best.index;
  }
  if (!best) {
    if (medium.fault) throw medium.fault;
    if (!blocks.length) checkBlank(medium);
    for (const block of blocks) if (!block.first) throw corrupt("no block of it is complete");
    return state;
  }

  readSnapshot(medium, best, state);
  state.version = best.version;
  state.counts = best.counts ?? state.counts;
  state.stuck = (best.status >> 16) & 0xff;
  state.repairs = best.status >>> 24;
  state.early = (best.status >> 10) & 0x3f;
  state.untidy = best.version < Format.Version || best.stage < Stage.Settled || best.sequence < state.sequence;
  if (state.stuck) medium.note(state.stuck - 1, "did not erase");
  if (!state.untidy && (copies.length < 2 || !areAlike(medium, copies, best.end))) {
    medium.hurt = true;
    medium.note(copies[0], copies.length < 2 ? "holds the only copy" : `differs from its copy in block ${copies[1]}`);
  }
  return state;
}

function corrupt(cause: string): PakeError {
  return new PakeError("DATA_CORRUPT", `the flash image is corrupt: ${cause}`);
}

/** From the newest down. */
function readHeaders(medium: Medium): Block[] {
  const { blockSize, blockCount } = medium.flash;
  const { unit } = medium;
  const blocks: Block[] = [];
  for (let index = 0; index < blockCount; index++) {
    if (!medium.read(index, 0, unit, isValid, 0) || medium.word(0) >> 8 !== Format.Magic) continue;
    const version = unit[0];
    if (!version || version > Format.Version)
      throw new PakeError("NOT_SUPPORTED", `the flash image has format version ${version}: it needs a newer xs-pake`);
    const size = 1 << (unit[11] & 0x1f);
    if (size !== blockSize || unit[10] > blockCount)
      throw new PakeError(
        "DATA_INVALID",
        `the flash image was written for ${unit[10]} blocks of ${size} bytes, but has ${blockCount} of ${blockSize}`,
      );
    const tail = (medium.word(2) & 0xffff) * Format.Unit;
    if (!tail || tail > blockSize) throw corrupt(`the header of block ${index} points outside it`);
    const first = unit[11] >= 0x80;
    const sequence = medium.word(1);
    let at = blocks.length;
    for (; at && blocks[at - 1].sequence < sequence; at--) blocks[at] = blocks[at - 1];
    blocks[at] = { index, version, sequence, tail, first, stage: 0, end: tail, status: 0 };
  }
  return blocks;
}

/** Version 1 had one count, as counter 1. Those failures are all that are known of. */
function oldCounts(medium: Medium): Counts | undefined {
  return medium.word(0) === Kind.Counter && medium.word(1) === 1 ? [medium.word(2), medium.word(2)] : undefined;
}

/** A unit that fails its check was torn, damaged or never written. */
function readTail(medium: Medium, block: Block): void {
  const { unit } = medium;
  const isOld = block.version < Format.Version;
  for (let at = block.tail; at < medium.flash.blockSize && (isOld || at < block.end + GAP); at += Format.Unit) {
    if (!medium.read(block.index, at, unit, isValid, block.sequence)) continue;
    let stage = 0;
    if (unit[0] === Kind.Status) {
      stage = unit[1] & 3;
      block.status = medium.word(0);
      block.counts = [medium.word(1), medium.word(2)];
    } else if (unit[0] === Kind.Mark) stage = unit[4];
    else if (unit[0] === Kind.Counter) {
      stage = Stage.Sealed;
      block.counts = oldCounts(medium) ?? block.counts;
    }
    block.stage = Math.max(block.stage, stage);
    block.end = at + Format.Unit;
  }
}

function readSnapshot(medium: Medium, { sequence, tail }: Block, state: LogState): void {
  for (let at = Format.Unit; at < tail;) {
    const isGood = medium.readAny(state.copies, at, medium.unit, isValid, sequence);
    const kind = medium.word(0) & 0xffff;
    const size = medium.word(0) >>> 16;
    const offset: number = at + Format.Unit;
    if (!isGood || offset + size > tail || (kind !== Kind.Entry && kind !== Kind.Counter))
      throw corrupt(`the record at byte ${state.copies[0] * medium.flash.blockSize + at} fails its check`);
    if (kind === Kind.Entry) {
      state.entries.set(medium.word(1), (at << 16) | size);
      state.size += Format.Unit + padded(size);
    } else state.counts = oldCounts(medium) ?? state.counts;
    at = offset + padded(size);
  }
}

/** The two copies are the same to the bit, so this finds any damage to either without hashing it. */
function areAlike(medium: Medium, copies: number[], end: number): boolean {
  for (let at = 0; at < end; at += PIECE) {
    const size = Math.min(PIECE, end - at);
    const alike = withSecrets(medium.memory, (secrets) => {
      const one = secrets.allocate(size);
      const other = secrets.allocate(size);
      return medium.read(copies[0], at, one, () => medium.read(copies[1], at, other, isSame, one), 0);
    });
    if (!alike) return false;
  }
  return true;
}

/** Flash without a header is an empty store if it is erased, but for a first header that was cut short. */
function checkBlank(medium: Medium): void {
  const { blockSize, blockCount } = medium.flash;
  const piece = new Uint8Array(PIECE);
  const ones = new Uint8Array(PIECE).fill(0xff);
  let ours = false;
  let blank = true;
  for (let block = 0; block < blockCount; block++) {
    ours ||= medium.read(block, 0, medium.unit, hasMagic, true);
    for (let at = 0; blank && at < blockSize; at += PIECE)
      blank = medium.read(block, at, piece, () => isSame(medium, piece.fill(0xff, 0, at ? 0 : Format.Unit), ones), 0);
  }
  if (blank) return;
  if (ours) throw corrupt("its header fails its check");
  throw new PakeError(
    "DATA_INVALID",
    "this is not an xs-pake flash image: it is not erased, and has no xs-pake header",
  );
}
