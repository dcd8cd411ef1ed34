// Matter's manual pairing code: 11 digits, or 21 with the vendor and product ids.
import { checkRange, invalid } from "../support/error.js";

export interface ManualCode {
  passcode: number;
  /** The top four bits of the discriminator. */
  shortDiscriminator: number;
  vendorId?: number;
  productId?: number;
}

/** Verhoeff's check digit: a product in the symmetries of a pentagon, each digit permuted once more than the next. */
function checkDigit(digits: string): number {
  let product = 0;
  for (let place = 1; place <= digits.length; place++) {
    let digit = Number(digits[digits.length - place]);
    for (let turn = 0; turn < place % 8; turn++) digit = Number("1576283094"[digit]);
    const rotation = (product < 5 ? product + digit : product - digit + 10) % 5;
    product = rotation + (product < 5 === digit < 5 ? 0 : 5);
  }
  return product < 5 ? (5 - product) % 5 : product;
}

function padded(value: number, width: number): string {
  return String(value).padStart(width, "0");
}

export function encodeManualCode({ passcode, shortDiscriminator, vendorId, productId = 0 }: ManualCode): string {
  checkRange("the passcode", passcode, 0, 2 ** 27 - 1);
  checkRange("the short discriminator", shortDiscriminator, 0, 15);
  let digits =
    (vendorId === undefined ? 0 : 4) +
    (shortDiscriminator >> 2) +
    padded(((shortDiscriminator & 3) << 14) | (passcode & 0x3fff), 5) +
    padded(passcode >> 14, 4);
  if (vendorId !== undefined) {
    checkRange("the vendor id", vendorId, 0, 0xffff);
    checkRange("the product id", productId, 0, 0xffff);
    digits += padded(vendorId, 5) + padded(productId, 5);
  }
  return digits + checkDigit(digits);
}

/** Takes 11 or 21 digits, and nothing between them. */
export function decodeManualCode(digits: string): ManualCode {
  if (checkDigit(digits.slice(0, -1)) !== Number(digits.slice(-1)))
    throw invalid("the code's check digit does not match: a digit is mistyped");
  const field = (from: number, to: number): number => Number(digits.slice(from, to));
  const hasIds = digits.length === 21;
  const [first, low, high, vendorId, productId] = [
    field(0, 1),
    field(1, 6),
    field(6, 10),
    field(10, 15),
    field(15, 20),
  ];
  if (first >> 2 !== Number(hasIds) || high > 0x1fff || Math.max(low, vendorId, productId) > 0xffff)
    throw invalid("these digits are no setup code: compare them with the label");
  const code = { passcode: (high << 14) | (low & 0x3fff), shortDiscriminator: ((first & 3) << 2) | (low >> 14) };
  return hasIds ? { ...code, vendorId, productId } : code;
}

/** As a label shows it. The hyphens also keep a spreadsheet from dropping a leading zero. */
export function groupDigits(manualCode: string): string {
  return manualCode.replace(/^(\d{4})(\d{3})(\d{4})/, "$1-$2-$3");
}
