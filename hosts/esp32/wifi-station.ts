// Moddable's Wi-Fi station, whose failures are reported and never thrown. Our C starts the driver, and adds the events
// that the station drops.
import WiFi from "embedded:network/interface/wifi";
import { reportCall, reportThrown } from "../moddable/vendor-calls.js";

declare const native: <T>(name: string) => T;

const start =
  native<(onEvent: (reason: number) => void, onFailure: typeof reportCall) => boolean>("xsp_xs_esp_wifi_start");

export const enum State {
  Idle = 200,
  Connecting = 300,
  Connected = 400,
}

export interface Credentials {
  SSID: string;
  password?: string;
}
export interface Found {
  SSID: string;
  BSSID: string;
  RSSI: number;
  channel: number;
  security: string;
}
interface ScanOptions {
  onFound(found: Found): void;
  onComplete(): void;
}
interface ModdableStation {
  readonly connection: number;
  readonly address?: string;
  scan(options: ScanOptions): void;
  connect(options: Credentials): void;
  disconnect(): void;
  close(): void;
}

export class Station {
  readonly #onEvent: (reason: number) => void;
  /** If it could not be made, each scan and join tries again. */
  #station: ModdableStation | undefined;

  /** `onEvent` gets the reason for a disconnect, or 0 for any other change. */
  constructor(onEvent: (reason: number) => void) {
    this.#onEvent = onEvent;
    this.#open();
  }

  /** It can be above `Connected`. */
  state(): number {
    return this.#station?.connection ?? State.Idle;
  }

  /**
   * Moddable's own state for "has an address" is not used: that waits for an IPv6 address too, and outlasts a lease.
   * Without an IPv4 address the station gives its IPv6 one.
   */
  address(): string | undefined {
    const address = this.state() >= State.Connected ? this.#station?.address : undefined;
    return address?.includes(".") ? address : undefined;
  }

  /** Gives whether it has started. */
  scan(options: ScanOptions): boolean {
    return this.#call("WiFi.scan", (station) => station.scan(options));
  }

  /** The station takes no other scan until the last has ended, or it is closed. */
  abandonScan(): void {
    this.#station?.close();
    this.#station = undefined;
    this.#open();
  }

  /** Gives whether it has started. */
  connect(credentials: Credentials): boolean {
    return this.#call("WiFi.connect", (station) => station.connect(credentials));
  }

  disconnect(): void {
    this.#station?.disconnect();
  }

  #call(name: string, work: (station: ModdableStation) => void): boolean {
    const station = this.#open();
    try {
      if (station) work(station);
      return station !== undefined;
    } catch (error) {
      reportThrown(name, error);
      return false;
    }
  }

  #open(): ModdableStation | undefined {
    try {
      if (!this.#station && start(this.#onEvent, reportCall))
        this.#station = new (WiFi as unknown as new (options: object) => ModdableStation)({
          onChanged: () => this.#onEvent(0),
        });
    } catch (error) {
      reportThrown("WiFi", error);
    }
    return this.#station;
  }
}
