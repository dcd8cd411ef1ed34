// `xs-pake/board` on an ESP32 that has Bluetooth and Wi-Fi.
import { joinLinks } from "xs-pake/device";
import { openBle } from "xs-pake/esp32/ble";
import { openWifiBoard } from "xs-pake/esp32/wifi-board";
import { startOn } from "xs-pake/moddable/start";
import type { Board, BoardOptions, StartedDevice, StartOptions } from "../moddable/board.js";

export function openBoard(options?: BoardOptions): Board {
  const board = openWifiBoard(options);
  return { ...board, link: joinLinks(openBle(board.host.clock), board.link) };
}

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
