// What `startDevice` does on every board.
import { acceptRekeying, Device, type DeviceEvent } from "xs-pake/device";
import { acceptOwners } from "xs-pake/owners";
import type * as slots from "../../modules/device/slots.js";
import type { FIRST_APP_KEY } from "../../modules/keys/attributes.js";
import type { Board, StartedDevice, StartOptions } from "./board.js";

// A host can import values only by a public name, which these have not. The compiler holds them to their originals.
const WIFI_KEY: typeof slots.WIFI_KEY = 5;
const FIRST_OWNER_KEY: typeof slots.FIRST_OWNER_KEY = 8;
const END_OF_OWNER_KEYS: typeof FIRST_APP_KEY = 16;

/** The milliseconds that a radio gets to send what it has been handed. */
const SENDING_TIME = 100;

export function startOn(board: Board, options: StartOptions = {}): StartedDevice {
  const { host } = board;
  const device: Device = new Device({
    host,
    flash: board.flash,
    link: board.link,
    suites: options.suites,
    endpoints: options.endpoints,
    services: [
      ...board.services,
      // An owner can come back over BLE, even if the network is gone for good.
      acceptOwners({ stayConnectable: true }),
      acceptRekeying(),
      ...(options.services ?? []),
    ],
    onEvent(event) {
      // Before the app's code, which may throw.
      if (event.event === "owner-forgotten") leaveNetwork(device, board);
      print(event);
      return options.onEvent?.(event);
    },
  });
  const { events } = device.parts;
  if (!board.attachButton(device)) trace("this board names no button\n");
  board.rejoinWifi(device).catch(events.fail);
  // In a later turn, so that the app has its device before it hears of it.
  host.clock.set(() => events.guard(() => isSetUp(device) || device.windowOpen || device.openWindow()), 0);
  return { device, board };
}

function leaveNetwork({ parts }: Device, { radio }: Board): void {
  const leave = (): void => parts.events.guard(() => radio?.leave());
  // The owner may have asked over this network.
  if (parts.isAnsweringReset) parts.clock.set(leave, SENDING_TIME);
  else leave();
}

/** Asks only whether the slots are taken: owners that cannot be read and a network that cannot be joined still count. */
function isSetUp({ keys: { log } }: Device): boolean {
  for (let id: number = FIRST_OWNER_KEY; id < END_OF_OWNER_KEYS; id++) if (log.has(id)) return true;
  return log.has(WIFI_KEY);
}

/** With its members, which name a vendor's call that has failed, and its code. */
function print(event: DeviceEvent): void {
  let line = "";
  for (const name in event) line += ` ${event[name as keyof DeviceEvent]}`;
  trace(`${line.slice(1)}\n`);
}
