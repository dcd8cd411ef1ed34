// `xs-pake/board` on an nRF52840: Bluetooth, and no network.
import config from "mc/config";
import { attachButton } from "xs-pake/moddable/button";
import { openBle } from "xs-pake/nrf52/ble";
import { openFlash, openHost } from "xs-pake/nrf52/host";
import { startOn } from "xs-pake/moddable/start";
import type { Board, BoardOptions, StartedDevice, StartOptions } from "../moddable/board.js";

/** A target names its button in its manifest's `config`, which needs none of Moddable's other IO modules. */
export function openBoard({ drivers = [], button = config.button1_pin }: BoardOptions = {}): Board {
  const host = openHost(...drivers);
  return {
    host,
    flash: openFlash(),
    link: openBle(host.clock),
    services: [],
    rejoinWifi: async () => undefined,
    attachButton: (device) => attachButton(device, button),
  };
}

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
