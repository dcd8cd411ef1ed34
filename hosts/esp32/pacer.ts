// Asks a central for long packets, and for the interval that suits the moment. Whatever it answers only changes the speed.
import type { Clock } from "xs-pake/device";
import * as nimble from "./nimble.js";
import { Status } from "./nimble.js";

/**
 * In units of 1.25 ms. Apple's rules: the shortest is a multiple of 15 ms, and the longest is 15 ms more, unless both
 * are 15 ms.
 */
const enum Interval {
  Busy = 12,
  RelaxedMin = 48,
  RelaxedMax = 72,
}
const DEFAULT_MTU = 23;
/** A central may refuse, or soon go back to an interval of its own. It is asked so often, and then left its way. */
const TRIES = 3;
/** BTP tells when it rests, and a second service does not. So any connection rests after this long without a read or write. */
const REST_AFTER = 10_000;

export class Pacer {
  readonly #clock: Clock;
  readonly #connection: number;
  #isBtpResting = false;
  #usedAt: number;
  #isBusy = true;
  #mtuTries = TRIES;
  #lengthTries = TRIES;
  #intervalTries = TRIES;

  constructor(clock: Clock, connection: number) {
    this.#clock = clock;
    this.#connection = connection;
    this.#usedAt = clock.now();
  }

  set(isBusy: boolean): void {
    this.#isBtpResting = !isBusy;
  }

  onAccess(): void {
    this.#usedAt = this.#clock.now();
  }

  /** Asks for whatever is still missing. */
  check(): void {
    const connection = this.#connection;
    if (this.#mtuTries && nimble.mtuOf(connection) <= DEFAULT_MTU)
      this.#mtuTries = failed("ble_gattc_exchange_mtu", nimble.requestMtu(connection)) ? this.#mtuTries - 1 : 0;
    if (this.#lengthTries)
      this.#lengthTries = failed("ble_gap_set_data_len", nimble.requestDataLength(connection))
        ? this.#lengthTries - 1
        : 0;
    const isBusy = !this.#isBtpResting && this.#clock.now() - this.#usedAt < REST_AFTER;
    if (isBusy !== this.#isBusy) this.#intervalTries = TRIES;
    this.#isBusy = isBusy;
    if (this.#intervalTries) this.#checkInterval();
  }

  #checkInterval(): void {
    const interval = nimble.intervalOf(this.#connection);
    if (!interval || (this.#isBusy ? interval <= Interval.Busy : interval >= Interval.RelaxedMin)) return;
    const status = this.#isBusy
      ? nimble.requestInterval(this.#connection, Interval.Busy, Interval.Busy)
      : nimble.requestInterval(this.#connection, Interval.RelaxedMin, Interval.RelaxedMax);
    // The request before is still under way.
    if (status === Status.Already) return;
    failed("ble_gap_update_params", status);
    this.#intervalTries--;
  }
}

/** Reports a failure. It is none that the central has done the same already, or has left. */
function failed(call: string, status: number): boolean {
  if (!status || status === Status.Already || status === Status.NotConnected || status === Status.UnknownConnection)
    return false;
  nimble.report(call, status);
  return true;
}
