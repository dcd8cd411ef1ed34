// What a simulated device offers beyond messages and files: Wi-Fi, re-keying and owners.
import { acceptRekeying, type Service } from "../../modules/device.js";
import { WIFI_KEY } from "../../modules/device/slots.js";
import type { KeyStore } from "../../modules/keys/store.js";
import { acceptOwners } from "../../modules/owners.js";
import { rejoinWifi, serveWifi, type WifiRadio } from "../../modules/wifi.js";
import type { Board } from "./board.js";
import type { Extras } from "./device-app.js";
import { pretendNetwork } from "./pretend-network.js";
import { pretendWifi } from "./pretend-wifi.js";

/** `serveMore` gives one more service on the same radio. UDP does not depend on a radio that is given. */
export function setupServices(board: Board, serveMore?: (radio: WifiRadio) => Service, givenRadio?: WifiRadio): Extras {
  let keys: KeyStore | undefined;
  const isSaved = (): boolean => keys?.log.has(WIFI_KEY) ?? false;
  const { radio, carry } = givenRadio ? { radio: givenRadio } : pretendNetwork(pretendWifi(board.clock), isSaved);
  return {
    carry,
    onReset: () => radio.leave(),
    services: [
      serveWifi(radio),
      acceptRekeying(),
      acceptOwners({ stayConnectable: true }),
      ...(serveMore ? [serveMore(radio)] : []),
    ],
    onStart(device) {
      keys = device.keys;
      return rejoinWifi(keys, radio);
    },
  };
}
