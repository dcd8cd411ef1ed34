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
  /** Others only read it. */
  readonly state: LogState;
  private readonly medium: Medium;
  /** Writes that go on in slices. The first is under way. */
  private readonly queue: Write[] = [];
  private timer: Timer | undefined;
  /** How much of the damage has been reported. */
  private reported = 0;

  /** With `format`, whatever the flash held is erased, and it holds an empty store. */
  constructor(flash: Flash, crypto: Dispatcher, format = false) {
    this.medium = new Medium(flash, crypto);
    this.state = mount(this.medium, format);
    if (format) this.run(move(this.medium, this.state));
  }

  /** The damage that has been survived since the log was opened. */
  get damage(): readonly string[] {
    return this.medium.damage;
  }

  has(id: number): boolean {
    return this.state.entries.has(id);
  }

  /** Undefined if there is no such entry, or no copy of it passes its check. */
  read(id: number, secrets: Secrets): Uint8Array | undefined {
    const medium = this.medium;
    const entry = this.state.entries.get(id);
    if (!entry) return undefined;
    const wasHurt = medium.hurt;
    const bytes = readEntry(medium, this.state, entry, secrets.allocate(Format.Unit + (entry & 0xffff)));
    if (medium.hurt && !wasHurt && this.timer) this.enqueue({ task: new Task(move(medium, this.state)) });
    this.schedule();
    return bytes;
  }

  /** The start of an entry, without hashing it. Undefined unless two copies agree on it. */
  peek(id: number, size: number): Uint8Array | undefined {
    const { entries, copies } = this.state;
    const entry = entries.get(id);
    if (!entry || copies.length < 2) return undefined;
    const one = new Uint8Array(size);
    const other = new Uint8Array(size);
    const medium = this.medium;
    const at = (entry >>> 16) + Format.Unit;
    const agrees = (): boolean => one.every((byte, i) => byte === other[i]);
    return medium.read(copies[0], at, one, () => medium.read(copies[1], at, other, agrees, 0), 0) ? one : undefined;
  }

  /** The steps of a write that changes the counts, from what the writes before it have left. */
  *counting(change: (counts: Counts) => Counts): Script<void> {
    const { medium, state } = this;
    const counts = change(state.counts);
    if (areSame(counts, state.counts)) {
      if (!medium.hurt) return;
    } else {
      state.early = 0;
      if (append(medium, state, counts)) return;
    }
    try {
      yield* move(medium, state, counts);
    } catch (error) {
      // One copy may have taken them.
      if (!areSame(counts, state.counts)) throw error;
    }
  }

  /** Makes all the changes or none, and erases what they replace. Counts that are left out stay as they are. */
  *committing(changes: Changes, counts: Counts | undefined, onCommit: () => void): Script<void> {
    const state = this.state;
    for (let i = changes.ids.length; i--;) {
      const id = changes.ids[i];
      if (!changes.get(id) && !state.entries.has(id)) changes.delete(id);
    }
    if (changes.ids.length) yield* move(this.medium, state, counts, changes, onCommit);
    else if (counts) yield* this.counting(() => counts);
  }

  /** Does a write now, after those that wait. */
  run(steps: Script<void>): void {
    this.drain();
    try {
      new Task(steps).finish();
    } finally {
      this.schedule();
    }
  }

  /** Does a write in slices, after those that wait. Without a clock it is done now. */
  save<Result>(steps: Script<Result>): Promise<Result> {
    return new Promise((resolve, reject) => this.enqueue({ task: new Task(steps), resolve, reject }));
  }

  /** As `save`, for a script that waits for it. It does one slice now, and gives a job for any more, which cannot be cancelled. */
  start(steps: Script<void>): Job | undefined {
    const task = new Task(steps);
    let failure: [unknown] | undefined;
    this.queue.push({ task, reject: (error) => (failure = [error]) });
    if (this.queue.length === 1) this.step();
    this.schedule();
    if (task.done) return undefined;
    return {
      step: () => {
        if (!task.done && !failure) this.step();
        if (failure) throw failure[0];
        return task.done;
      },
      cancel() {},
    };
  }

  /** The first count after a start needs a move. This makes it now, in slices, as a count may soon come. */
  prepare(): void {
    if (!this.state.next) this.enqueue({ task: new Task(preparing(this.medium, this.state)) });
  }

  /** Finishes the writes that wait. */
  drain(): void {
    while (this.queue.length) this.step();
  }

  /** Finishes what a power cut interrupted, migrates an older format, and repairs damage. */
  tidy(): void {
    const medium = this.medium;
    this.drain();
    const { untidy, stuck } = this.state;
    if (untidy || medium.hurt || (stuck && medium.erase(stuck - 1))) this.run(move(this.medium, this.state));
  }

  /** From now on the log works in slices, looks after itself, and reports damage from the event loop. */
  attach(clock: Clock, onDamage: (reason: string) => void): void {
    this.timer = new Timer(clock, () => {
      const { damage } = this.medium;
      try {
        if (this.queue.length) this.step();
        else if (this.reported < damage.length) onDamage(damage[this.reported++]);
        else if (this.isLow()) this.enqueue({ task: new Task(move(this.medium, this.state)) });
      } finally {
        this.schedule();
      }
    });
    try {
      this.tidy();
    } catch {
      // Nothing has changed, the damage is noted, and the next write tries again.
    }
    this.schedule();
  }

  /** Finishes the writes that wait, and leaves the clock alone from then on. */
  detach(): void {
    this.drain();
    this.timer?.stop();
    this.timer = undefined;
  }

  private isLow(): boolean {
    const { next } = this.state;
    return next > this.medium.flash.blockSize - LOW_ROOM;
  }

  private schedule(): void {
    if (this.queue.length || this.reported < this.medium.damage.length) this.timer?.start(0);
    else if (this.isLow()) this.timer?.start(IDLE_AFTER);
    else this.timer?.stop();
  }

  /** A write without `reject` fails in silence. It has then changed nothing, and the damage is noted. */
  private enqueue(write: Write): void {
    this.queue.push(write);
    if (this.timer) this.timer.start(0);
    else this.drain();
  }

  private step(): void {
    const queue = this.queue;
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

function* preparing(medium: Medium, state: LogState): Script<void> {
  if (state.next || state.early >= MAX_EARLY_MOVES) return;
  state.early++;
  yield* move(medium, state);
}

function areSame(one: Counts, other: Counts): boolean {
  return one[0] === other[0] && one[1] === other[1];
}

freezeGenerators(FlashLog.prototype.counting, FlashLog.prototype.committing, preparing);
