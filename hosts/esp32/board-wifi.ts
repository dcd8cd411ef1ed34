// `xs-pake/board` on an ESP32-S2: Wi-Fi, and no Bluetooth.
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
    link,
    services: [serveWifi(radio)],
    rejoinWifi: (device) => rejoinWifi(device.keys, radio),
    attachButton: (device) => attachButton(device, button),
  };
}
