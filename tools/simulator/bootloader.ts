// What a simulated board that takes updates has around its program: the slots, and the watchdog of a trial.
import { type Description, SlotCall } from "../../hosts/simulator/slots.js";
import { DEFAULT_TRIAL_SECONDS } from "../../modules/services/update/messages.js";
import { type Clock, Timer } from "../../modules/support/timer.js";
import { BootSlots, SLOT_SIZE, type SlotStorage } from "./boot-slots.js";

export interface UpdateSettings {
  /** Public keys, in PEM. */
  trust: string[];
  storage: SlotStorage;
}

/** It lasts from one start of the board to the next. */
export class Boot {
  readonly slots: BootSlots;
  readonly #trust: string[];
  readonly #restart: (reason: string) => void;
  readonly #watchdog: Timer;

  constructor({ trust, storage }: UpdateSettings, clock: Clock, restart: (reason: string) => void) {
    this.slots = new BootSlots(storage);
    this.#trust = trust;
    this.#restart = restart;
    this.#watchdog = new Timer(clock, () => restart("the trial ran out"));
    if (this.slots.isOnTrial) this.#watchdog.start(1000 * DEFAULT_TRIAL_SECONDS);
  }

  /** Answers the board's `Call.Slots`. */
  serve(call: Buffer): Buffer {
    const reply = this.#carryOut(call[0], call.readUInt32LE(1), call.readUInt32LE(5), call.subarray(9));
    return Buffer.concat([Buffer.of(0), reply ?? Buffer.of()]);
  }

  end(): void {
    this.#watchdog.stop();
  }

  #carryOut(kind: SlotCall, first: number, second: number, bytes: Buffer): Buffer | void {
    const { slots } = this;
    switch (kind) {
      case SlotCall.Describe: {
        const { version, isOnTrial } = slots;
        const all: Description = { chip: "simulator", size: SLOT_SIZE, version, isOnTrial, trust: this.#trust };
        return Buffer.from(JSON.stringify(all));
      }
      case SlotCall.HasRolledBack:
        return Buffer.of(Number(slots.hasRolledBack));
      case SlotCall.Read: {
        const read = Buffer.alloc(second);
        slots.read(first, read);
        return read;
      }
      case SlotCall.Open:
        return slots.open(first, second);
      case SlotCall.Write:
        return slots.write(bytes);
      case SlotCall.Finish:
        return slots.finish();
      case SlotCall.Abort:
        return slots.abort();
      case SlotCall.Activate:
        return slots.activate();
      case SlotCall.LimitTrial:
        return this.#watchdog.start(1000 * first);
      case SlotCall.Confirm:
        slots.confirm();
        return this.#watchdog.stop();
      case SlotCall.Restart:
        return this.#restart(slots.isOnTrial ? "the app rejected this firmware" : "an update is installed");
    }
  }
}
