// The sheets of an .xlsx file. read-excel-file reads them, from a copy that has been bounded and prepared here.
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import readWorkbook from "read-excel-file/node";
import { invalid, PakeError } from "../../modules/support/error.js";

const MAX_UNPACKED = 128 << 20;
const MAX_PARTS = 1000;
const MAX_ROWS = 1_048_576;
/** Of all sheets together, each counted from A1 to its last filled row and column. */
const MAX_CELLS = 10_000_000;
const CELL = /<((?:\w+:)?)c\s([^<>]*[^<>/])>\s*(<\1f\b[^<>]*>(?:[^<]*<\/\1f>)?)?\s*(?:<\1v>([^<]*)<\/\1v>|<\1v ?\/>)?/g;

export interface Sheet {
  name: string;
  rows: string[][];
  /** Whether a cell was a date, which `rows` has in ISO form. */
  isDate(row: number, column: number): boolean;
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(`(?:^|\\s)${name}\\s*=\\s*(["'])(.*?)\\1`).exec(tag)?.[2];
}

/** An entry cannot unpack to more than its stated size, because fflate gives it no more room. */
function unpack(path: string, bytes: Buffer): Record<string, Uint8Array> {
  let [size, parts] = [0, 0];
  return unzipSync(bytes, {
    filter({ name, originalSize, size: packedSize }) {
      const isRead = /^xl\/.*\.(xml|rels)$/.test(name);
      if (isRead) size += Math.max(originalSize, packedSize);
      if (size > MAX_UNPACKED || ++parts > MAX_PARTS)
        throw invalid(`${path} unpacks to over ${MAX_UNPACKED >> 20} MB or ${MAX_PARTS} parts: save it as CSV`);
      return isRead;
    },
  });
}

/** By style, the number formats that only pad with zeros and add text, such as `000000` or `"SN-"0000`. */
function paddingFormats(styles: string): (string | undefined)[] {
  const codes = new Map<string | undefined, string>();
  for (const [tag] of styles.matchAll(/<(\w+:)?numFmt\s[^<>]*>/g)) {
    const code = attribute(tag, "formatCode")?.replaceAll("&quot;", '"') ?? "";
    if (/^(0|-|"[\w -]*"|\\[\w -]){2,64}$/.test(code)) codes.set(attribute(tag, "numFmtId"), code);
  }
  const [, cellStyles = ""] = styles.split(/<\/?(?:\w+:)?cellXfs\b/);
  return [...cellStyles.matchAll(/<(\w+:)?xf\s[^<>]*>/g)].map(([tag]) => codes.get(attribute(tag, "numFmtId")));
}

function formatted(digits: string, format: string): string {
  const parts = format.match(/"[^"]*"|\\?./g) as string[];
  const rest = [...digits];
  const first = parts.indexOf("0");
  for (let at = parts.length; at--;) {
    if (parts[at] !== "0") parts[at] = parts[at].replace(/["\\]/g, "");
    else parts[at] = rest.splice(at === first ? 0 : -1).join("") || "0";
  }
  return parts.join("");
}

/**
 * Turns into text the cells that the library would misread. It takes an error, and a formula that was never
 * calculated, for an empty cell, which here would mean "draw one". And it drops the zeros that a format shows.
 */
function asShown(sheet: string, formats: (string | undefined)[]): string {
  return sheet.replace(CELL, (cell, prefix: string, tag: string, formula?: string, value?: string) => {
    if (!formula && !/["']e["']/.test(tag) && !formats.length) return cell;
    const type = attribute(tag, "t") ?? "n";
    const format = formats[Number(attribute(tag, "s") ?? 0)];
    let text: string | undefined;
    if (type === "e") text = value;
    else if (formula && !value && (type !== "str" || value === undefined)) text = "#UNCALCULATED!";
    else if (type === "n" && format && /^\d{1,15}$/.test(value ?? "")) text = formatted(value as string, format);
    if (text === undefined) return cell;
    return `<${prefix}c r="${attribute(tag, "r")}" t="str"><${prefix}v>${text}</${prefix}v>`;
  });
}

/** The library fills the whole rectangle, so one far cell could take all memory. */
function cellsSpanned(sheet: string): number {
  let [rows, columns, filledRows] = [0, 0, 0];
  for (const [, name, tag] of sheet.matchAll(/<(?:\w+:)?(row|c)\s([^<>]*)>/g)) {
    const [, letters = "", row = "0"] = /(?:^|\s)r\s*=\s*["']([A-Za-z]*)([^"']*)/.exec(tag) ?? [];
    rows = Math.max(rows, Number(row));
    if (name === "row" || tag.endsWith("/")) continue;
    filledRows = Math.max(filledRows, Number(row));
    columns = Math.max(
      columns,
      [...letters].reduce((sum, letter) => 26 * sum + parseInt(letter, 36) - 9, 0),
    );
  }
  return rows <= MAX_ROWS ? Math.max(rows, filledRows * columns) : Infinity;
}

/** A spreadsheet keeps 15 digits, so a longer number is given in the form that is refused as rounded. */
function numberText(text: string): string {
  const number = Number(Number(text).toPrecision(15));
  return Math.abs(number) < 1e15 ? String(number) : number.toExponential().toUpperCase();
}

function cellText(cell: unknown): string {
  if (cell instanceof Date) return cell.toJSON()?.replace(/(T00:00:00)?\.\d+Z$/, "") ?? "#NUM!";
  return typeof cell === "boolean" ? String(cell).toUpperCase() : String(cell ?? "");
}

export async function readSheets(path: string, bytes: Buffer): Promise<Sheet[]> {
  try {
    const parts = unpack(path, bytes);
    if (!parts["xl/workbook.xml"])
      throw invalid(`${path} is an archive, or a workbook of another kind than .xlsx: save it as .xlsx or CSV`);
    const formats = paddingFormats(strFromU8(parts["xl/styles.xml"] ?? new Uint8Array()));
    let cells = 0;
    for (const [name, part] of Object.entries(parts)) {
      const xml = strFromU8(part);
      if (!xml.includes("sheetData")) continue;
      cells += cellsSpanned(xml);
      if (!(cells <= MAX_CELLS))
        throw invalid(
          `${path} spans over ${MAX_CELLS.toLocaleString("en")} cells: clear stray ones, or save it as CSV`,
        );
      parts[name] = strToU8(asShown(xml, formats.some(Boolean) ? formats : []));
    }
    const sheets = await readWorkbook(Buffer.from(zipSync(parts, { level: 0 })), {
      trim: false,
      parseNumber: numberText,
    });
    return sheets.map(({ sheet, data }) => ({
      name: sheet,
      rows: data.map((row) => row.map(cellText)),
      isDate: (row, column) => data[row][column] instanceof Date,
    }));
  } catch (error) {
    if (error instanceof PakeError) throw error;
    throw invalid(`${path} is a damaged workbook, or is cut short: open it, and save it again as .xlsx or CSV`);
  }
}
