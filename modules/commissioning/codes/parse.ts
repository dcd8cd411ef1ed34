import { invalid } from "../../support/error.js";
import { decodeManualCode } from "./manual.js";
import { checkPasscode } from "./passcode.js";
import { decodeQrPayload } from "./qr.js";

const MAX_LENGTH = 255;
/** Spaces and hyphens, and what editors and phones turn them into or put around them. */
const SEPARATORS = " \t-\u00a0\u2009\u202f\u200b\u200e\u200f\u202a\u202c\u202d\u2010\u2011\u2012\u2013\u2014\u2212";

export interface SetupCode {
  passcode: number;
  /** All 12 bits. Only a QR payload has them. */
  discriminator?: number;
  /** The top four bits. A bare passcode has none. */
  shortDiscriminator?: number;
  vendorId?: number;
  productId?: number;
}

/** Reads a passcode, a manual code or an `MT:` payload, as people type and paste them. */
export function parseSetupCode(code: string | number): SetupCode {
  const text = String(code).trim();
  if (text.length > MAX_LENGTH) throw invalid(`a setup code has at most ${MAX_LENGTH} characters`);
  const parsed = text.slice(0, 3).toUpperCase() === "MT:" ? fromPayload(text.toUpperCase()) : fromDigits(text);
  checkPasscode(parsed.passcode);
  return parsed;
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
  let digits = "";
  for (const character of text) {
    if (character >= "0" && character <= "9") digits += character;
    else if (!SEPARATORS.includes(character))
      throw invalid('a setup code is digits, or a QR payload that starts with "MT:"');
  }
  if (digits.length === 11 || digits.length === 21) return decodeManualCode(digits);
  if (digits.length >= 1 && digits.length <= 8) return { passcode: Number(digits) };
  throw invalid(`the code has ${digits.length} digits, but a manual code has 11 or 21, and a passcode up to 8`);
}
