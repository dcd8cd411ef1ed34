// The networks in range, found ahead of time: a GATT answer cannot wait for a scan, and the apps ask only once.
import type { DeviceParts } from "../device/service.js";
import { scanNetworks } from "../services/wifi/device-networks.js";
import { WIFI_AUTHS, type WifiNetwork, type WifiRadio } from "../services/wifi/messages.js";
import { concat, EMPTY } from "../support/bytes.js";
import { nextTurn } from "../support/timer.js";
import { encode, Fields } from "./protobuf.js";

/** As Espressif's own firmware keeps. */
const MAX_NETWORKS = 16;
/** So that a stranger who connects again and again cannot keep the radio busy. */
const SCAN_INTERVAL = 10_000;

/** Where an entry has the length of what follows, and the length of its name. Each is one byte, and the name comes next. */
const SIZE_AT = 1;
const NAME_SIZE_AT = 3;

/** The networks of one scan, as the items of a response. They share one buffer, as each would cost XS nine slots. */
export class ScanResults {
  count = 0;
  #entries = EMPTY;

  add(network: WifiNetwork): void {
    const { ssid, channel, rssi, bssid = new Uint8Array(6) } = network;
    const fields = encode(1, ssid, 2, channel, 3, Math.round(rssi), 4, bssid, 5, authOf(network));
    this.#entries = concat(this.#entries, encode(1, fields));
    this.count++;
  }

  /** At most `count` entries, from the one at index `first`. */
  slice(first: number, count: number): Uint8Array {
    const from = this.#after(0, first);
    return this.#entries.subarray(from, this.#after(from, count));
  }

  /** The fields of the entry with that name: 2 is its channel, 4 its BSSID and 5 its auth. */
  named(ssid: Uint8Array): Fields | undefined {
    const entries = this.#entries;
    for (let at = 0; at < entries.length; at = this.#after(at, 1)) {
      const sizeAt = at + NAME_SIZE_AT;
      if (entries[sizeAt] === ssid.length && ssid.every((byte, i) => byte === entries[sizeAt + 1 + i]))
        return new Fields(entries.subarray(at, this.#after(at, 1))).message(1);
    }
    return undefined;
  }

  #after(at: number, count: number): number {
    for (; count > 0 && at < this.#entries.length; count--) at += SIZE_AT + 1 + this.#entries[at + SIZE_AT];
    return at;
  }
}

function authOf({ auth, secured }: WifiNetwork): number {
  return WIFI_AUTHS.indexOf(auth ?? (secured ? "wpa2" : "open"));
}

export class Scanner {
  /** Of the last scan that worked. */
  results: ScanResults | undefined;
  /** The scan under way. It never rejects. */
  running: Promise<void> | undefined;
  #startedAt = -Infinity;

  constructor(
    private readonly radio: WifiRadio,
    private readonly device: DeviceParts,
  ) {}

  /** Starts a scan, unless one is under way or recent. */
  refresh(): void {
    const now = this.device.clock.now();
    if (this.running || now - this.#startedAt < SCAN_INTERVAL) return;
    this.#startedAt = now;
    this.running = this.#scan()
      .catch(this.device.events.fail)
      .finally(() => (this.running = undefined));
  }

  async #scan(): Promise<void> {
    const results = new ScanResults();
    const networks = await scanNetworks(this.radio, this.device.wifi);
    while (results.count < Math.min(networks.length, MAX_NETWORKS)) {
      results.add(networks[results.count]);
      await nextTurn(this.device.clock);
    }
    this.results = results;
  }
}
