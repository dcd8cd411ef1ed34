// The flash log: entries (keys) and two counts, which survive a power cut at any moment and the loss of any block.
// Two blocks each hold all of it, as a snapshot and then a tail of counts. A change of entries, or a full tail,
// moves it to the next two blocks of the ring. This file decides when: at once, in slices, or while idle.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import { freezeGenerators, type Job, type Script, Task } from "../support/task.js";
import { type Clock, Timer } from "../support/timer.js";
import type { Flash } from "./flash.js";
import { type Counts, Format, type LogState } from "./log-format.js";
import { Medium } from "./log-medium.js";
import { mount } from "./log-mount.js";
import { append, type Changes, move, readEntry } from "./log-move.js";

/** A tail with less room than two handshakes take moves by itself, after so many milliseconds without a write. */
const LOW_ROOM = 4 * Format.Unit;
const IDLE_AFTER = 1000;
/** A device that restarts for ever, and is never tried, must not wear its flash out. */
const MAX_EARLY_MOVES = 16;

interface Write {
  readonly task: Task<unknown>;
  resolve?(result: unknown): void;
  reject?(error: unknown): void;
}

export class FlashLog {
  readonly #medium: Medium;
  readonly #state: LogState;
  /** Writes that go on in slices. The first is under way. */
  readonly #queue: Write[] = [];
  #timer: Timer | undefined;
  /** How much of the damage has been reported. */
  #reported = 0;

