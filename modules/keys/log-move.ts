// Moves the flash log: writes all that it holds to two other blocks. docs/flash-format.md gives the reasons.
import { copyBytes, readInt32 } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { FIRST_APP_KEY } from "./attributes.js";
import { IdMap } from "./id-map.js";
import { type Counts, type Entry, Format, Kind, type LogState, Stage } from "./log-format.js";
import { type Medium, padded } from "./log-medium.js";

/** So many bytes are written between two yields. */
const WRITTEN_AT_ONCE = 1024;

/** New bytes for each id, or undefined to remove it. */
export type Changes = IdMap<Uint8Array | undefined>;

function isWhole(medium: Medium, record: Uint8Array, payload: Uint8Array): boolean {
  return medium.checkOf(payload) === readInt32(record, 8);
}

/** Fills `record` with an entry's record and payload, from a copy in which they agree. Gives the payload. */
export function readEntry(medium: Medium, state: LogState, entry: Entry, record: Uint8Array): Uint8Array | undefined {
  const payload = record.subarray(Format.Unit);
  return medium.readAny(state.copies, entry >>> 16, record, isWhole, payload) ? payload : undefined;
}

/** Adds a settled status to each copy. Unless all take it, that ends appending, and it returns false. */
export function append(medium: Medium, state: LogState, counts: Counts): boolean {
  const { copies, next } = state;
  if (!next || next >= medium.flash.blockSize) return false;
  const unit = status(medium, state, Stage.Settled, counts);
  state.next += Format.Unit;
  for (let i = 0; i < copies.length; i++) {
    if (medium.put(copies[i], next, unit)) state.counts = counts;
    else state.next = 0;
  }
  return state.next > 0;
}

function status(medium: Medium, state: LogState, stage: Stage, counts: Counts): Uint8Array {
  const first = Kind.Status | (stage << 8) | (state.early << 10) | (state.stuck << 16) | (state.repairs << 24);
  return medium.build(state.sequence, first, counts[0], counts[1]);
}

/** Throws only if nothing has changed. `onCommit` runs at the moment when everything has. */
export function* move(
  medium: Medium,
  state: LogState,
  newCounts?: Counts,
  changes: Changes = new IdMap(),
  onCommit?: () => void,
): Script<void> {
  const counts = newCounts ?? state.counts;
  const { blockSize, blockCount } = medium.flash;
  const snapshot = medium.memory.allocate(tailAfter(state, changes, blockSize));
  const sequence = state.sequence + 1;
  const written: number[] = [];
  try {
    state.next = 0;
    medium.fault = undefined;
    const entries = yield* gather(medium, state, changes, sequence, snapshot);
    const geometry = (blockCount << 16) | ((31 - Math.clz32(blockSize)) << 24) | (state.sealed < 0 ? 1 << 31 : 0);
    const tail = snapshot.length;
    const shape = geometry | (tail >> 4);
    const { copies: old, sealed } = state;
    state.sequence = sequence;

    // Twice round the ring, since a write can fail by chance. The third time, one of two copies may give way.
    const start = (old[0] ?? state.newest) + 1;
    let allSealed = true;
    for (let tried = 0; tried < 3 * blockCount && written.length < 2; tried++) {
      const block = (start + tried) % blockCount;
      if (written.includes(block)) continue;
      if (!written.length && (old.includes(block) || block === sealed)) {
        if (tried < 2 * blockCount || block !== old[1]) continue;
        old.length = 1;
        state.sealed = old[0];
      }
      yield;
      if (!(yield* write(medium, state, block, shape, snapshot, counts))) {
        state.untidy = medium.hurt = true;
        continue;
      }
      if (written.push(block) === 1) {
        state.version = Format.Version;
        state.entries = entries;
        state.counts = counts;
        state.size = tail;
        state.sealed = block;
        state.copies = [block];
        onCommit?.();
      } else state.copies.push(block);
      allSealed = medium.put(block, tail + Format.Unit, status(medium, state, Stage.Sealed, counts)) && allSealed;
    }
    if (!written.length)
      throw medium.fault ?? new PakeError("STORAGE_FAILURE", "no block of the flash keeps what is written to it");
    if (written.length < 2) medium.note(written[0], "holds the only copy");

    if (changes.ids.length || state.untidy || state.stuck) yield* sweep(medium, state);
    if (medium.hurt && state.repairs < 255) state.repairs++;
    medium.hurt = false;
    state.next = tail + Format.Unit * Stage.Sealed;
    append(medium, state, counts);
    if (!allSealed) state.next = 0;
  } catch (error) {
    // Memory or the hash can fail too. After the commit, what is left undone waits for the next move.
    state.untidy ||= state.sequence === sequence;
    if (!written.length) throw error;
  } finally {
    medium.memory.release(snapshot);
  }
}

