// `xs-pake/board` on an ESP32 that has Bluetooth and Wi-Fi, and that Espressif's apps can set up too.
import { joinLinks } from "xs-pake/device";
import { openEspressifBle } from "xs-pake/esp32/espressif";
import { openWifiBoard } from "xs-pake/esp32/wifi-board";
import { nativeSha512 } from "xs-pake/native/sha512";
import { nativeSrp } from "xs-pake/native/srp";
import { startOn } from "xs-pake/moddable/start";
import type { Board, BoardOptions, StartedDevice, StartOptions } from "../moddable/board.js";

export function openBoard(options: BoardOptions = {}): Board {
  // SRP hashes in pieces, which the PSA driver cannot.
  const board = openWifiBoard({ ...options, drivers: [nativeSrp, nativeSha512, ...(options.drivers ?? [])] });
  const { link, service } = openEspressifBle(board.host.clock, board.radio, options.espressifEndpoints);
  return { ...board, link: joinLinks(link, board.link), services: [...board.services, service] };
}

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
