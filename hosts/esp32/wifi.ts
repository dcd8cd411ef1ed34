// The Wi-Fi radio: its scans and joins in turn, and its way back to a network that it has lost.
import { type Clock, PakeError } from "xs-pake/device";
import type { WifiAuth, WifiNetwork, WifiOutcome, WifiRadio } from "xs-pake/wifi";
import { reportCall } from "../moddable/vendor-calls.js";
import { outcomeOf } from "./wifi-failures.js";
import { type Credentials, type Found, State, Station } from "./wifi-station.js";

/** A join can wait for two scans and make one of its own, and all that takes less than 45 seconds. */
const SCAN_LIMIT = 7500;
const JOIN_LIMIT = 20_000;
const MAX_TRIES = 3;
/** One more than a commissioner is sent, which shows that its list is cut. A hundred access points would fill the machine's memory. */
const MAX_NETWORKS = 21;
/** For the event of leaving a network, lest it be taken for the next one's failure. */
const SETTLE = 300;
/** The wait before it goes back to a network that it has lost. It doubles with each try. */
const FIRST_RETRY = 1000;
const LAST_RETRY = 15_000;
/** A way back that has given no address after this long is begun again, in case its last event was lost. */
const STALL_LIMIT = 60_000;
/** ESP_ERR_TIMEOUT */
const TIMEOUT = 0x107;

/** By Moddable's names. It calls the rest "unknown". */
const AUTHS: Readonly<Record<string, WifiAuth | undefined>> = Object.freeze({
  none: "open",
  wep: "wep",
  wpa_psk: "wpa",
  wpa2_psk: "wpa2",
  wpa_wpa2_psk: "wpa/wpa2",
  wpa2_enterprise: "enterprise",
  wpa3_psk: "wpa3",
  wpa2_wpa3_psk: "wpa2/wpa3",
});

function textOf(bytes: Uint8Array, what: string): string {
  try {
    if (!bytes.includes(0))
      return decodeURIComponent(Array.from(bytes, (byte) => `%${(256 + byte).toString(16).slice(1)}`).join(""));
  } catch {
    // Refused below.
  }
  throw new PakeError("NOT_SUPPORTED", `this device can use ${what} only if it is UTF-8 text`);
}

/** Moddable makes a string of a name's bytes unchecked, and only this gives them back whatever they are. */
function bytesOf(text: string): Uint8Array {
  return new Uint8Array((ArrayBuffer as unknown as { fromString(text: string): ArrayBuffer }).fromString(text));
}

function networkOf({ SSID, BSSID, RSSI, channel, security }: Found): WifiNetwork {
  const bssid = new Uint8Array(BSSID.split(":").map((byte) => parseInt(byte, 16)));
  return { ssid: bytesOf(SSID), rssi: RSSI, secured: security !== "none", auth: AUTHS[security], channel, bssid };
}

/** Keeps the strongest, each name once. */
function keep(best: Found[], found: Found): void {
  let at = best.findIndex(({ SSID }) => SSID === found.SSID);
  if (at < 0 && best.length < MAX_NETWORKS) return void best.push(found);
  if (at < 0) at = best.reduce((weakest, { RSSI }, i) => (RSSI < best[weakest].RSSI ? i : weakest), 0);
  if (found.RSSI > best[at].RSSI) best[at] = found;
}

class Radio {
  readonly #clock: Clock;
  readonly #station: Station;
  readonly #onAddress: ((address?: string) => void) | undefined;
  #target: Credentials | undefined;
  /** Of the last disconnect. */
  #reason = 0;
  #toldAddress: string | undefined;
  /** The radio scans or connects, never both, so each waits its turn. */
  #lastTurn: Promise<unknown> = Promise.resolve();
  #turns = 0;
  #scanning: Promise<WifiNetwork[]> | undefined;
  #wake: (() => void) | undefined;
  #retryTimer: unknown;
  #retryAt = Infinity;
  #startedAt = 0;
  #retryAfter = FIRST_RETRY;

