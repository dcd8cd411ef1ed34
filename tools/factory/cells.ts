// What a sheet's cells mean. No error repeats a cell, which may be a secret.
import { checkPasscode } from "../../modules/codes/passcode.js";
import { parseSetupCode } from "../../modules/index.js";
import { checkBytes, checkRange, invalid } from "../../modules/support/error.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS, MIN_SALT_SIZE } from "../../modules/wire/pase.js";
import { base64 } from "../io/base64.js";
import { isFileName } from "../io/files.js";
import type { Field } from "./columns.js";
import type { Order } from "./lot.js";

const MAX_SERIAL_BYTES = 128;
const ROUNDED = /^\d(?:[.,](\d+))?E\+(\d+)$/i;
const FORMULA_ERROR = /^#(N\/A|NV|[\p{Lu}/0]+[!?]|#+)$/u;
const TOTAL =
  /^((grand |sub[- ]?)?totals?|totale|sum|summe|suma|gesamt|gesamtergebnis|count|celkem|razem|итого?|всего|合計|総計|合计|总计)(\s*[:(=].*|\s+\p{L}.*|\s+\d+\s+\p{L}.*)?$|^\(?\d+ (rows?|records?|devices?|units?|items?)\b/iu;

/** What the flags say of every device. A cell may repeat it, but not contradict it. */
export type Common = Pick<Order, "iterations" | "vendorId" | "productId">;

export function isTotal(cell: string): boolean {
  return TOTAL.test(cell);
}

/** 2.0202021E+07 has lost nothing, unlike 2.02E+07. */
function hasEveryDigit(cell: string): boolean {
  const [, decimals = "", exponent] = ROUNDED.exec(cell) ?? [];
  return decimals.length >= Number(exponent) && Number.isInteger(Number(cell.replace(",", ".")));
}

export function numberIn(field: Field, text: string): number | undefined {
  const cell = text.normalize("NFKC");
  if (!cell) return undefined;
  // Only where 3 is out of range does 3.000 surely mean three thousand.
  const isLarge = field === "passcode" || field === "iterations";
  if (/^(\d{1,3}([,.'’\s])\d{3}(\2\d{3})?)$/.test(cell) && (isLarge || !/[,.]000$/.test(cell)))
    return Number(cell.replace(/\D/g, ""));
  if (hasEveryDigit(cell)) return Number(cell.replace(",", "."));
  if (field === "passcode" && /^\d{4}[ -]\d{4}$/.test(cell)) return Number(cell.replace(/\D/g, ""));
  if (/^(\d{1,15}([.,]0{1,2})?|0x[\da-f]{1,8})$/i.test(cell)) return Number(cell.replace(",", "."));
  throw invalid(
    `the ${field} is not a whole number${/^[\da-f]{1,4}h?$/i.test(cell) ? ": put 0x before hexadecimal" : ""}`,
  );
}

/** Gives Base64. That would be all hexadecimal digits less than once in 10¹⁴ times, so the two are told apart. */
function bytesIn(field: Field, cell: string): string | undefined {
  if (!cell) return undefined;
  const [, hex] = /^(?:0x|hex:)?((?:[\da-f]{2}){16,})$/i.exec(cell) ?? [];
  const bytes = hex ? Buffer.from(hex, "hex") : base64(`the ${field}`)(cell.replace(/^['=](?=[+-])/, ""));
  if (field === "salt") checkBytes("the salt", bytes, MIN_SALT_SIZE, MAX_SALT_SIZE);
  return Buffer.from(bytes).toString("base64");
}

/** A serial as a file system that ignores case would see it. */
export function serialKey(serial: string): string {
  return serial.normalize().toLowerCase();
}

export function checkSerial(serial: string): void {
  if (!serial) throw invalid("the serial is empty");
  if (serial.includes("\ufffd")) throw invalid("the serial lost a character when it was saved in another encoding");
  const [hidden] = /[\p{Cc}\p{Cf}]/u.exec(serial) ?? [];
  if (hidden)
    throw invalid(
      `the serial cannot name a file: it has a line break, a tab or another invisible character (U+${hidden.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")})`,
    );
  if (!isFileName(serial) || Buffer.byteLength(serial) > MAX_SERIAL_BYTES)
    throw invalid(
      `the serial cannot name a file: it needs at most ${MAX_SERIAL_BYTES} bytes, none of / \\ : * ? " < > |, and no dot at either end`,
    );
}

/** A code that is on a label already fills in what the row leaves out, and must agree with the rest. */
function applyCode(order: Order, field: Field, cell: string): void {
  // A spreadsheet drops a manual code's leading zeros, and the check digit vouches for putting them back.
  const code = parseSetupCode(/^\d{9,10}$/.test(cell) ? cell.padStart(11, "0") : cell.replace(/[\r\n]/g, ""));
  // In a QR payload, an id of 0 stands for none.
  const told = { ...code, vendorId: code.vendorId || undefined, productId: code.vendorId ? code.productId : undefined };
  for (const name of ["passcode", "discriminator", "shortDiscriminator", "vendorId", "productId"] as const) {
    order[name] ??= told[name];
    if (told[name] !== undefined && told[name] !== order[name])
      throw invalid(`the ${field} has another ${name.replace(/[A-Z]/, " $&").toLowerCase()} than the rest of the row`);
  }
  if (
    order.discriminator !== undefined &&
    order.discriminator >> 8 !== (code.shortDiscriminator ?? order.discriminator >> 8)
  )
    throw invalid(`the ${field} has another discriminator than the rest of the row`);
}

export function orderIn(cells: Partial<Record<Field, string>>, common: Common): Order {
  for (const [field, cell] of Object.entries(cells)) {
    if (ROUNDED.test(cell) && (field === "serial" || !hasEveryDigit(cell)))
      throw invalid(
        `a spreadsheet has rounded the ${field} into the form 2.02E+07: format the column as text, and enter it again`,
      );
    if (FORMULA_ERROR.test(cell))
      throw invalid(
        `the ${field} is a formula with an error or no value (${cell}): format the column as text, and enter the value`,
      );
  }
  const { serial = "" } = cells;
  checkSerial(serial);
  const number = (field: Field): number | undefined => numberIn(field, cells[field] ?? "");
  // The order of the first three is part of an unfinished lot's fingerprint.
  const order: Order = {
    serial,
    passcode: number("passcode"),
    discriminator: number("discriminator"),
    iterations: number("iterations"),
    salt: bytesIn("salt", cells.salt ?? ""),
    verifier: bytesIn("verifier", cells.verifier ?? ""),
    vendorId: number("vendor-id"),
    productId: number("product-id"),
  };
  if (order.passcode !== undefined) checkPasscode(order.passcode);
  for (const field of ["qr-code", "manual-code"] as const) if (cells[field]) applyCode(order, field, cells[field]);

  const limits = [
    ["discriminator", "discriminator", 0, 0xfff],
    ["iterations", "iterations", MIN_ITERATIONS, MAX_ITERATIONS],
    ["vendorId", "vendor-id", 1, 0xffff],
    ["productId", "product-id", 0, 0xffff],
  ] as const;
  for (const [name, field, min, max] of limits) {
    const value = order[name];
    if (value === undefined) continue;
    checkRange(`the ${field}`, value, min, max);
    if (name !== "discriminator" && value !== (common[name] ?? value))
      throw invalid(`the row and --${field} differ: leave out the flag, or correct the row`);
  }
  if (order.verifier && (!order.salt || (order.iterations ?? common.iterations ?? order.passcode) === undefined))
    throw invalid("a verifier works only with the salt and iterations that it was made with: give them too");
  return order;
}
