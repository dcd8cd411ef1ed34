// Finds the table of devices in a CSV file or a workbook.
import { invalid } from "../../modules/support/error.js";
import { readRegularFile } from "../io/files.js";
import { decodeText, type TextOptions } from "../io/text-file.js";
import { type Chosen, headerScore } from "./columns.js";
import { csvRows, DELIMITERS, MAX_TITLE_ROWS, roughRows, unwrapped } from "./csv.js";
import type { Sheet } from "./workbook/sheet.js";

export const MAX_FILE = 32 << 20;
const ZIP = "504b0304";
/** Excel's container for .xls, and for any workbook with a password. */
const COMPOUND_FILE = "d0cf11e0";

export interface TableOptions extends TextOptions {
  chosen: Chosen;
  sheet?: string;
  /** As for `readSheets`. */
  formerDates?: boolean;
}

export interface Table extends Partial<Sheet> {
  rows: string[][];
  headerAt: number;
}

function findHeader(rows: string[][], chosen: Chosen): { at: number; score: number } {
  const scores = rows.slice(0, MAX_TITLE_ROWS).map((row) => headerScore(row, chosen));
  const score = Math.max(0, ...scores);
  return { at: scores.indexOf(score), score };
}

/** The delimiter is the one that gives the best header, and then the widest. */
function csvTable(path: string, bytes: Buffer, options: TableOptions): string[][] {
  if (options.sheet !== undefined) throw invalid(`--sheet is for a workbook, and ${path} is text`);
  const text = unwrapped(decodeText(path, bytes, options));
  if (!text.trim()) throw invalid(`${path} is empty`);
  const [{ delimiter }] = DELIMITERS.map((delimiter) => {
    const rows = roughRows(text, delimiter, MAX_TITLE_ROWS);
    const { at, score } = findHeader(rows, options.chosen);
    return { delimiter, score, width: rows[at].length };
  }).sort((a, b) => b.score - a.score || b.width - a.width);
  return csvRows(path, text, delimiter);
}

async function workbookTable(
  path: string,
  bytes: Buffer,
  { sheet, chosen, formerDates }: TableOptions,
): Promise<Sheet> {
  const sheets = await (await import("./workbook/workbook.js")).readSheets(path, bytes, formerDates);
  const list = (some: Sheet[]): string => some.map(({ name }) => `"${name}"`).join(", ");
  if (sheet !== undefined) {
    const named = sheets.find(({ name }) => name.toLowerCase() === sheet.toLowerCase());
    if (!named) throw invalid(`${path} has no sheet "${sheet}", only ${list(sheets)}`);
    return named;
  }
  const fitting = sheets.filter(({ rows }) => findHeader(rows, chosen).score);
  if (fitting.length > 1) throw invalid(`${path} has devices on the sheets ${list(fitting)}: choose one with --sheet`);
  if (!sheets.length) throw invalid(`${path} has no sheet`);
  return fitting[0] ?? sheets[0];
}

export async function readTable(path: string, options: TableOptions): Promise<Table> {
  const bytes = readRegularFile(path, MAX_FILE);
  const start = bytes.toString("hex", 0, 4);
  if (start === COMPOUND_FILE)
    throw invalid(`${path} is an .xls workbook, or has a password: save it as .xlsx or CSV, without one`);
  const table = start === ZIP ? await workbookTable(path, bytes, options) : { rows: csvTable(path, bytes, options) };
  const { at, score } = findHeader(table.rows, options.chosen);
  if (!score)
    throw invalid(
      `${path} has no column named "${options.chosen.serial || "serial"}" in its first ${MAX_TITLE_ROWS} rows: ` +
        "add a header, or name the serials' column with --column serial=HEADER",
    );
  return { ...table, headerAt: at };
}
