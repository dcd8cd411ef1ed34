// What a simulated device offers its owner beyond messages and files: Wi-Fi, re-keying and owners.
import { acceptRekeying } from "../../modules/device.js";
import { acceptOwners } from "../../modules/owners.js";
import { rejoinWifi, serveWifi } from "../../modules/wifi.js";
import type { Board } from "./board.js";
import type { Extras } from "./device-app.js";
import { pretendWifi } from "./pretend-wifi.js";

export function ownerServices(board: Board): Extras {
  const radio = pretendWifi(board.clock);
  return {
    services: [serveWifi(radio), acceptRekeying(), acceptOwners({ stayConnectable: true })],
    onStart: (device) => rejoinWifi(device.keys, radio),
  };
}
