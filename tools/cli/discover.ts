import { discover } from "../../hosts/node/discover.js";
import type { FoundDevice } from "../../hosts/node/found.js";
import { openAdapter } from "../commissioner/candidates.js";
import { printable, table } from "../io/terminal.js";
import { type JsonFlag, printResult } from "./output.js";

export interface DiscoverFlags extends JsonFlag {
  ble?: boolean;
  seconds: number;
}

const NONE_ON_NETWORK =
  "No device was found. Check that it is powered and on this computer's network, and that no firewall, VPN or guest " +
  "network blocks multicast DNS (UDP port 5353). One that has no network yet is found with --ble.";
const NONE_NEAR =
  "No device was found. Check that it is powered and near, and that no phone is connected to it. A press of its " +
  "button makes it advertise.";

async function scan(seconds: number): Promise<FoundDevice[]> {
  const adapter = await openAdapter();
  return adapter.scan({ seconds }).finally(() => adapter.close());
}

export async function discoverCommand(flags: DiscoverFlags): Promise<void> {
  const { ble, seconds } = flags;
  const devices = await (ble ? scan(seconds) : discover({ seconds }));
  const rows = devices.map(({ address, discriminator, windowOpen, name, rssi, deviceId }) => [
    printable(address),
    discriminator,
    windowOpen ? "open" : "closed",
    ble ? `${rssi} dBm` : (deviceId ?? "-"),
    printable(name),
  ]);
  const heading = ["Address", "Discriminator", "Window", ble ? "Signal" : "Device id", "Name"];
  printResult(flags, { devices }, rows.length ? table([heading, ...rows]) : ble ? NONE_NEAR : NONE_ON_NETWORK);
}
