// What both sides of the Wi-Fi service, and a platform's radio, agree on.
import { checkBytes, invalid } from "../../support/error.js";

export const WifiEndpoint = Object.freeze({
  SCAN: "pake.wifi.scan",
  JOIN: "pake.wifi.join",
  STATUS: "pake.wifi.status",
  FORGET: "pake.wifi.forget",
});
export const MAX_SSID_SIZE = 32;
export const MAX_PASSWORD_SIZE = 64;
const WEP_KEY_SIZE = 5;

/** A mode's index is its number on the wire, in our protocol and in Espressif's. */
export const WIFI_AUTHS = Object.freeze([
  "open",
  "wep",
  "wpa",
  "wpa2",
  "wpa/wpa2",
  "enterprise",
  "wpa3",
  "wpa2/wpa3",
] as const);
export type WifiAuth = (typeof WIFI_AUTHS)[number];

export interface WifiNetwork {
  /** Any bytes, as an SSID need not be text. A hidden network's is empty, or all zeros. */
  ssid: Uint8Array;
  /** In dBm. */
  rssi: number;
  secured: boolean;
  /** How it is secured, if the radio tells. */
  auth?: WifiAuth;
  /** `scanWifi` gives neither this nor `bssid`. */
  channel?: number;
  /** The access point's six bytes. */
  bssid?: Uint8Array;
}

/** The strongest networks in range. `isCut` is there if the device saw more than it lists. */
export type WifiList = WifiNetwork[] & { isCut?: true };
/** A scan's answer has its networks from tag 1 on, and is read up to the first tag that is missing. */
export const CUT_TAG = 22;

/**
 * `not-found`: nothing answered to that name. That a scan does not list it is not enough, as it may be hidden.
 * `unsupported`: it needs more than a WPA password, as an enterprise or a WEP network does.
 * `failed`: any other cause, or one that the radio cannot tell.
 */
export type WifiOutcome = "connected" | "wrong-password" | "not-found" | "no-address" | "unsupported" | "failed";

/** A platform's Wi-Fi. Both promises settle within 45 seconds. */
export interface WifiRadio {
  /** In any order, with a name as often as it has access points. */
  scan(): Promise<WifiNetwork[]>;
  /** Leaves any other network first, and stays on this one if it connects. It reads its arguments before it returns. */
  join(ssid: Uint8Array, password: Uint8Array): Promise<WifiOutcome>;
  leave(): void;
  /** The IP address, while it is connected. */
  address(): string | undefined;
}

export function checkCredentials(ssid: Uint8Array, password: Uint8Array): void {
  checkBytes("a network's name", ssid, 1, MAX_SSID_SIZE);
  const { length } = password;
  if (length === WEP_KEY_SIZE)
    throw invalid("5 bytes are a WEP key, and WEP is not supported: a WPA password has 8 to 63 bytes");
  if (length === 0 || (length >= 8 && length < MAX_PASSWORD_SIZE)) return;
  if (length !== MAX_PASSWORD_SIZE || !password.every(isHexDigit))
    throw invalid("a Wi-Fi password must be 8 to 63 bytes, or 64 hexadecimal digits, or empty for an open network");
}

function isHexDigit(byte: number): boolean {
  return (byte >= 0x30 && byte <= 0x39) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x66);
}
