// The device's side of the Wi-Fi service. A password goes in, and never comes back out.
import { concat } from "../../support/bytes.js";
import type { Clock } from "../../support/timer.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { WIFI_KEY } from "../credential.js";
import type { Service } from "../service.js";
import { nextTurn, savedNetwork, strongestNetworks, tryNetwork } from "./wifi-networks.js";
import { WIFI_AUTHS, WifiEndpoint, type WifiNetwork, type WifiRadio } from "./wifi-radio.js";

export { rejoinWifi } from "./wifi-networks.js";
export { checkCredentials, type WifiAuth, type WifiNetwork, type WifiOutcome, type WifiRadio } from "./wifi-radio.js";

const ENCODED_PER_TURN = 10;

export function serveWifi(radio: WifiRadio): Service {
  let clock: Clock | undefined;
  const service: Service = (keys) => {
    let open = true;

    async function join(request: Uint8Array): Promise<Uint8Array> {
      let trial;
      try {
        const fields = decodeTlv(request);
        trial = tryNetwork(keys, radio, fields.bytes(1), fields.bytes(2), () => open, clock);
      } finally {
        request.fill(0);
      }
      const outcome = await trial;
      // A commissioner that does not know of field 3 still gets an outcome that it can word.
      if (outcome === "unsupported") return encodeTlv(["failed", undefined, true]);
      return encodeTlv([outcome, outcome === "connected" ? radio.address() : undefined]);
    }

    return {
      close: () => (open = false),
      endpoints: {
        [WifiEndpoint.JOIN]: join,
        [WifiEndpoint.SCAN]: async () => encodeNetworks(await strongestNetworks(await radio.scan(), clock), clock),
        [WifiEndpoint.STATUS]: () => encodeTlv([savedNetwork(keys)?.[0], radio.address()]),
        async [WifiEndpoint.FORGET]() {
          await keys.saveKeys([], [WIFI_KEY]);
          radio.leave();
        },
      },
    };
  };
  return Object.assign(service, {
    attach(gate: { clock: Clock }): void {
      clock = gate.clock;
    },
  });
}

/** One structure, made of the members of several, as encoding it whole would take too long a turn. */
async function encodeNetworks(networks: WifiNetwork[], clock?: Clock): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (let from = 0; from < networks.length; from += ENCODED_PER_TURN) {
    const members = networks.slice(from, from + ENCODED_PER_TURN).map(({ ssid, rssi, secured, auth }) => {
      const mode = WIFI_AUTHS.indexOf(auth!);
      return [ssid, Math.min(255, Math.max(0, -Math.round(rssi))), secured, mode < 0 ? undefined : mode];
    });
    parts.push(encodeTlv(new Array(from).concat(members)).subarray(1, -1));
    await nextTurn(clock);
  }
  const empty = encodeTlv([]);
  return concat(empty.subarray(0, 1), ...parts, empty.subarray(1));
}
