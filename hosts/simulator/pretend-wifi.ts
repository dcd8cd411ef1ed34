// Networks that do not exist, one for each thing that can happen.
import type { Clock } from "../../modules/device.js";
import { encodeText } from "../../modules/support/bytes.js";
import type { WifiOutcome, WifiRadio } from "../../modules/wifi.js";

const DELAY = 200;
const NETWORKS: readonly (readonly [ssid: string, password: string, rssi: number, outcome?: WifiOutcome])[] = [
  ["Pretend Home", "pretend-password", -48],
  ["Pretend Café’s wifi", "100% pretend", -61],
  ["Pretend Open", "", -70],
  ["Pretend <img src=x>", "", -78],
  ["Pretend No Address", "", -85, "no-address"],
];

export function pretendWifi(clock: Clock): WifiRadio {
  let address: string | undefined;
  const later = <T>(result: () => T): Promise<T> => new Promise((resolve) => clock.set(() => resolve(result()), DELAY));
  return {
    address: () => address,
    leave: () => (address = undefined),
    scan: () =>
      later(() => NETWORKS.map(([ssid, password, rssi]) => ({ ssid: encodeText(ssid), rssi, secured: !!password }))),
    join(ssid, password) {
      const network = NETWORKS.find(([name]) => encodeText(name).join() === ssid.join());
      const outcome = !network
        ? "not-found"
        : encodeText(network[1]).join() !== password.join()
          ? "wrong-password"
          : (network[3] ?? "connected");
      address = undefined;
      return later(() => {
        // An address that is kept for documentation.
        address = outcome === "connected" ? "192.0.2.17" : undefined;
        return outcome;
      });
    },
  };
}
