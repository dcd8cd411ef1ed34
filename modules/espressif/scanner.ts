// The networks in range, found ahead of time: a GATT answer cannot wait for a scan, and the apps ask only once.
import { nextTurn, strongestNetworks } from "../commissioning/services/wifi-networks.js";
import { WIFI_AUTHS, type WifiNetwork, type WifiRadio } from "../commissioning/services/wifi-radio.js";
import type { Clock } from "../support/timer.js";
import { encode, Fields } from "./protobuf.js";

/** As Espressif's own firmware keeps. */
const MAX_NETWORKS = 16;
/** So that a stranger who connects again and again cannot keep the radio busy. */
const SCAN_INTERVAL = 10_000;

/** A network as an item of the results, which takes a quarter of the slots of its parts. */
export type ScanEntry = Uint8Array;

/** Where an entry has the length of its name, which the name follows. */
const NAME_AT = 3;

/** The fields of the entry with that name: 2 is its channel, 4 its BSSID and 5 its auth. */
export function entryNamed(entries: readonly ScanEntry[], ssid: Uint8Array): Fields | undefined {
  const entry = entries.find(
    (each) => each[NAME_AT] === ssid.length && ssid.every((byte, i) => byte === each[NAME_AT + 1 + i]),
  );
  return entry && new Fields(entry).message(1);
}

function authOf({ auth, secured }: WifiNetwork): number {
  return WIFI_AUTHS.indexOf(auth ?? (secured ? "wpa2" : "open"));
}

export class Scanner {
  /** Of the last scan that worked. */
  entries: readonly ScanEntry[] | undefined;
  /** The scan under way. It never rejects. */
  running: Promise<void> | undefined;
  readonly #radio: WifiRadio;
  readonly #clock: Clock;
  readonly #onError: (error: unknown) => void;
  #startedAt = -Infinity;

  constructor(radio: WifiRadio, clock: Clock, onError: (error: unknown) => void) {
    this.#radio = radio;
    this.#clock = clock;
    this.#onError = onError;
  }

  /** Starts a scan, unless one is under way or recent. */
  refresh(): void {
    const now = this.#clock.now();
    if (this.running || now - this.#startedAt < SCAN_INTERVAL) return;
    this.#startedAt = now;
    this.running = this.#scan()
      .catch(this.#onError)
      .finally(() => (this.running = undefined));
  }

  async #scan(): Promise<void> {
    const entries: ScanEntry[] = [];
    for (const network of await strongestNetworks(await this.#radio.scan(), this.#clock, MAX_NETWORKS)) {
      const { ssid, channel, rssi, bssid = new Uint8Array(6) } = network;
      const fields = encode(1, ssid, 2, channel, 3, Math.round(rssi), 4, bssid, 5, authOf(network));
      entries.push(encode(1, fields));
      await nextTurn(this.#clock);
    }
    this.entries = entries;
  }
}
