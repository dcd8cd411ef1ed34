// Networks that do not exist, one for each thing that can happen.
import type { Clock } from "../../modules/device.js";
import { decodeText, encodeText } from "../../modules/support/bytes.js";
import type { WifiAuth, WifiNetwork, WifiOutcome, WifiRadio } from "../../modules/wifi.js";

const DELAY = 200;
const HIDDEN = "Pretend Hidden";
/** A hidden network that the computer is not on. */
const ELSEWHERE = "Pretend Elsewhere";
// Addresses that are kept for documentation.
export const NEAR_ADDRESS = "192.0.2.17";
const FAR_ADDRESS = "198.51.100.17";
/** An outcome is what the right password leads to. */
type Network = readonly [ssid: string, password: string, rssi: number, auth: WifiAuth, outcome?: WifiOutcome];
const NETWORKS: readonly Network[] = [
  ["Pretend Home", "pretend-password", -48, "wpa2"],
  ["Pretend Café’s wifi", "100% pretend", -61, "wpa2/wpa3"],
  ["Pretend Open", "", -70, "open"],
  ["Pretend <img src=x>", "", -78, "open"],
  ["Pretend No Address", "", -85, "open", "no-address"],
  ["Pretend Enterprise", "", -86, "enterprise"],
  ["Pretend WEP", "12345", -88, "wep"],
  [HIDDEN, "pretend-password", -55, "wpa2"],
  [ELSEWHERE, "pretend-password", -75, "wpa2"],
];

function outcomeOf(network: Network | undefined, password: Uint8Array): WifiOutcome {
  if (!network) return "not-found";
  const [, expected, , auth, outcome = "connected"] = network;
  if (auth === "wep" || auth === "enterprise") return "unsupported";
  // As bytes, since a string would leave the password in the heap.
  const right = encodeText(expected);
  return password.length === right.length && password.every((byte, i) => byte === right[i])
    ? outcome
    : "wrong-password";
}

function textOf(bytes: Uint8Array): string | undefined {
  try {
    return decodeText(bytes);
  } catch {
    return undefined;
  }
}

export function pretendWifi(clock: Clock, joinTime = DELAY): WifiRadio {
  let address: string | undefined;
  let joins = 0;
  const pause = (milliseconds: number): Promise<void> => new Promise((resolve) => clock.set(resolve, milliseconds));
  return {
    address: () => address,
    leave() {
      joins++;
      address = undefined;
    },
    async scan() {
      const found: WifiNetwork[] = [];
      for (let i = 0; i < NETWORKS.length; i++) {
        await pause(DELAY / NETWORKS.length);
        const [name, , rssi, auth] = NETWORKS[i];
        found.push({
          ssid: encodeText(name === HIDDEN || name === ELSEWHERE ? "" : name),
          rssi,
          secured: auth !== "open",
          auth,
          channel: 1 + 5 * (i % 3),
          // A locally administered address.
          bssid: Uint8Array.of(2, 0, 0, 0, 0, 1 + i),
        });
      }
      return found;
    },
    async join(ssid, password) {
      const name = textOf(ssid);
      const outcome = outcomeOf(
        NETWORKS.find((each) => each[0] === name),
        password,
      );
      const turn = ++joins;
      address = undefined;
      await pause(joinTime);
      if (turn !== joins) return "failed";
      if (outcome === "connected") address = name === ELSEWHERE ? FAR_ADDRESS : NEAR_ADDRESS;
      return outcome;
    },
  };
}
