// For a browser without Web Bluetooth: what does work.
import { readCodes } from "../checks.js";
import { linkWith, setShown, setText } from "./dom.js";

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
  const where = ios ? "On an iPhone or iPad, this browser" : "This browser";
  setText("why-not", `${where} cannot use Bluetooth${insecure && !ios ? " here" : ""}. Here is what does work.`);
  setShown("way-https", insecure);
  setShown("way-app", hasEspressif);
  setShown("way-ios", ios);
  setShown("way-chrome", !ios);
  setShown("way-other", ios);
  setShown("pin-words", pin);
  setText("pin", pin);
}

/** Copies the page's link, with the code if it came with one, and says how that went. */
export async function copyLink(code: string): Promise<string> {
  try {
    await navigator.clipboard.writeText(linkWith(code));
    return code ? "Copied. The link holds the device’s code, so keep it to yourself." : "Copied.";
  } catch {
    return `The link could not be copied. It is ${linkWith("")}`;
  }
}