/** Takes an entry, or a payload's size. */
function roomFor(entry: Entry | undefined): number {
  return entry === undefined ? 0 : Format.Unit + padded(entry & 0xffff);
}

/** Where the tail will start. Caches give way to keys, from the highest id down. */
function tailAfter({ entries, size: tail }: LogState, changes: Changes, blockSize: number): number {
  const { ids } = changes;
  for (let i = 0; i < ids.length; i++) tail += roomFor(changes.get(ids[i])?.length) - roomFor(entries.get(ids[i]));
  const limit = blockSize - Format.Reserved;
  for (let id = 1 - FIRST_APP_KEY; id < 0 && tail > limit; id++) {
    tail -= roomFor(changes.has(id) ? changes.get(id)?.length : entries.get(id));
    changes.set(id, undefined);
  }
  if (tail > limit)
    throw new PakeError("INSUFFICIENT_STORAGE", `the keys would pass the store's ${limit} bytes: destroy one`);
  return tail;
}

/** Builds the new snapshot in memory, after a place for its header. Each entry has a slice. */
function* gather(
  medium: Medium,
  state: LogState,
  changes: Changes,
  sequence: number,
  snapshot: Uint8Array,
): Script<IdMap<Entry>> {
  const entries = new IdMap<Entry>();
  const kept = state.entries.ids;
  const count = kept.length + changes.ids.length;
  let at = Format.Unit;
  for (let i = 0; i < count; i++) {
    const isKept = i < kept.length;
    const id = isKept ? kept[i] : changes.ids[i - kept.length];
    const bytes = isKept ? undefined : changes.get(id);
    if (isKept ? changes.has(id) : !bytes) continue;
    const entry = bytes ? bytes.length : (state.entries.get(id) as Entry);
    const size = entry & 0xffff;
    if (at > Format.Unit) yield;
    const record = snapshot.subarray(at, at + Format.Unit + size);
    medium.fault = undefined;
    if (bytes) copyBytes(record, Format.Unit, bytes, 0, size);
    else if (!readEntry(medium, state, entry, record)) {
      if (medium.fault) throw medium.fault;
      // Nothing is copied from bytes that failed their check. These zeros fail it too, so the key stays corrupt.
      record.fill(0);
    }
    const check = bytes ? medium.checkOf(bytes) : readInt32(record, 8);
    copyBytes(record, 0, medium.build(sequence, Kind.Entry | (size << 16), id, check), 0, Format.Unit);
    entries.set(id, (at << 16) | size);
    at += roomFor(size);
  }
  return entries;
}

/** Writes one copy, as far as its commit. */
function* write(
  medium: Medium,
  state: LogState,
  block: number,
  shape: number,
  snapshot: Uint8Array,
  counts: Counts,
): Script<boolean> {
  if (!medium.erase(block)) return false;
  medium.erased[block] = false;
  let good = medium.put(block, 0, medium.build(0, (Format.Magic << 8) | Format.Version, state.sequence, shape));
  for (let at = Format.Unit; good && at < snapshot.length; at += WRITTEN_AT_ONCE) {
    if (at > Format.Unit) yield;
    good = medium.put(block, at, snapshot.subarray(at, at + WRITTEN_AT_ONCE));
  }
  good &&= medium.put(block, snapshot.length, status(medium, state, Stage.Committed, counts));
  // It may hold new secrets, or a commit that reads well later.
  if (!good) medium.erase(block);
  return good;
}

/** Erases every block but the copies. A blank one is spared, unless its erase may have been cut short. */
function* sweep(medium: Medium, state: LogState): Script<void> {
  const thorough = state.untidy || state.stuck;
  state.untidy = true;
  state.stuck = 0;
  for (let block = 0; block < medium.flash.blockCount; block++) {
    if (medium.erased[block] || state.copies.includes(block)) continue;
    yield;
    if (!thorough && medium.isBlank(block)) continue;
    if (!medium.erase(block)) state.stuck = block + 1;
  }
  state.untidy = false;
}

freezeGenerators(move, gather, write, sweep);
