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
  private readonly clock: Clock;
  private readonly fire: () => void;
  private handle: unknown;

  /** The callback's `this` is `self`. A method then serves without a closure, which costs XS ten slots. */
  constructor(clock: Clock, callback: () => void, self?: object) {
    this.clock = clock;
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
