// `xs-pake/board` on an ESP32-S2: Wi-Fi, and no Bluetooth.
import { openWifiBoard as openBoard } from "xs-pake/esp32/wifi-board";
import { startOn } from "xs-pake/moddable/start";
import type { StartedDevice, StartOptions } from "../moddable/board.js";

export { openBoard };

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
