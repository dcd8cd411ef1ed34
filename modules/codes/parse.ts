import { invalid } from "../support/error.js";
import { decodeManualCode } from "./manual.js";
import { checkPasscode } from "./passcode.js";
import { decodeQrPayload } from "./qr.js";
import { codeInLink, isLink, plainText } from "./text.js";

const MAX_LENGTH = 255;
const MAX_LINK_LENGTH = 2048;
/** The start of a label's 4-3-4 digits. Nobody groups a passcode so. */
const halfTyped = (): RegExp => /^[ -]*[0-7]\d{3}[ -]+(\d{0,3}|\d{3}[ -]+\d{0,3})$/;

export interface SetupCode {
  passcode: number;
  /** All 12 bits. Only a QR payload has them. */
  discriminator?: number;
  /** The top four bits. A bare passcode has none. */
  shortDiscriminator?: number;
  vendorId?: number;
  productId?: number;
}

/** Reads a passcode, a manual code, an `MT:` payload or a link that holds one, as people type and paste them. */
export function parseSetupCode(code: string | number): SetupCode {
  const codes = splitSetupCode(code);
  if (codes.length > 1)
    throw invalid(`the QR code is for several devices (${codes.length}): give the code on the one that you mean`);
  const [text] = codes;
  const parsed = text.startsWith("MT:") ? fromPayload(text) : fromDigits(text);
  checkPasscode(parsed.passcode);
  return parsed;
}

/** One code for each device that `code` is for, to give to `parseSetupCode`. A multipack's QR code has several. */
export function splitSetupCode(code: string | number): string[] {
  const given = String(code).trim();
  const tooLong = `a setup code has at most ${MAX_LENGTH} characters, and a link ${MAX_LINK_LENGTH}`;
  if (given.length > MAX_LINK_LENGTH) throw invalid(tooLong);
  const plain = plainText(given).replace(/^["'\u2018\u201c](.*)["'\u2019\u201d]$/, "$1");
  const text = /^MT:/i.test(plain) || !isLink(plain) ? plain : codeInLink(plain);
  if (text === undefined) throw invalid("the link holds no setup code");
  if (text.length > MAX_LENGTH) throw invalid(tooLong);
  const payloads = text.toUpperCase().replace(/ /g, "").replace(/%3A/g, ":").replace(/%2A/g, "*");
  if (!payloads.startsWith("MT:")) return [text];
  return payloads
    .split("*")
    .map((each) => (each.startsWith("MT:") ? each : `MT:${each}`))
    .filter((each, index, all) => all.indexOf(each) === index);
}

/** Whether a device with this discriminator can be the one that the code is for. */
export function matchesDiscriminator(code: SetupCode, discriminator: number): boolean {
  if (code.discriminator !== undefined) return code.discriminator === discriminator;
  return code.shortDiscriminator === undefined || code.shortDiscriminator === discriminator >> 8;
}

function fromPayload(text: string): SetupCode {
  const { passcode, discriminator, vendorId, productId } = decodeQrPayload(text);
  return { passcode, discriminator, shortDiscriminator: discriminator >> 8, vendorId, productId };
}

function fromDigits(text: string): SetupCode {
  const digits = text.replace(/\D/g, "");
  const isManual = digits.length === 11 || digits.length === 21;
  // Some keypads have only a point or a comma. In a passcode, which has no check digit, either may be a decimal mark.
  if ((isManual ? /[^\d .,-]/ : /[^\d -]/).test(text))
    throw invalid('a setup code is digits, or a QR payload that starts with "MT:"');
  if (isManual) return decodeManualCode(digits);
  if (halfTyped().test(text))
    throw invalid(
      `the code stops after ${digits.length} digits, but a manual code has 11: type the rest, or a passcode with nothing between its digits`,
    );
  if (digits.length >= 1 && digits.length <= 8) return { passcode: Number(digits) };
  throw invalid(`the code has ${digits.length} digits, but a manual code has 11 or 21, and a passcode up to 8`);
}
