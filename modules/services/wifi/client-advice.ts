// Why a network was not joined, in words for its owner. What was typed is always tried as it is, and never mended.
import { decodeText } from "../../support/bytes.js";
import { loosely, type Stray, strayOf } from "./client-slips.js";
import type { WifiNetwork, WifiOutcome } from "./messages.js";

const STRAYS: Readonly<Record<Stray, string>> = Object.freeze({
  invisible: "holds an invisible character",
  endSpace: "ends with a space",
  startSpace: "starts with a space",
  twoSpaces: "has two spaces in a row",
  oddSpace: "holds an unusual kind of space",
});

export interface WifiAttempt {
  ssid: string;
  password?: string;
  /** From `scanWifi`, if there was a scan. */
  networks?: readonly WifiNetwork[];
}

/** Why the device cannot use a network that is secured so, if it cannot. */
export function whyUnsupported({ auth }: Pick<WifiNetwork, "auth">): string | undefined {
  if (auth === "enterprise") return "That is an enterprise network, which needs a user name, and is not supported.";
  if (auth === "wep") return "That network uses WEP, an old kind of security that is not supported.";
  return undefined;
}

/** Whole sentences. They may quote a network's name, which a terminal must escape, and never hold the password. */
export function explainWifiFailure(outcome: WifiOutcome, { ssid, password = "", networks = [] }: WifiAttempt): string {
  const listed = networks.find((each) => nameOf(each) === ssid);
  const unsupported = listed && whyUnsupported(listed);
  if (unsupported) return unsupported;
  if (outcome === "unsupported")
    return "That network uses enterprise security, WEP or the original WPA, which is not supported.";
  if (outcome === "no-address") return "The network gave the device no address. Restart the router, and try again.";
  if (outcome === "wrong-password")
    return password
      ? `The Wi-Fi password is wrong. ${strayIn("It", password) ?? "Capital letters matter."}`
      : "That network needs a password.";
  const slip = listed ? undefined : slipInName(ssid, networks);
  if (outcome === "not-found")
    return `The device cannot find that network. ${slip ?? "Check the name, and that it is a 2.4 GHz network within reach."}`;
  return `The device could not join the network. ${slip ?? strayIn("The password", password) ?? "Check the name and the password, or move the device nearer to the router."}`;
}

function slipInName(ssid: string, networks: readonly WifiNetwork[]): string | undefined {
  const near = networks.map(nameOf).find((name) => name !== undefined && loosely(name) === loosely(ssid));
  const stray = strayIn("The name", ssid);
  if (near === undefined) return stray;
  return `${stray ?? strayIn("The network's own name", near) ?? "The name must match exactly."} Did you mean “${near}”?`;
}

function strayIn(subject: string, text: string): string | undefined {
  const stray = strayOf(text);
  return stray && `${subject} ${STRAYS[stray]}.`;
}

function nameOf({ ssid }: WifiNetwork): string | undefined {
  try {
    return decodeText(ssid);
  } catch {
    return undefined;
  }
}
