// The types of `xs-pake/board`. In a Moddable build, manifests/board.json puts the platform's own module in its place.
import {
  type Device,
  type DeviceOptions,
  type Flash,
  type Host,
  type Link,
  PakeError,
  type Service,
} from "xs-pake/device";
import type { WifiOutcome, WifiRadio } from "../../modules/wifi.js";

export interface BoardOptions {
  /** Those that an optional suite needs. */
  drivers?: Host["drivers"];
  /** The pin of a button to ground. Left out, the one that the build's target names. */
  button?: number;
  /** The UDP port. Left out, 5540. */
  port?: number;
  /** Whether to announce the device by DNS-SD, where the platform can. Left out, it does. */
  dnsSd?: boolean;
  /** With Espressif's manifest: the names of the app's endpoints that Espressif's libraries can call. */
  espressifEndpoints?: readonly string[];
}

export interface Board {
  readonly host: Host;
  readonly flash: Flash;
  /** Every way in which the platform can be reached. */
  readonly link: Link;
  /** Those that only this platform can offer: Wi-Fi, where there is a radio. */
  readonly services: readonly Service[];
  readonly radio?: WifiRadio;
  /** Joins the saved network. Gives nothing if there is none, or no radio. */
  rejoinWifi(device: Device): Promise<WifiOutcome | undefined>;
  /** Says whether the platform has a button. */
  attachButton(device: Device): boolean;
}

/** The app's services come after the board's, `acceptOwners` and `acceptRekeying`, which it must not repeat. */
export interface StartOptions
  extends BoardOptions, Pick<DeviceOptions, "endpoints" | "services" | "suites" | "onEvent"> {}

export interface StartedDevice {
  readonly device: Device;
  readonly board: Board;
}

function needsModdable(): never {
  throw new PakeError("NOT_SUPPORTED", "xs-pake/board is for a Moddable build that includes manifests/board.json");
}

export const openBoard: (options?: BoardOptions) => Board = needsModdable;

/**
 * Opens the board, and starts a device on it that takes owners and a new code, obeys the button and rejoins its network.
 * Its window opens by itself only while it has no owner and no saved network.
 */
export const startDevice: (options?: StartOptions) => StartedDevice = needsModdable;
