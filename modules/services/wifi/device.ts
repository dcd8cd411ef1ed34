// The device's side of the Wi-Fi service. A password goes in, and never comes back out.
import { builtIn, type Service } from "../../device/service.js";
import { WIFI_KEY } from "../../device/slots.js";
import { concat } from "../../support/bytes.js";
import { nextTurn } from "../../support/timer.js";
import { decodeTlv, encodeTlv, type Members } from "../../wire/tlv.js";
import { savedNetwork, scanNetworks, tryNetwork, type WifiState } from "./device-networks.js";
import { CUT_TAG, WIFI_AUTHS, WifiEndpoint, type WifiList, type WifiOutcome, type WifiRadio } from "./messages.js";

export function serveWifi(radio: WifiRadio): Service {
  // An app that wraps the service does not pass `attach` on.
  let state: WifiState = {};
  const start: Service = (keys) => {
    let open = true;

    function join(request: Uint8Array): Promise<Uint8Array> {
      try {
        const fields = decodeTlv(request);
        return tryNetwork(keys, radio, fields.bytes(1), fields.bytes(2), () => open, state).then((outcome) =>
          encodeOutcome(outcome, radio),
        );
      } finally {
        request.fill(0);
      }
    }

    return {
      close: () => (open = false),
      endpoints: {
        [WifiEndpoint.JOIN]: join,
        [WifiEndpoint.SCAN]: async () => encodeNetworks(await scanNetworks(radio, state), state),
        [WifiEndpoint.STATUS]: () => encodeTlv([savedNetwork(keys)?.[0], radio.address()]),
        async [WifiEndpoint.FORGET]() {
          await keys.log.save(keys.storing([], [WIFI_KEY]));
          radio.leave();
        },
      },
    };
  };
  return builtIn(start, (device) => (state = device.wifi));
}

function encodeOutcome(outcome: WifiOutcome, radio: WifiRadio): Uint8Array {
  // A commissioner that does not know of field 3 still gets an outcome that it can word.
  if (outcome === "unsupported") return encodeTlv(["failed", undefined, true]);
  return encodeTlv([outcome, outcome === "connected" ? radio.address() : undefined]);
}

/** One structure, which grows by a member in each turn. All twenty at once would take more than a slice. */
async function encodeNetworks(networks: Readonly<WifiList>, { clock }: WifiState): Promise<Uint8Array> {
  let list = encodeTlv([]);
  for (let i = 0; i < networks.length; i++) {
    const { ssid, rssi, secured, auth } = networks[i];
    const mode = WIFI_AUTHS.indexOf(auth!);
    const loss = Math.min(255, Math.max(0, -Math.round(rssi)));
    list = withMember(list, i + 1, [ssid, loss, secured, mode < 0 ? undefined : mode]);
    await nextTurn(clock);
  }
  return networks.isCut ? withMember(list, CUT_TAG, true) : list;
}

function withMember(structure: Uint8Array, tag: number, value: Members[number]): Uint8Array {
  const members = new Array(tag);
  members[tag - 1] = value;
  return concat(structure.subarray(0, -1), encodeTlv(members).subarray(1));
}
