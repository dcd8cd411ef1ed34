// Version 0.1.0 knew only three columns, and took all legacy text for Windows-1252. A lot that it left unfinished
// has codes on record, and perhaps on devices, so it is finished from the sheet as that version read it.
import { isUtf8 } from "node:buffer";
import { readRegularFile } from "../io/files.js";
import { decodeText } from "../io/text-file.js";
import { bare } from "./bare.js";
import { numberIn } from "./cells.js";
import { csvRows, DELIMITERS, unwrapped } from "./csv.js";
import type { Orders } from "./lot.js";
import { MAX_FILE } from "./table.js";

function ordersIn(rows: string[][]): Orders {
  const namesIn = (row: string[]): string[] => row.map((cell) => cell.toLowerCase().replace(/[\s_.-]|\p{Cf}/gu, ""));
  const isSerial = (name: string): boolean => /^serial(number|no)?$/.test(name);
  const used = rows.slice(rows.findIndex((row) => namesIn(row).some(isSerial)));
  const [header, ...devices] = used.filter((row) => row.some((cell) => cell.trim()));
  const names = namesIn(header);
  const serial = names.includes("serial") ? names.indexOf("serial") : names.findIndex(isSerial);
  const known = [serial, names.indexOf("passcode"), names.indexOf("discriminator")];
  const rest = [...names.keys()].filter((at) => !known.includes(at) && used.some((row) => row[at]?.trim()));
  const entries = devices.map((row) => ({
    serial: bare(row[serial]),
    passcode: numberIn("passcode", bare(row[known[1]])),
    discriminator: numberIn("discriminator", bare(row[known[2]])),
    rest: rest.map((column) => row[column] ?? ""),
  }));
  return { count: entries.length, more: rest.map((column) => header[column].trim()), at: (index) => entries[index] };
}

/** Nothing is checked: the right reading is the one that has the journal's fingerprint. */
export function firstReading(path: string, isRight: (orders: Orders) => boolean): Orders | undefined {
  for (const delimiter of DELIMITERS) {
    try {
      const bytes = readRegularFile(path, MAX_FILE);
      const encoding = isUtf8(bytes) || bytes.includes(0) ? undefined : "windows-1252";
      const orders = ordersIn(csvRows(path, unwrapped(decodeText(path, bytes, { encoding })), delimiter));
      if (isRight(orders)) return orders;
    } catch {
      // That version would have refused the sheet with this delimiter.
    }
  }
  return undefined;
}
