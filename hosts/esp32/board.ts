// `xs-pake/board` on an ESP32 that has Bluetooth and Wi-Fi.
import { joinLinks } from "xs-pake/device";
import { openBle } from "xs-pake/esp32/ble";
import { openWifiBoard } from "xs-pake/esp32/wifi-board";
import type { Board, BoardOptions } from "../moddable/board.js";

export function openBoard(options?: BoardOptions): Board {
  const board = openWifiBoard(options);
  return { ...board, link: joinLinks(openBle(board.host.clock), board.link) };
}