  constructor(clock: Clock, onAddress?: (address?: string) => void) {
    this.#clock = clock;
    this.#onAddress = onAddress;
    this.#station = new Station((reason) => {
      this.#reason = reason || this.#reason;
      this.#changed();
    });
    // Moddable's own set-up can have joined a network.
    clock.set(() => this.#changed(), 0);
  }

  address(): string | undefined {
    return this.#station.address();
  }

  scan(): Promise<WifiNetwork[]> {
    return (this.#scanning ??= this.#inTurn(() => this.#survey()).finally(() => (this.#scanning = undefined)));
  }

  join(ssid: Uint8Array, password: Uint8Array): Promise<WifiOutcome> {
    const credentials: Credentials = { SSID: textOf(ssid, "a network's name") };
    if (password.length) credentials.password = textOf(password, "a password");
    this.leave();
    this.#target = credentials;
    return this.#inTurn(() => this.#connect(credentials));
  }

  leave(): void {
    this.#target = undefined;
    this.#station.disconnect();
    this.#changed();
  }

  #changed(): void {
    const address = this.address();
    if (address) this.#retryAfter = FIRST_RETRY;
    if (address !== this.#toldAddress) this.#onAddress?.((this.#toldAddress = address));
    this.#wake?.();
    // An event can be lost, so a radio that has a network to be on looks at its state now and then in any case.
    if (this.#target) this.#retryWithin(this.#isAdrift() ? this.#retryAfter : LAST_RETRY);
  }

  #retryWithin(milliseconds: number): void {
    const at = this.#clock.now() + milliseconds;
    if (at >= this.#retryAt) return;
    if (this.#retryAt !== Infinity) this.#clock.clear(this.#retryTimer);
    this.#retryAt = at;
    this.#retryTimer = this.#clock.set(() => this.#retry(), milliseconds);
  }

  #isAdrift(): boolean {
    return !this.#turns && this.#station.state() < State.Connecting;
  }

  #retry(): void {
    this.#retryAt = Infinity;
    if (this.address()) this.#startedAt = this.#clock.now();
    if (this.#target && this.#isAdrift()) {
      this.#retryAfter = Math.min(2 * this.#retryAfter, LAST_RETRY);
      this.#start(this.#target);
    } else if (this.#target && !this.#turns && this.#clock.now() - this.#startedAt > STALL_LIMIT) {
      reportCall("IP_EVENT_STA_GOT_IP", TIMEOUT);
      this.#station.disconnect();
    }
    this.#changed();
  }

  #start(credentials: Credentials): boolean {
    this.#reason = 0;
    this.#startedAt = this.#clock.now();
    return this.#station.connect(credentials);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.#turns++;
    const result = this.#lastTurn.then(work).finally(() => {
      this.#turns--;
      this.#changed();
    });
    this.#lastTurn = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  /** Until an event after which `isOver` holds, or at most so long. */
  #wait(milliseconds: number, isOver = (): boolean => false): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        this.#wake = undefined;
        resolve();
      };
      const timer = this.#clock.set(end, Math.max(0, milliseconds));
      this.#wake = () => {
        if (!isOver()) return;
        this.#clock.clear(timer);
        end();
      };
    });
  }

  /** With a name, it lists no other. */
  async #survey(name?: string): Promise<WifiNetwork[]> {
    if (this.#station.state() === State.Connecting) {
      this.#station.disconnect();
      await this.#wait(SETTLE);
    }
    const best: Found[] = [];
    let isComplete = false;
    const hasStarted = this.#station.scan({
      onFound(found) {
        if (found.SSID && found.SSID === (name ?? found.SSID)) keep(best, found);
      },
      onComplete: () => {
        isComplete = true;
        this.#wake?.();
      },
    });
    if (!hasStarted) throw new PakeError("BAD_STATE", "the Wi-Fi radio cannot scan now: try again");
    await this.#wait(SCAN_LIMIT, () => isComplete);
    if (!isComplete) {
      reportCall("WIFI_EVENT_SCAN_DONE", TIMEOUT);
      this.#station.abandonScan();
    }
    // The station holds on to its last callbacks, and so to this list.
    return best.splice(0).map(networkOf);
  }

  async #connect(credentials: Credentials): Promise<WifiOutcome> {
    const deadline = this.#clock.now() + JOIN_LIMIT;
    const isStale = (): boolean => this.#target !== credentials;
    for (let tries = 0; tries < MAX_TRIES && !isStale(); tries++) {
      await this.#wait(SETTLE);
      if (isStale() || !this.#start(credentials)) continue;
      await this.#wait(deadline - this.#clock.now(), () => isStale() || !!this.#reason || !!this.address());
      if (isStale()) break;
      if (this.address()) return "connected";
      if (!this.#reason) return this.#station.state() >= State.Connected ? "no-address" : "failed";
      const reason = this.#reason;
      const outcome = await outcomeOf(reason, !!credentials.password, () => this.#lookFor(credentials.SSID));
      if (outcome) return outcome;
      reportCall("WIFI_EVENT_STA_DISCONNECTED", reason);
    }
    return "failed";
  }

  async #lookFor(name: string): Promise<WifiNetwork | undefined> {
    const networks = await this.#survey(name).catch(() => []);
    return networks[0];
  }
}

/**
 * Once it has been told to join a network, it keeps trying that one whenever it is not connected.
 * `onAddress` hears of each new IPv4 address, and of its loss.
 */
export function openWifi(clock: Clock, onAddress?: (address?: string) => void): WifiRadio {
  const radio = new Radio(clock, onAddress);
  return {
    scan: () => radio.scan(),
    join: (ssid, password) => radio.join(ssid, password),
    leave: () => radio.leave(),
    address: () => radio.address(),
  };
}
