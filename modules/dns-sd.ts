// What a device says of itself by DNS-SD. The responder is the platform's.
import type { Presence } from "./wire/link.js";

/** Our own, so that phones do not offer the device as a Matter product. */
export const DNS_SD_TYPE = "_xs-pake._udp";

/** A name for both the instance and its host. It is drawn at each start, and is too long for two devices to share. */
export function dnsSdName(random: (bytes: Uint8Array) => void): string {
  const bytes = new Uint8Array(6);
  random(bytes);
  return `pake-${bytes
    .reduce((number, byte) => 256 * number + byte, 1)
    .toString(16)
    .slice(1)}`;
}

/** The TXT record. `D`, `CM` and `VP` are as in Matter. */
export function dnsSdText({ discriminator, window, vendorId, productId, deviceId }: Presence): Map<string, string> {
  const text = new Map<string, string>();
  text.set("D", `${discriminator}`).set("CM", `${window}`).set("VP", `${vendorId}+${productId}`);
  return deviceId ? text.set("ID", deviceId) : text;
}
