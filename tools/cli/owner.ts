// What `commission` does for an owner once it has a session: Wi-Fi and a new passcode.
import { groupDigits } from "../../modules/commissioning/codes/manual.js";
import { checkPasscode } from "../../modules/commissioning/codes/passcode.js";
import { checkCredentials } from "../../modules/commissioning/services/wifi.js";
import { forgetWifi, joinWifi, rekey, scanWifi, type Session, wifiStatus } from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { printable, table } from "./output.js";

export interface OwnerFlags {
  scan?: boolean;
  ssid?: string;
  wifiPassword?: string;
  forgetWifi?: boolean;
  newPasscode?: number;
}

const FAILURES: Record<string, string> = {
  "wrong-password": "the Wi-Fi password is wrong",
  "not-found": "the device cannot find that network",
  "no-address": "the network gave the device no address",
};
const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

export function checkOwnerFlags({ ssid, wifiPassword, newPasscode }: OwnerFlags): void {
  if (ssid !== undefined) checkCredentials(Buffer.from(ssid), Buffer.from(wifiPassword ?? ""));
  else if (wifiPassword !== undefined) throw invalid("--wifi-password needs --ssid");
  if (newPasscode !== undefined) checkPasscode(newPasscode);
}

/** Adds to the command's result and its text. */
export async function serveOwner(
  session: Session,
  flags: OwnerFlags,
  result: Record<string, unknown>,
  lines: string[],
): Promise<void> {
  if (flags.forgetWifi) {
    await forgetWifi(session);
    result.wifi = {};
    lines.push("The device forgot its network.");
  }
  if (flags.scan) {
    const networks = (await scanWifi(session)).map((each) => ({ ...each, ssid: textOf(each.ssid) }));
    const { ssid, address } = await wifiStatus(session);
    Object.assign(result, { networks, wifi: { ssid: ssid && textOf(ssid), address } });
    lines.push(
      table([
        ["dBm", "Secured", "Network"],
        ...networks.map((each) => [each.rssi, each.secured ? "yes" : "no", printable(each.ssid)]),
      ]),
    );
    if (ssid) lines.push(`Saved network: ${printable(textOf(ssid))}, ${printable(address ?? "not connected")}.`);
  }
  if (flags.ssid !== undefined) {
    const { outcome, address } = await joinWifi(session, flags.ssid, flags.wifiPassword);
    if (outcome !== "connected")
      throw new Error(`${FAILURES[outcome] ?? "the device could not join the network"}, so nothing was saved`);
    result.wifi = { ssid: flags.ssid, address };
    lines.push(printable(`The device joined ${flags.ssid} as ${address}.`));
  }
  if (flags.newPasscode !== undefined) {
    const manualCode = (result.manualCode = await rekey(session, flags.newPasscode));
    lines.push(`The device's code is now ${groupDigits(manualCode)}.`);
  }
}
