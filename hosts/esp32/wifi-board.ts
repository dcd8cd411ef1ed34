// The part that board.ts, board-s2.ts and board-espressif.ts share. Each board*.ts is one firmware's `xs-pake/board`.
import { rejoinWifi, serveWifi, type WifiRadio } from "xs-pake/wifi";
import type { Board, BoardOptions } from "../moddable/board.js";
import { attachButton } from "../moddable/button.js";
import { openFlash, openHost } from "./host.js";
import { openNetwork } from "./network.js";

export function openWifiBoard({ drivers = [], button, port, dnsSd }: BoardOptions = {}): Board & { radio: WifiRadio } {
  const host = openHost(...drivers);
  const flash = openFlash();
  const { radio, link } = openNetwork(host, port, dnsSd);
  return {
    host,
    flash,
    radio,
    link,
    services: [serveWifi(radio)],
    rejoinWifi: (device) => rejoinWifi(device.keys, radio),
    attachButton: (device) => attachButton(device, button),
  };
}
