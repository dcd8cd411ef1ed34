// `xs-pake/board` on an ESP32-H2: Bluetooth, and no network.
import { attachButton } from "xs-pake/moddable/button";
import { openBle } from "xs-pake/esp32/ble";
import { openFlash, openHost } from "xs-pake/esp32/host";
import { startOn } from "xs-pake/moddable/start";
import type { Board, BoardOptions, StartedDevice, StartOptions } from "../moddable/board.js";

export function openBoard({ drivers = [], button }: BoardOptions = {}): Board {
  const host = openHost(...drivers);
  return {
    host,
    link: openBle(host.clock),
    flash: openFlash(),
    services: [],
    rejoinWifi: async () => undefined,
    attachButton: (device) => attachButton(device, button),
  };
}

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