  /** With `format`, whatever the flash held is erased, and it holds an empty store. */
  constructor(flash: Flash, crypto: Dispatcher, format = false) {
    this.#medium = new Medium(flash, crypto);
    this.#state = mount(this.#medium, format);
    if (format) this.run(rewriting(this.#medium, this.#state));
  }

  get counts(): Counts {
    return this.#state.counts;
  }

  /** The damage that has been survived since the log was opened. */
  get damage(): readonly string[] {
    return this.#medium.damage;
  }

  get state(): Readonly<LogState> {
    return this.#state;
  }

  ids(): number[] {
    return Array.from(this.#state.entries.keys()).filter((id) => id > 0);
  }

  has(id: number): boolean {
    return this.#state.entries.has(id);
  }

  /** Undefined if there is no such entry, or no copy of it passes its check. */
  read(id: number, secrets: Secrets): Uint8Array | undefined {
    const medium = this.#medium;
    const entry = this.#state.entries.get(id);
    if (!entry) return undefined;
    const wasHurt = medium.hurt;
    const bytes = readEntry(medium, this.#state, entry, secrets.allocate(Format.Unit + (entry & 0xffff)));
    if (medium.hurt && !wasHurt && this.#timer) this.#enqueue({ task: new Task(rewriting(medium, this.#state)) });
    this.#schedule();
    return bytes;
  }

  /** The start of an entry, without hashing it. Undefined unless two copies agree on it. */
  peek(id: number, size: number): Uint8Array | undefined {
    const { entries, copies } = this.#state;
    const entry = entries.get(id);
    if (!entry || copies.length < 2) return undefined;
    const [one, other] = [new Uint8Array(size), new Uint8Array(size)];
    const medium = this.#medium;
    const at = (entry >>> 16) + Format.Unit;
    const agrees = (): boolean => medium.read(copies[1], at, other, () => one.join() === other.join(), 0);
    return medium.read(copies[0], at, one, agrees, 0) ? one : undefined;
  }

  /** One of the counts, from 1. */
  counter(id: 1 | 2): number {
    return this.counts[id - 1];
  }

  setCounter(id: 1 | 2, value: number): void {
    this.count(id === 1 ? [value, this.counts[1]] : [this.counts[0], value]);
  }

  /** Stores the counts. With `sliced`, and unless the tail takes them at once, a job does so. It cannot be cancelled. */
  count(counts: Counts, sliced?: boolean): Job | undefined {
    const steps = counting(this.#medium, this.#state, counts);
    if (!sliced) return void this.run(steps);
    const task = new Task(steps);
    if (!this.#queue.length && task.step()) return void this.#schedule();
    let failure: [unknown] | undefined;
    this.#enqueue({ task, reject: (error) => (failure = [error]) });
    return {
      step: () => {
        if (!task.done && !failure) this.#step();
        if (failure) throw failure[0];
        return task.done;
      },
      cancel() {},
    };
  }

  /** Makes all the changes or none, and erases what they replace. Counts that are left out stay as they are. */
  *committing(changes: Changes, counts: Counts | undefined, onCommit: () => void): Script<void> {
    const state = this.#state;
    changes.forEach((bytes, id) => {
      if (!bytes && !state.entries.has(id)) changes.delete(id);
    });
    if (changes.size) yield* move(this.#medium, state, changes, counts ?? state.counts, onCommit);
    else if (counts) yield* counting(this.#medium, this.#state, counts);
  }

  /** Does a write now, after those that wait. */
  run(steps: Script<void>): void {
    this.drain();
    try {
      new Task(steps).finish();
    } finally {
      this.#schedule();
    }
  }

  /** Does a write in slices, after those that wait. Without a clock it is done now. */
  save<Result>(steps: Script<Result>): Promise<Result> {
    return new Promise((resolve, reject) => this.#enqueue({ task: new Task(steps), resolve, reject }));
  }

  /** The first count after a start needs a move. This makes it now, in slices, as a count may soon come. */
  prepare(): void {
    if (!this.#state.next) this.#enqueue({ task: new Task(preparing(this.#medium, this.#state)) });
  }

  /** Finishes the writes that wait. */
  drain(): void {
    while (this.#queue.length) this.#step();
  }

  /** Finishes what a power cut interrupted, migrates an older format, and repairs damage. */
  tidy(): void {
    const medium = this.#medium;
    this.drain();
    const { untidy, stuck } = this.#state;
    if (untidy || medium.hurt || (stuck && medium.erase(stuck - 1))) this.run(rewriting(this.#medium, this.#state));
  }

  /** From now on the log works in slices, looks after itself, and reports damage from the event loop. */
  attach(clock: Clock, onDamage: (reason: string) => void): void {
    this.#timer = new Timer(clock, () => {
      const { damage } = this.#medium;
      try {
        if (this.#queue.length) this.#step();
        else if (this.#reported < damage.length) onDamage(damage[this.#reported++]);
        else if (this.#isLow()) this.#enqueue({ task: new Task(rewriting(this.#medium, this.#state)) });
      } finally {
        this.#schedule();
      }
    });
    try {
      this.tidy();
    } catch {
      // Nothing has changed, the damage is noted, and the next write tries again.
    }
    this.#schedule();
  }

  /** Finishes the writes that wait, and leaves the clock alone from then on. */
  detach(): void {
    this.drain();
    this.#timer?.stop();
    this.#timer = undefined;
  }

  #isLow(): boolean {
    const { next } = this.#state;
    return next > this.#medium.flash.blockSize - LOW_ROOM;
  }

  #schedule(): void {
    if (this.#queue.length || this.#reported < this.#medium.damage.length) this.#timer?.start(0);
    else if (this.#isLow()) this.#timer?.start(IDLE_AFTER);
    else this.#timer?.stop();
  }

  /** A write without `reject` fails in silence. It has then changed nothing, and the damage is noted. */
  #enqueue(write: Write): void {
    this.#queue.push(write);
    if (this.#timer) this.#timer.start(0);
    else this.drain();
  }

  #step(): void {
    const queue = this.#queue;
    const write = queue[0];
    try {
      if (!write.task.step()) return;
      write.resolve?.(write.task.result);
    } catch (error) {
      write.reject?.(error);
    }
    queue.shift();
  }
}

function* rewriting(medium: Medium, state: LogState): Script<void> {
  yield* move(medium, state, new Map(), state.counts);
}

function* preparing(medium: Medium, state: LogState): Script<void> {
  if (state.next || state.early >= MAX_EARLY_MOVES) return;
  state.early++;
  yield* move(medium, state, new Map(), state.counts);
}

function* counting(medium: Medium, state: LogState, counts: Counts): Script<void> {
  if (counts[0] === state.counts[0] && counts[1] === state.counts[1]) return;
  state.early = 0;
  const kept = append(medium, state, counts);
  if (kept && state.next) return;
  try {
    yield;
    yield* move(medium, state, new Map(), counts);
  } catch (error) {
    if (!kept) throw error;
  }
}

freezeGenerators(FlashLog.prototype.committing, rewriting, preparing, counting);
