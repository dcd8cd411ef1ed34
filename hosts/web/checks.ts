// What is wrong with a code or a network's details, found before anything is sent.
import { encodeQrPayload, parseSetupCode, type SetupCode, splitSetupCode } from "../../modules/codes.js";
import { isLink, plainText } from "../../modules/codes/text.js";
import { checkCredentials, MAX_SSID_SIZE } from "../../modules/services/wifi/messages.js";
import { Trouble } from "./words.js";

export interface ReadCode extends SetupCode {
  /** This one device's part of what was given. */
  readonly text: string;
}

export function readCodes(given: string): ReadCode[] {
  try {
    return splitSetupCode(codeForEspressif(given) ?? given).map((text) => ({ text, ...parseSetupCode(text) }));
  } catch (cause) {
    throw new Trouble({ code: "BAD_CODE", message: faultInCode(plainText(given)), field: "code", cause });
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

export function tooFewDigits(count: number): string {
  return `The code has 11 digits, and ${count === 1 ? "1 is" : `${count} are`} here so far.`;
}

function faultInCode(text: string): string {
  const { length } = text.replace(/\D/g, "");
  if (!text) return "Enter the code from the device’s label.";
  if (isLink(text)) return "That link holds no setup code that can be read. Enter the digits from the label.";
  if (/[^\d .,-]/.test(text)) return "That is not a setup code. Enter the digits from the label.";
  if (length === 11 || length === 21) return "One of the digits is wrong. Compare them with the label.";
  if (length < 11) return tooFewDigits(length);
  return `The code has 11 digits, or on some labels 21, but ${length} are here.`;
}

/** `secured` is undefined for a network that the device did not list. */
export function checkNetwork(ssid: Uint8Array, password: Uint8Array, secured?: boolean): void {
  const bad = (field: "name" | "password", message: string): Trouble =>
    new Trouble({ code: field === "name" ? "BAD_NAME" : "BAD_PASSWORD", message, field });
  if (!ssid.length) throw bad("name", "Enter the network’s name.");
  if (ssid.length > MAX_SSID_SIZE) throw bad("name", "That is too long to be a network’s name.");
  if (secured && !password.length) throw bad("password", "Enter the network’s password.");
  try {
    checkCredentials(ssid, password);
  } catch {
    if (password.length >= 8) throw bad("password", "That is too long to be a Wi-Fi password.");
    const mayBeWep = password.length === 5 && secured === undefined;
    const wep = mayBeWep ? " A key of 5 is for WEP, which is not supported." : "";
    throw bad("password", `A Wi-Fi password has at least 8 characters.${wep}`);
  }
}

/** Whether a QR code's text is a setup code. A few bare digits are more likely to be a serial number. */
export function isCode(text: string): boolean {
  try {
    return readCodes(text)[0].shortDiscriminator !== undefined;
  } catch {
    return false;
  }
}
