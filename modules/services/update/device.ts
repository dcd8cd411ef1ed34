// The device's endpoints for updates.
import type { Caller } from "../../device/endpoint.js";
import { builtIn, type DeviceParts, type Service } from "../../device/service.js";
import { badState } from "../../support/error.js";
import { type Script, Task } from "../../support/task.js";
import { inSlices } from "../../support/timer.js";
import { encodeTlv } from "../../wire/tlv.js";
import { receiveBytes, type Transfer } from "../transfer/device.js";
import type { Download } from "./device-download.js";
import { type FirmwareControl, RunningFirmware } from "./device-firmware.js";
import { UpdateEndpoint } from "./messages.js";
import type { FirmwareSlots, UpdateOptions } from "./slots.js";

export interface UpdateService extends Service {
  readonly firmware: FirmwareControl;
}

/** Lets any session install a newer firmware that a trusted key has signed. */
export function acceptUpdates(slots: FirmwareSlots, options: UpdateOptions): UpdateService {
  const firmware = new RunningFirmware(slots, options);
  const service = builtIn(
    (_, caller, device) => start(firmware, device, caller),
    (device) => firmware.attach(device),
  );
  return Object.assign(service, { firmware });
}

function start(firmware: RunningFirmware, device: DeviceParts, caller: Caller): ReturnType<Service> {
  let download: Download | undefined;
  let transfer: Transfer | undefined;
  let task: Task<unknown> | undefined;

  function begun(): Download {
    if (!download) throw badState("no update has begun");
    return download;
  }

  /** Stops the transfer and any sliced work, so that one thing at a time has the slot. */
  function interrupt(): void {
    transfer?.close();
    task?.cancel();
    transfer = task = undefined;
  }

  function abandon(): void {
    download?.abort();
    download = undefined;
  }

  function run<Result>(script: Script<Result>): Promise<Result> {
    const started = (task = new Task(script));
    return inSlices(device.clock, started).then(() => started.result as Result);
  }

  return {
    close() {
      interrupt();
      abandon();
      firmware.onSessionClosed();
    },
    endpoints: {
      [UpdateEndpoint.Status]() {
        const { version, confirmed, rolledBack, trialSeconds, slots } = firmware;
        const { vendorId, productId } = device.identity;
        const isRestarting = firmware.restartTimer !== undefined;
        return encodeTlv([
          version,
          confirmed,
          rolledBack,
          isRestarting,
          trialSeconds,
          vendorId,
          productId,
          slots.chip,
          slots.size,
        ]);
      },

      [UpdateEndpoint.Begin](header) {
        interrupt();
        abandon();
        return run(firmware.admitting(header)).then((admitted) => void (download = admitted));
      },

      [UpdateEndpoint.Compare](digests) {
        interrupt();
        return run(begun().comparing(digests)).then((matched) => encodeTlv([matched]));
      },

      [UpdateEndpoint.Open]() {
        interrupt();
        const { version } = begun();
        const offset = begun().open();
        transfer = receiveBytes(device, caller, UpdateEndpoint.Write);
        const reply = encodeTlv([offset, transfer.terms]);
        device.events.emit({ event: "update-started", version, offset });
        return reply;
      },

      [UpdateEndpoint.Write](bytes) {
        try {
          begun().write(bytes);
        } catch (error) {
          abandon();
          throw error;
        }
      },

      [UpdateEndpoint.Finish]() {
        interrupt();
        return run(firmware.installing(begun())).finally(abandon);
      },
    },
  };
}
