// Virtual time: a clock whose timers fire only when it is told to move on.
import type { Clock } from "../../modules/index.js";

interface Appointment {
  readonly due: number;
  readonly callback: () => void;
}

export class Timeline implements Clock {
  #now = 0;
  /** The earliest first, and equal ones in the order in which they were made. */
  readonly #appointments: Appointment[] = [];

  now(): number {
    return this.#now;
  }

  set(callback: () => void, milliseconds: number): Appointment {
    return this.at(this.#now + milliseconds, callback);
  }

  at(due: number, callback: () => void): Appointment {
    const appointment = { due, callback };
    this.#appointments.splice(this.#appointments.findLastIndex((each) => each.due <= due) + 1, 0, appointment);
    return appointment;
  }

  clear(timer: unknown): void {
    const index = this.#appointments.indexOf(timer as Appointment);
    if (index >= 0) this.#appointments.splice(index, 1);
  }

  /** Fires the next timer, and the promise jobs behind it. If none is due by that time, it gives false. */
  async step(until: number): Promise<boolean> {
    if (!(this.#appointments[0]?.due <= until)) return false;
    const { due, callback } = this.#appointments.shift() as Appointment;
    this.#now = Math.max(this.#now, due);
    callback();
    await new Promise(setImmediate);
    return true;
  }
}
