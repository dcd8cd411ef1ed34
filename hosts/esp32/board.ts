// `xs-pake/board` on an ESP32 that has Bluetooth and Wi-Fi.
import { joinLinks } from "xs-pake/device";
import { openBle } from "xs-pake/esp32/ble";
import { openFlash, openHost } from "xs-pake/esp32/host";
import { openNetwork } from "xs-pake/esp32/network";
import { attachButton } from "xs-pake/moddable/button";
import { rejoinWifi, serveWifi } from "xs-pake/wifi";
import type { Board, BoardOptions } from "../moddable/board.js";

export function openBoard({ drivers = [], button, port, dnsSd }: BoardOptions = {}): Board {
  const host = openHost(...drivers);
  const { radio, link } = openNetwork(host, port, dnsSd);
  return {
    host,
    radio,
    flash: openFlash(),
    link: joinLinks(openBle(host.clock), link),
    services: [serveWifi(radio)],
    rejoinWifi: (device) => rejoinWifi(device.keys, radio),
    attachButton: (device) => attachButton(device, button),
  };
}
