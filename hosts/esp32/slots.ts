// ESP-IDF's two slots for firmware, through our C.
import { PakeError } from "xs-pake/device";
import { nativeEcdsa } from "xs-pake/native/ecdsa";
import type { FirmwareSlots } from "xs-pake/update";
import { reportCall } from "../moddable/vendor-calls.js";

declare const native: <T>(name: string) => T;

type OnFailure = typeof reportCall;
type Call = (onFailure: OnFailure, first?: number | Uint8Array, second?: Uint8Array) => boolean;

const version = native<() => number | undefined>("xsp_xs_esp_slots_version");
const chip = native<() => string>("xsp_xs_esp_slots_chip");
const spareSize = native<() => number>("xsp_xs_esp_slots_size");
const state = native<(onFailure: OnFailure, slot: Slot) => State | undefined>("xsp_xs_esp_slots_state");
const limitTrial = native<Call>("xsp_xs_esp_slots_limit_trial");
const confirm = native<Call>("xsp_xs_esp_slots_confirm");
const restart = native<() => void>("xsp_xs_esp_slots_restart");
const read = native<Call>("xsp_xs_esp_slots_read");
const open = native<Call>("xsp_xs_esp_slots_open");
const write = native<Call>("xsp_xs_esp_slots_write");
const finish = native<Call>("xsp_xs_esp_slots_finish");
const abort = native<Call>("xsp_xs_esp_slots_abort");
const activate = native<Call>("xsp_xs_esp_slots_activate");

const enum Slot {
  Running,
  Spare,
}

/** esp_ota_img_states_t, and two of ours. */
const enum State {
  PendingVerify = 1,
  Invalid = 3,
  Aborted = 4,
  NoRecord = -2,
  Unknown = -3,
}

const enum Code {
  NotFound = 0x105,
  NotSupported = 0x106,
  ValidateFailed = 0x1503,
}

/** ESP-IDF says "not found" both for a slot that has no record and for records that it could not read just then. */
const STATE_TRIES = 3;

function stateOf(slot: Slot): State {
  let failure: Parameters<OnFailure> | undefined;
  const onFailure: OnFailure = (call, code, freeRam) => {
    if (code !== Code.NotFound && code !== Code.NotSupported) failure = [call, code, freeRam];
  };
  for (let i = 0; i < STATE_TRIES; i++) {
    const found = state(onFailure, slot);
    if (found !== undefined) return found;
  }
  if (!failure) return State.NoRecord;
  reportCall(failure[0], failure[1], failure[2]);
  return State.Unknown;
}

function demand(call: Call, first?: number | Uint8Array, second?: Uint8Array): void {
  let failure: PakeError | undefined;
  const onFailure: OnFailure = (name, code, freeRam) => {
    reportCall(name, code, freeRam);
    failure =
      code === Code.ValidateFailed
        ? new PakeError("DATA_INVALID", "ESP-IDF refuses the firmware: it is no whole app for this chip and revision")
        : new PakeError("STORAGE_FAILURE", `${name} failed with ESP-IDF's code ${code}`);
  };
  if (!call(onFailure, first, second)) throw failure;
}

/** For `acceptUpdates`. Its `version` is the manifest's `firmware_version`, if that has one. */
export function openSlots(): FirmwareSlots {
  const size = spareSize();
  if (!size)
    throw new PakeError(
      "DOES_NOT_EXIST",
      "updates need the partitions ota_0, ota_1 and otadata: add them to your PARTITIONS_FILE, or leave that out",
    );
  return {
    chip: chip(),
    size,
    version: version(),
    ecdsa: nativeEcdsa.primitives["ecdsa-p256"] as FirmwareSlots["ecdsa"],
    isOnTrial() {
      const running = stateOf(Slot.Running);
      // To confirm a firmware again does no harm, but one that is wrongly called confirmed would go back unannounced.
      return running === State.PendingVerify || running === State.Unknown;
    },
    hasRolledBack() {
      const spare = stateOf(Slot.Spare);
      // It is still pending if the bootloader chose it for this start, and could not load it.
      return spare === State.Aborted || spare === State.Invalid || spare === State.PendingVerify;
    },
    read: (offset, bytes) => demand(read, offset, bytes),
    open: (offset) => demand(open, offset),
    write: (bytes) => demand(write, bytes),
    finish: () => demand(finish),
    abort: () => void abort(reportCall),
    activate: () => demand(activate),
    limitTrial: (seconds) => demand(limitTrial, seconds),
    confirm: () => demand(confirm),
    restart: () => restart(),
  };
}
