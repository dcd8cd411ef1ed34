// Sends one connection's notifications. NimBLE has few buffers and does not tell when one is free, so it tries again.
import type { Clock } from "xs-pake/device";
import * as nimble from "./nimble.js";
import { Status } from "./nimble.js";

/** In milliseconds: less than a connection's interval. */
const RETRY_AFTER = 10;
/** A lack of buffers is usual, and is reported only after so many tries. BTP ends a connection that stays stuck. */
const QUIET_TRIES = 200;
/** Nothing tells that a notification has left, and hanging up drops those that have not. So they get this long. */
const TIME_TO_LEAVE = 500;

export class Notifier {
  readonly #clock: Clock;
  readonly #connection: number;
  readonly #attribute: number;
  #timer: unknown;
  #takenAt = -Infinity;

  constructor(clock: Clock, connection: number, attribute: number) {
    this.#clock = clock;
    this.#connection = connection;
    this.#attribute = attribute;
  }

  /** Gives whether NimBLE has taken the fragment. If not, `done` is called once it has. */
  send(fragment: Uint8Array, done: () => void, tries = 0): boolean {
    const status = nimble.notify(this.#connection, this.#attribute, fragment);
    if (!status) {
      this.#takenAt = this.#clock.now();
      return true;
    }
    if (status === Status.NoMemory ? tries === QUIET_TRIES : status !== Status.NotConnected)
      nimble.report("ble_gatts_notify_custom", status);
    this.#timer = this.#clock.set(() => {
      this.#timer = undefined;
      if (this.send(fragment, done, tries + 1)) done();
    }, RETRY_AFTER);
    return false;
  }

  /** The milliseconds for which the last notification may still be on its way. */
  timeLeft(): number {
    return Math.max(0, this.#takenAt + TIME_TO_LEAVE - this.#clock.now());
  }

  close(): void {
    if (this.#timer !== undefined) this.#clock.clear(this.#timer);
    this.#timer = undefined;
  }
}
