// What a session can do about the device's Wi-Fi.
import { explainWifiFailure } from "../../../modules/services/wifi/client-advice.js";
import { forgetWifi, joinWifi, scanWifi, wifiStatus } from "../../../modules/services/wifi/client.js";
import { checkCredentials } from "../../../modules/services/wifi/messages.js";
import { invalid } from "../../../modules/support/error.js";
import { printable, table } from "../../io/terminal.js";
import type { Action } from "./run.js";

export interface WifiFlags {
  scan?: boolean;
  ssid?: string;
  wifiPassword?: string;
  forgetWifi?: boolean;
}

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString();

const FORGET: Action = {
  name: "--forget-wifi",
  async run(session, { result, lines }) {
    await forgetWifi(session);
    result.wifi = {};
    lines.push("The device forgot its network.");
  },
};

const SCAN: Action = {
  name: "--scan",
  async run(session, { result, lines }) {
    const networks = (await scanWifi(session)).map((each) => ({ ...each, ssid: textOf(each.ssid) }));
    const { ssid, address } = await wifiStatus(session);
    Object.assign(result, { networks, wifi: { ssid: ssid && textOf(ssid), address } });
    const rows = networks.map((each) => [each.rssi, each.secured ? "yes" : "no", printable(each.ssid)]);
    lines.push(...table([["dBm", "Secured", "Network"], ...rows]).split("\n"));
    if (ssid) lines.push(`Saved network: ${textOf(ssid)}, ${address ?? "not connected"}.`);
  },
};

function joinAction(ssid: string, password = ""): Action {
  checkCredentials(Buffer.from(ssid), Buffer.from(password));
  return {
    name: "--ssid",
    async run(session, { result, lines }) {
      const { outcome, address } = await joinWifi(session, ssid, password);
      result.wifiOutcome = outcome;
      if (outcome !== "connected") {
        // A scan can show the name that was meant, or security that the device does not have.
        const networks = outcome === "not-found" || outcome === "failed" ? await scanWifi(session).catch(() => []) : [];
        throw new Error(
          printable(`${explainWifiFailure(outcome, { ssid, password, networks })} The network was not saved.`),
        );
      }
      result.wifi = { ssid, address };
      lines.push(`The device joined ${ssid} as ${address}.`);
    },
  };
}

export function wifiActions({ forgetWifi, scan, ssid, wifiPassword }: WifiFlags): Action[] {
  if (ssid === undefined && wifiPassword !== undefined) throw invalid("--wifi-password needs --ssid");
  return [
    ...(forgetWifi ? [FORGET] : []),
    ...(scan ? [SCAN] : []),
    ...(ssid === undefined ? [] : [joinAction(ssid, wifiPassword)]),
  ];
}
