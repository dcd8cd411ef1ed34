// The lots that a new one follows: where their serials end, and what it must not repeat.
import { closeSync, createReadStream, existsSync, readdirSync, readSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { CsvError, parse } from "csv-parse";
import { checkPasscode } from "../../modules/codes/passcode.js";
import { invalid } from "../../modules/support/error.js";
import { atPath, openRegularFile, unusableFile } from "../io/files.js";
import { bare } from "./bare.js";
import { checkSerial, isTotal, numberIn, serialKey } from "./cells.js";
import { DELIMITERS, MAX_TITLE_ROWS } from "./csv.js";
import { JOURNAL } from "./journal.js";
import { FIRST_NUMBERING, MAX_FAULTS, type Numbering, type Orders, TABLE } from "./lot.js";
import { PasscodeSet } from "./passcodes.js";

const MAX_DIGITS = 15;
/** How many of the files and folders beside a lot are looked at. */
const MAX_NEIGHBOURS = 5000;

export interface EarlierLots {
  /** The lot that has each serial, by its `serialKey`. */
  lotOf: Map<string, string>;
  passcodes: PasscodeSet;
  /** In the last row of the last lot. */
  lastSerial: string;
}

/** A lot is named by its folder, or by its table. */
function tableOf(lot: string): string {
  if (!atPath(`--after ${lot}`, () => statSync(lot)).isDirectory()) return lot;
  if (existsSync(join(lot, TABLE))) return join(lot, TABLE);
  throw invalid(
    existsSync(join(lot, JOURNAL))
      ? `--after ${lot}: that lot is unfinished: run its command again first`
      : `--after ${lot}: the folder has no ${TABLE}, so it holds no lot`,
  );
}

async function readLot(lot: string, earlier: EarlierLots): Promise<void> {
  const path = tableOf(lot);
  const file = createReadStream("", { fd: openRegularFile(path).fd });
  // A spreadsheet may have saved it again, with its own delimiter, a title or a total.
  const rows = parse({ bom: true, delimiter: DELIMITERS.slice(0, 3), relax_column_count: true, relax_quotes: true });
  file.on("error", (error) => rows.destroy(error)).pipe(rows);
  const noTable = invalid(`${path} is not a lot's ${TABLE} with serials and passcodes: give --after the lot's folder`);
  let [number, devices] = [0, 0];
  let columns: number[] | undefined;
  try {
    for await (const row of rows as AsyncIterable<string[]>) {
      number++;
      if (row.every((cell) => !cell.trim())) continue;
      if (!columns) {
        const found = ["serial", "passcode"].map((name) => row.findIndex((cell) => bare(cell).toLowerCase() === name));
        if (!found.includes(-1)) columns = found;
        else if (number >= MAX_TITLE_ROWS) throw noTable;
        continue;
      }
      const serial = bare(row[columns[0]]).replace(/^'(?=[=+\-@])/, "");
      if (isTotal(serial)) continue;
      try {
        checkSerial(serial);
        const passcode = numberIn("passcode", bare(row[columns[1]]));
        if (passcode !== undefined) {
          checkPasscode(passcode);
          earlier.passcodes.add(passcode);
        }
      } catch (error) {
        throw invalid(`${path}, row ${number}: ${(error as Error).message}`);
      }
      earlier.lotOf.set(serialKey(serial), lot);
      earlier.lastSerial = serial;
      devices++;
    }
  } catch (error) {
    // The parser's own message would quote a cell, which may be a passcode.
    throw error instanceof CsvError ? noTable : unusableFile(path, error);
  } finally {
    file.destroy();
  }
  if (!devices) throw noTable;
}

export async function readEarlierLots(lots: string[], out: string): Promise<EarlierLots> {
  const earlier = { lotOf: new Map(), passcodes: new PasscodeSet(), lastSerial: "" };
  for (const lot of lots) {
    if ([resolve(out), resolve(out, TABLE)].includes(resolve(lot)))
      throw invalid("--after and --out name the same lot: each lot has a folder of its own");
    await readLot(lot, earlier);
  }
  return earlier;
}

/** Goes on from the highest serial with that prefix, which is the last serial's own unless one is given. */
export function numberingAfter({ lotOf, lastSerial }: EarlierLots, given?: string): Numbering {
  const prefix = given ?? new RegExp(`^(.*?)\\d{1,${MAX_DIGITS}}$`).exec(lastSerial)?.[1];
  if (prefix === undefined)
    throw invalid(`the earlier lot's last serial, ${lastSerial}, does not end in a number: give --prefix, or --input`);
  const start = serialKey(prefix);
  let highest: string | undefined;
  for (const serial of lotOf.keys()) {
    const digits = serial.slice(start.length);
    const isNumbered = serial.startsWith(start) && /^\d+$/.test(digits) && digits.length <= MAX_DIGITS;
    if (isNumbered && Number(digits) > Number(highest ?? -1)) highest = digits;
  }
  return highest ? { prefix, start: Number(highest) + 1, digits: highest.length } : { ...FIRST_NUMBERING, prefix };
}

export function refuseRepeats(
  orders: Orders & { placeOf?(index: number): string },
  { lotOf, passcodes }: EarlierLots,
  sharedCodes = false,
): void {
  const faults: string[] = [];
  for (let index = 0; index < orders.count && faults.length < MAX_FAULTS; index++) {
    const { serial, passcode } = orders.at(index);
    const lot = lotOf.get(serialKey(serial));
    if (lot && !orders.placeOf) throw invalid(`the serial ${serial} is in ${lot} already: leave out --start`);
    if (lot) faults.push(`${orders.placeOf?.(index)}: the serial ${serial} is in ${lot} already`);
    else if (passcode !== undefined && !sharedCodes && passcodes.has(passcode))
      faults.push(`${orders.placeOf?.(index)}: an earlier lot has its passcode: change it, or give --shared-codes`);
  }
  if (faults.length) throw invalid(faults.join("\n"));
}

/** `record` is a lot's table, or its journal. */
function firstSerialIn(record: string): string | undefined {
  const pattern = record.endsWith(JOURNAL) ? /^.*\n\["([^"]+)"/ : /^\ufeff?serial,.*\r?\n([^,]+),/;
  const { fd } = openRegularFile(record);
  try {
    const start = Buffer.alloc(4096);
    return pattern.exec(start.toString("utf8", 0, readSync(fd, start)))?.[1];
  } finally {
    closeSync(fd);
  }
}

/**
 * The lots beside `out` that have some of its serials. Two runs of numbers overlap only if one has the other's first,
 * so no table is read past its first row.
 */
export function overlappingLots(orders: Orders, out: string): string[] {
  const lotsFrom = new Map<string, string[]>();
  const found = new Set<string>();
  const parent = dirname(resolve(out));
  let names: string[] = [];
  try {
    names = readdirSync(parent).slice(0, MAX_NEIGHBOURS);
  } catch {
    // The folder is still to be made, or may not be listed.
  }
  for (const name of names) {
    const lot = join(out, "..", name);
    const record = [TABLE, JOURNAL].map((file) => join(lot, file)).find((path) => existsSync(path));
    if (resolve(lot) === resolve(out) || !record) continue;
    if (existsSync(join(lot, `${orders.at(0).serial}.bin`))) found.add(lot);
    try {
      const first = serialKey(firstSerialIn(record) ?? "");
      lotsFrom.set(first, [...(lotsFrom.get(first) ?? []), lot]);
    } catch {
      // Another user's lot.
    }
  }
  for (let index = 0; lotsFrom.size && index < orders.count; index++)
    for (const lot of lotsFrom.get(serialKey(orders.at(index).serial)) ?? []) found.add(lot);
  return [...found].sort();
}
