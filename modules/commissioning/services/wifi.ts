// The device's side of the Wi-Fi service. A password goes in, and never comes back out.
import { KeyType } from "../../keys/attributes.js";
import type { KeyStore } from "../../keys/store.js";
import { checkBytes, invalid, PakeError } from "../../support/error.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { WIFI_KEY } from "../credential.js";
import type { Service } from "../device-session.js";

export const WifiEndpoint = Object.freeze({
  SCAN: "pake.wifi.scan",
  JOIN: "pake.wifi.join",
  STATUS: "pake.wifi.status",
  FORGET: "pake.wifi.forget",
});
/** So many of the longest names fit one response. */
const MAX_NETWORKS = 20;
const MAX_SSID_SIZE = 32;

export interface WifiNetwork {
  /** Any bytes, as an SSID need not be text. */
  ssid: Uint8Array;
  /** In dBm. */
  rssi: number;
  secured: boolean;
}

export type WifiOutcome = "connected" | "wrong-password" | "not-found" | "no-address" | "failed";

/** A platform's Wi-Fi. Both promises settle within 45 seconds. */
export interface WifiRadio {
  scan(): Promise<WifiNetwork[]>;
  /** Leaves any other network first, and stays on this one if it connects. It reads its arguments before it returns. */
  join(ssid: Uint8Array, password: Uint8Array): Promise<WifiOutcome>;
  leave(): void;
  /** The IP address, while it is connected. */
  address(): string | undefined;
}

export function checkCredentials(ssid: Uint8Array, password: Uint8Array): void {
  checkBytes("a network's name", ssid, 1, MAX_SSID_SIZE);
  const isHex = (byte: number): boolean =>
    (byte >= 0x30 && byte <= 0x39) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x66);
  if (
    password.length &&
    (password.length < 8 || password.length > 64 || (password.length === 64 && !password.every(isHex)))
  )
    throw invalid("a Wi-Fi password must be 8 to 63 bytes, or 64 hexadecimal digits, or empty for an open network");
}

/** The slot holds the SSID's length, the SSID and the password. */
function saved(keys: KeyStore): [ssid: Uint8Array, password: Uint8Array] | undefined {
  if (!keys.log.has(WIFI_KEY)) return undefined;
  const { material } = keys.slot(WIFI_KEY);
  return [material.subarray(1, 1 + material[0]), material.subarray(1 + material[0])];
}

/** Joins the saved network, as at start-up. Without one it leaves any other, and gives undefined. */
export async function rejoinWifi(keys: KeyStore, radio: WifiRadio): Promise<WifiOutcome | undefined> {
  const credentials = saved(keys);
  if (credentials) return radio.join(...credentials);
  radio.leave();
  return undefined;
}

export function serveWifi(radio: WifiRadio): Service {
  return (keys) => {
    let open = true;

    async function join(request: Uint8Array): Promise<Uint8Array> {
      const record = keys.crypto.memory.allocate(1 + MAX_SSID_SIZE + 64);
      let kept = false;
      let tried = false;
      try {
        const fields = decodeTlv(request);
        const [ssid, password] = [fields.bytes(1), fields.bytes(2)];
        checkCredentials(ssid, password);
        const size = 1 + ssid.length + password.length;
        record[0] = ssid.length;
        record.set(ssid, 1);
        record.set(password, 1 + ssid.length);
        const trial = radio.join(ssid, password);
        request.fill(0);
        tried = true;
        const outcome = await trial;
        // An owner who has gone, or has been forgotten, changes nothing.
        if (!open) throw new PakeError("CLOSED", "the session ended during the trial");
        if (outcome === "connected")
          keys.replaceKeys([[{ id: WIFI_KEY, type: KeyType.RAW_DATA }, record.subarray(0, size)]]);
        kept = outcome === "connected";
        return encodeTlv([outcome, kept ? radio.address() : undefined]);
      } finally {
        request.fill(0);
        keys.crypto.memory.release(record);
        if (tried && !kept) rejoinWifi(keys, radio).catch(() => {});
      }
    }

    return {
      close: () => (open = false),
      endpoints: {
        [WifiEndpoint.JOIN]: join,
        [WifiEndpoint.SCAN]: async () =>
          encodeTlv(
            strongest(await radio.scan()).map(({ ssid, rssi, secured }) => [
              ssid,
              Math.max(0, -Math.round(rssi)),
              secured,
            ]),
          ),
        [WifiEndpoint.STATUS]: () => encodeTlv([saved(keys)?.[0], radio.address()]),
        [WifiEndpoint.FORGET]() {
          if (keys.log.has(WIFI_KEY)) keys.destroyKey(WIFI_KEY);
          radio.leave();
        },
      },
    };
  };
}

/** Each name once, hidden networks left out. */
function strongest(networks: WifiNetwork[]): WifiNetwork[] {
  const sorted = networks
    .filter(({ ssid }) => ssid.length >= 1 && ssid.length <= MAX_SSID_SIZE)
    .sort((a, b) => b.rssi - a.rssi);
  const names = sorted.map(({ ssid }) => ssid.join());
  return sorted.filter((_, i) => names.indexOf(names[i]) === i).slice(0, MAX_NETWORKS);
}
