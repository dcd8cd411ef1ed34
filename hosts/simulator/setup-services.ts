// What a simulated device offers beyond messages and files: Wi-Fi, re-keying and owners.
import { acceptRekeying, type Service } from "../../modules/device.js";
import { acceptOwners } from "../../modules/owners.js";
import { rejoinWifi, serveWifi, type WifiRadio } from "../../modules/wifi.js";
import type { Board } from "./board.js";
import type { Extras } from "./device-app.js";
import { pretendWifi } from "./pretend-wifi.js";

/** `serveMore` gives one more service on the same radio. */
export function setupServices(
  board: Board,
  serveMore?: (radio: WifiRadio) => Service,
  radio = pretendWifi(board.clock),
): Extras {
  return {
    services: [
      serveWifi(radio),
      acceptRekeying(),
      acceptOwners({ stayConnectable: true }),
      ...(serveMore ? [serveMore(radio)] : []),
    ],
    onStart: (device) => rejoinWifi(device.keys, radio),
  };
}
