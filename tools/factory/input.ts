// Reads the factory's spreadsheet, and checks all of it.
import { CsvError, parse } from "csv-parse/sync";
import { checkPasscode } from "../../modules/commissioning/codes/passcode.js";
import { checkRange, invalid } from "../../modules/support/error.js";
import { readText } from "../text.js";
import { COLUMNS, type Entry, MAX_DEVICES, type Order, type Orders } from "./lot.js";

const MAX_FILE = 32 << 20;
const MAX_ROW = 65_536;
const MAX_TITLE_ROWS = 50;
const MAX_SERIAL_BYTES = 128;
const MAX_FAULTS = 10;
const MANGLED = /^\d([.,]\d+)?E\+\d+$/i;
const NO_FILE_NAME = /[\p{Cc}\p{Cf}/\\:*?"<>|]|^\.|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

const plain = (header: string): string => header.toLowerCase().replace(/[\s_.-]|\p{Cf}/gu, "");
/** Without spaces around it, or what keeps a cell from becoming a number. */
const bare = (cell = ""): string =>
  cell.replace(/^[\s\p{Cf}]+|[\s\p{Cf}]+$/gu, "").replace(/^="(.*)"$|^'(\d+)$/, "$1$2");

function rowsOf(text: string, delimiter: string, to?: number): string[][] {
  return parse(text, {
    delimiter,
    to,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: delimiter !== "\t",
    max_record_size: MAX_ROW,
  });
}

function serialColumn(row: string[]): number {
  const names = row.map(plain);
  return names.includes("serial")
    ? names.indexOf("serial")
    : names.findIndex((name) => /^serial(number|no)$/.test(name));
}

/** The delimiter is the one that gives the header the most columns. */
function readTable(path: string): { rows: string[][]; headerAt: number } {
  const text = readText(path, MAX_FILE)
    .replace(/\cZ$/, "")
    .replace(/^```\w*(?=[\r\n])([^]*)```\s*$/, "$1");
  const widthWith = (delimiter: string): number => {
    const head = text
      .slice(0, MAX_ROW)
      .split(/\r\n?|\n/, MAX_TITLE_ROWS)
      .map((line) => line.replaceAll('"', "").split(delimiter));
    return head.find((row) => serialColumn(row) >= 0)?.length ?? 0;
  };
  const [delimiter] = [",", ";", "\t"].sort((a, b) => widthWith(b) - widthWith(a));
  try {
    const rows = rowsOf(text, delimiter);
    const headerAt = rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => serialColumn(row) >= 0);
    if (headerAt < 0) throw invalid(`${path} has no column named "serial" in its first ${MAX_TITLE_ROWS} rows`);
    return { rows, headerAt };
  } catch (error) {
    // The parser's own message would quote a cell, which may be a passcode.
    if (!(error instanceof CsvError)) throw error;
    throw invalid(
      `${path}, row ${Number(error.records) + 1}: a quotation mark is not closed, or the row has over ${MAX_ROW} characters`,
    );
  }
}

function numberIn(name: string, cell: string): number | undefined {
  if (!cell) return undefined;
  if (/^(\d{1,3}([,.'’\s])\d{3}(\2\d{3})?)$/.test(cell) && (name === "passcode" || !/[,.]000$/.test(cell)))
    return Number(cell.replace(/\D/g, ""));
  if (/^(\d{1,15}([.,]0{1,2})?|0x[\da-f]{1,8})$/i.test(cell)) return Number(cell.replace(",", "."));
  throw invalid(`the ${name} is not a whole number`);
}

function orderIn(cells: string[]): Order {
  const mangled = cells.findIndex((cell) => MANGLED.test(cell));
  if (mangled >= 0)
    throw invalid(
      `a spreadsheet has rounded the ${COLUMNS[mangled]} into the form 2.02E+07: format the column as text, and enter it again`,
    );
  const serial = cells[0];
  if (!serial) throw invalid("the serial is empty");
  if (NO_FILE_NAME.test(serial) || Buffer.byteLength(serial) > MAX_SERIAL_BYTES)
    throw invalid(
      `the serial cannot name a file: it needs at most ${MAX_SERIAL_BYTES} bytes, none of / \\ : * ? " < > |, and no dot at either end`,
    );
  const [passcode, discriminator] = [1, 2].map((column) => numberIn(COLUMNS[column], cells[column]));
  if (passcode !== undefined) checkPasscode(passcode);
  if (discriminator !== undefined) checkRange("the discriminator", discriminator, 0, 0xfff);
  return { serial, passcode, discriminator };
}

export function readOrders(path: string): Orders {
  const { rows, headerAt } = readTable(path);
  const header = rows[headerAt];
  const names = header.map((name, column) => (column === serialColumn(header) ? "serial" : plain(name)));
  const known = COLUMNS.slice(0, 3).map((name) => names.indexOf(name));
  const isUsed = (column: number): boolean => rows.some((row, i) => i >= headerAt && row[column]?.trim());
  const rest = names.flatMap((_, column) => (!known.includes(column) && isUsed(column) ? [column] : []));
  const clash = rest.find((column) => COLUMNS.map(plain).includes(names[column]));
  if (clash !== undefined)
    throw invalid(
      `${path}, row ${headerAt + 1}: the column "${header[clash].trim()}" is there twice, or is one that the lot gets anew`,
    );

  const orders: Entry[] = [];
  const faults: string[] = [];
  const rowOf = new Map<string, number>();
  for (let at = headerAt + 1; at < rows.length && faults.length < MAX_FAULTS; at++) {
    const row = rows[at];
    if (row.every((cell) => !cell.trim())) continue;
    try {
      if (row.slice(header.length).some((cell) => cell.trim()))
        throw invalid("it has more cells than the header: put a cell that holds the delimiter in quotes");
      const order = orderIn(known.map((column) => bare(row[column])));
      // As a file system that ignores case would see it.
      const key = order.serial.normalize().toLowerCase();
      if (rowOf.has(key)) throw invalid(`the serial ${order.serial} is a duplicate of row ${rowOf.get(key)}`);
      rowOf.set(key, at + 1);
      orders.push({ ...order, rest: rest.map((column) => row[column] ?? "") });
    } catch (error) {
      faults.push(`${path}, row ${at + 1}: ${(error as Error).message}`);
    }
  }
  if (faults.length) throw invalid(faults.join("\n"));
  checkRange(`the number of devices in ${path}`, orders.length, 1, MAX_DEVICES);
  return { count: orders.length, more: rest.map((column) => header[column].trim()), at: (index) => orders[index] };
}
