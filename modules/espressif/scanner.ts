// The networks in range, found ahead of time: a GATT answer cannot wait for a scan, and the apps ask only once.
import { nextTurn, strongestNetworks } from "../commissioning/services/wifi-networks.js";
import { WIFI_AUTHS, type WifiNetwork, type WifiRadio } from "../commissioning/services/wifi-radio.js";
import type { Clock } from "../support/timer.js";
import { encode } from "./protobuf.js";

/** As Espressif's own firmware keeps. */
const MAX_NETWORKS = 16;
/** So that a stranger who connects again and again cannot keep the radio busy. */
const SCAN_INTERVAL = 10_000;

export interface ScanEntry {
  readonly network: WifiNetwork;
  /** As an item of the results. */
  readonly encoded: Uint8Array;
}

export function authOf({ auth, secured }: WifiNetwork): number {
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
      entries.push({ network, encoded: encode(1, fields) });
      await nextTurn(this.#clock);
    }
    this.entries = entries;
  }
}
