// What is wrong with a code, found before anything is sent.
import { encodeQrPayload, parseSetupCode, type SetupCode, splitSetupCode } from "../../modules/codes.js";
import { isLink, plainText } from "../../modules/codes/text.js";
import { Trouble } from "./problems.js";
import type { Say } from "./text.js";

export interface ReadCode extends SetupCode {
  /** This one device's part of what was given. */
  readonly text: string;
}

export function readCodes(given: string): ReadCode[] {
  try {
    return splitSetupCode(codeForEspressif(given) ?? given).map((text) => ({ text, ...parseSetupCode(text) }));
  } catch (cause) {
    throw new Trouble("BAD_CODE", (say) => faultInCode(plainText(given), say), { field: "code", cause });
  }
}

/** A label may have a second QR code, for Espressif's apps. Whoever scans that one means the same device. */
function codeForEspressif(text: string): string | undefined {
  if (!text.startsWith("{")) return undefined;
  const { name, pop } = JSON.parse(text);
  if (!/^PROV_[0-9A-F]{3}$/.test(name) || !/^\d{8}$/.test(pop)) return undefined;
  const discriminator = parseInt(name.slice(-3), 16);
  return encodeQrPayload({ vendorId: 0, productId: 0, flow: 0, discovery: 0, discriminator, passcode: Number(pop) });
}

export function tooFewDigits(count: number, say: Say): string {
  return say(count === 1 ? "code.oneDigit" : "code.tooFew", { count });
}

function faultInCode(text: string, say: Say): string {
  const { length } = text.replace(/\D/g, "");
  if (!text) return say("code.empty");
  if (isLink(text)) return say("code.notInLink");
  if (/[^\d .,-]/.test(text)) return say("code.notACode");
  if (length === 11 || length === 21) return say("code.mistyped");
  return length < 11 ? tooFewDigits(length, say) : say("code.tooMany", { count: length });
}

/** Whether a QR code's text is a setup code. A few bare digits are more likely to be a serial number. */
export function isCode(text: string): boolean {
  try {
    return readCodes(text)[0].shortDiscriminator !== undefined;
  } catch {
    return false;
  }
}
