// A simulated board's firmware slots, which its supervisor keeps.
import { decodeText, EMPTY, pack } from "../../modules/support/bytes.js";
import { PakeError } from "../../modules/support/error.js";
import { acceptUpdates, type FirmwareControl, type FirmwareSlots, type UpdateService } from "../../modules/update.js";
import { type Board, Call } from "./board.js";
import { type App, type AppModule, appOf } from "./device-app.js";

/** A call is one of these, two numbers of 32 bits, and any bytes. The reply is a zero and any bytes, or says why not. */
export const enum SlotCall {
  /** Replies with a `Description`, as JSON. */
  Describe = 1,
  HasRolledBack,
  Read,
  Open,
  Write,
  Finish,
  Abort,
  Activate,
  LimitTrial,
  Confirm,
  Restart,
}

export interface Description extends Pick<FirmwareSlots, "chip" | "size"> {
  version: number;
  isOnTrial: boolean;
  trust: string[];
}

/** The maker's app, with the update service among its own. */
export function withUpdates(board: Pick<Board, "call">, module?: AppModule): App {
  function send(call: SlotCall, first = 0, second = 0, bytes = EMPTY): Uint8Array {
    return board.call(Call.Slots, pack(1, call, 4, first, 4, second, bytes));
  }

  /** On Node an app's own timers outlive the restart, and then their calls get no reply. */
  const isRunning = (): boolean => send(SlotCall.HasRolledBack).length > 0;

  function ask(...call: Parameters<typeof send>): Uint8Array {
    const reply = send(...call);
    if (reply[0] !== 0) throw new PakeError("STORAGE_FAILURE", decodeText(reply));
    return reply.subarray(1);
  }

  const { chip, size, version, isOnTrial, trust }: Description = JSON.parse(decodeText(ask(SlotCall.Describe)));
  const slots: FirmwareSlots = {
    chip,
    size,
    isOnTrial: () => isOnTrial,
    hasRolledBack: () => ask(SlotCall.HasRolledBack)[0] === 1,
    read: (offset, bytes) => bytes.set(ask(SlotCall.Read, offset, bytes.length)),
    open: (offset, next) => ask(SlotCall.Open, offset, next),
    write: (bytes) => ask(SlotCall.Write, 0, 0, bytes),
    finish: () => ask(SlotCall.Finish),
    abort: () => ask(SlotCall.Abort),
    activate: () => ask(SlotCall.Activate),
    limitTrial: (seconds) => ask(SlotCall.LimitTrial, seconds),
    confirm: () => ask(SlotCall.Confirm),
    restart: () => ask(SlotCall.Restart),
  };
  // The app has the service's options, so it gets its firmware before there is a service.
  let service: UpdateService | undefined = undefined;
  const firmware: FirmwareControl = {
    version,
    get confirmed() {
      return service?.firmware.confirmed ?? !isOnTrial;
    },
    get rolledBack() {
      return isRunning() && slots.hasRolledBack();
    },
    confirm() {
      if (!service) throw new PakeError("BAD_STATE", "confirm once the device has started, as at firmware-started");
      if (isRunning()) service.firmware.confirm();
    },
    reject() {
      if (!firmware.confirmed && isRunning()) slots.restart();
    },
  };
  const app = appOf(module, firmware);
  service = acceptUpdates(slots, { ...app.updates, version, trust });
  return { ...app, services: [...(app.services ?? []), service] };
}
