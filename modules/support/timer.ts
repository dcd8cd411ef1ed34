import type { Job } from "./task.js";

export interface Clock {
  /** Milliseconds since any fixed moment. It never goes back. */
  now(): number;
  /** Calls back once, from the event loop. With 0 it lets waiting input and due timers go first. */
  set(callback: () => void, milliseconds: number): unknown;
  /** Takes what `set` returned, before it has fired. */
  clear(timer: unknown): void;
}

/** One callback that is either pending or not. */
export class Timer {
  private readonly fire: () => void;
  private handle: unknown;

  /** The callback's `this` is `self`. A method then serves without a closure, which costs XS ten slots. */
  constructor(
    private readonly clock: Clock,
    callback: () => void,
    self?: object,
  ) {
    this.fire = () => {
      this.handle = undefined;
      callback.call(self);
    };
  }

  start(milliseconds: number): void {
    if (this.handle !== undefined) this.clock.clear(this.handle);
    this.handle = this.clock.set(this.fire, milliseconds);
  }

  stop(): void {
    if (this.handle === undefined) return;
    this.clock.clear(this.handle);
    this.handle = undefined;
  }
}

/** Lets the event loop run. Without a clock, the work goes on in the same turn. */
export function nextTurn(clock?: Clock): Promise<void> | undefined {
  return clock && new Promise((resolve) => clock.set(resolve, 0));
}

/** Does a job to its end, a slice in each turn. */
export async function inSlices<Work extends Pick<Job, "step">>(clock: Clock, job: Work): Promise<Work> {
  while (!job.step()) await nextTurn(clock);
  return job;
}
