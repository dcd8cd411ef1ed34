// For a browser without Web Bluetooth: what does work.
import { readCodes } from "../checks.js";
import { linkWith, setShown } from "./dom.js";
import { say, write } from "./language.js";

/** An iPad calls itself a Mac, but no Mac has a touch screen. */
function isIos(): boolean {
  const { userAgent, maxTouchPoints } = navigator;
  return /iPhone|iPad|iPod/.test(userAgent) || (userAgent.includes("Macintosh") && maxTouchPoints > 1);
}

function pinIn(code: string): string | undefined {
  try {
    const codes = readCodes(code);
    return codes.length === 1 ? String(codes[0].passcode).padStart(8, "0") : undefined;
  } catch {
    return undefined;
  }
}

export function drawElsewhere(code: string, hasEspressif: boolean): void {
  const ios = isIos();
  const pin = pinIn(code);
  const insecure = !isSecureContext;
  write("why-not", ios ? "elsewhere.leadIos" : insecure ? "elsewhere.leadInsecure" : "elsewhere.lead");
  setShown("way-https", insecure);
  setShown("way-app", hasEspressif);
  setShown("way-ios", ios);
  setShown("way-chrome", !ios);
  setShown("way-other", ios);
  setShown("pin", pin);
  write("pin", "elsewhere.pin", { pin });
}

/** Copies the page's link, with the code if it came with one, and says how that went. */
export async function copyLink(code: string): Promise<string> {
  try {
    await navigator.clipboard.writeText(linkWith(code.slice(code.indexOf("#") + 1)));
    return say(code ? "elsewhere.copiedCode" : "elsewhere.copied");
  } catch {
    return say("elsewhere.notCopied", { link: linkWith("") });
  }
}
