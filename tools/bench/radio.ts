// Runs on XS: the simulator's radio in a crowded place, so that a scan gives the longest answer that it can.
import { pretendWifi } from "../../hosts/simulator/pretend-wifi.js";
import type { Clock } from "../../modules/device.js";
import { encodeText } from "../../modules/support/bytes.js";
import type { WifiNetwork, WifiRadio } from "../../modules/wifi.js";

const ACCESS_POINTS = 32;

export function crowdedRadio(clock: Clock): WifiRadio {
  const radio = pretendWifi(clock);
  radio.scan = async () => {
    const found: WifiNetwork[] = [];
    // A radio reports one access point in a turn.
    for (let i = 0; i < ACCESS_POINTS; i++) {
      await new Promise<void>((resolve) => clock.set(resolve, 1));
      found.push({ ssid: encodeText(String(i).padStart(32, "n")), rssi: i - 90, secured: true, auth: "wpa2" });
    }
    return found;
  };
  return radio;
}
