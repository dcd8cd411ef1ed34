// A factory reset, whether the app, the button or an owner asks for it.
import { closed } from "../support/error.js";
import { freezeGenerators, type Script } from "../support/task.js";
import { resetting } from "./credential.js";
import type { DeviceParts } from "./service.js";

const REASON = "the device was reset";

/** Steps for the log to run. */
function* resettingDevice({ keys, gate }: DeviceParts): Script<void> {
  yield* resetting(keys);
  gate.owners?.load();
}

/** Turns everyone out, and gives the steps of the write. */
export function beginReset(device: DeviceParts): Script<void> {
  device.gate.endAll(closed(REASON));
  return resettingDevice(device);
}

/** For an endpoint. Its session lasts until the turn after the write, so that it gets the answer or the flash's failure. */
export function resetAndAnswer(device: DeviceParts): Promise<void> {
  const { gate } = device;
  gate.end(gate.handshake, closed(REASON));
  return device.keys.log.save(resettingDevice(device)).then(() => {
    device.clock.set(() => {
      gate.endAll(closed(REASON));
      device.isAnsweringReset = true;
      reportCleared(device, "owner-forgotten");
      device.isAnsweringReset = false;
    }, 0);
  });
}

/** Follows a write that has cleared the attempts. */
export function reportCleared({ gate, events }: DeviceParts, event: "unlocked" | "owner-forgotten"): void {
  if (gate.isClosed) return;
  gate.clearRateLimits();
  events.changed({ event });
}

freezeGenerators(resettingDevice);
