// The commissioner's side of the Wi-Fi service.
import type { Session } from "../../commissioner/session.js";
import { decodeText, encodeText } from "../../support/bytes.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { checkCredentials, CUT_TAG, WIFI_AUTHS, WifiEndpoint, type WifiList, type WifiOutcome } from "./messages.js";

const bytesOf = (value: string | Uint8Array): Uint8Array => (typeof value === "string" ? encodeText(value) : value);

/** The networks that the device sees, strongest first. */
export async function scanWifi(session: Session): Promise<WifiList> {
  const list = decodeTlv(await session.call(WifiEndpoint.SCAN));
  const networks: WifiList = [];
  while (list.has(networks.length + 1)) {
    const fields = list.structure(networks.length + 1);
    const auth = fields.has(4) ? WIFI_AUTHS[fields.number(4)] : undefined;
    networks.push({
      ssid: fields.bytes(1),
      rssi: -fields.number(2),
      secured: fields.boolean(3),
      ...(auth && { auth }),
    });
  }
  if (list.has(CUT_TAG) && list.boolean(CUT_TAG)) networks.isCut = true;
  return networks;
}

/** The device tries the network, and saves it only if it connects. Otherwise it goes back to the one before. */
export async function joinWifi(
  session: Session,
  ssid: string | Uint8Array,
  password: string | Uint8Array = "",
): Promise<{ outcome: WifiOutcome; address?: string }> {
  const credentials = [bytesOf(ssid), bytesOf(password)] as const;
  checkCredentials(...credentials);
  const fields = decodeTlv(await session.call(WifiEndpoint.JOIN, encodeTlv(credentials)));
  return {
    outcome: fields.has(3) && fields.boolean(3) ? "unsupported" : (decodeText(fields.bytes(1)) as WifiOutcome),
    address: fields.has(2) ? decodeText(fields.bytes(2)) : undefined,
  };
}

/** The saved network, and the device's address if it is connected. */
export async function wifiStatus(session: Session): Promise<{ ssid?: Uint8Array; address?: string }> {
  const fields = decodeTlv(await session.call(WifiEndpoint.STATUS));
  return {
    ssid: fields.has(1) ? fields.bytes(1) : undefined,
    address: fields.has(2) ? decodeText(fields.bytes(2)) : undefined,
  };
}

export async function forgetWifi(session: Session): Promise<void> {
  await session.call(WifiEndpoint.FORGET);
}
