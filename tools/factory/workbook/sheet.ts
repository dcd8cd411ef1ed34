// The cells of one worksheet. An empty cell is never kept, however it is formatted.
import { type DateRules, dateText, isoText, type NumberFormat, numberText } from "./numbers.js";
import { isShownText, readXml, unescaped } from "./xml.js";
import type { ZipEntry } from "./zip.js";

const MAX_ROWS = 1_048_576;
const MAX_COLUMNS = 16_384;
/** A row without a value, before one that states its own number. Passing over these is several times faster than parsing. */
const EMPTY_ROW = /<row r="\d+"[^<>]*(?:\/>|>(?:<c [^<>]*\/>)*<\/row>)(?=<row r=")/g;

export interface Sheet {
  name: string;
  /** Up to the last filled row and column. */
  rows: string[][];
  /** Whether a cell was a date, which `rows` has in ISO form. */
  isDate(row: number, column: number): boolean;
}

/** What a sheet needs of its workbook. */
export interface Shared {
  strings: string[];
  /** By style. */
  formats: NumberFormat[];
  dates: DateRules;
  /** Each throws past the workbook's limit. */
  countCells(more: number): void;
  countText(text: string): void;
}

interface Cell {
  type: string;
  format?: NumberFormat;
  hasFormula?: boolean;
  value?: string;
}

/** A broken cell must not pass for an empty one, which would mean "draw a value". */
function textOf({ type, format, hasFormula, value }: Cell, { strings, dates }: Shared): string {
  if (type === "e") return value || "#VALUE!";
  if (hasFormula && !value && (type !== "str" || value === undefined)) return "#UNCALCULATED!";
  if (!value) return "";
  if (type === "s") return strings[Number(value)] ?? "#REF!";
  if (type === "b") return /^(1|true)$/.test(value) ? "TRUE" : "FALSE";
  if (type === "d") return isoText(new Date(/T[\d:.]+$/.test(value) && !dates.asFormerly ? `${value}Z` : value));
  if (type !== "n") return unescaped(value);
  return format?.isDate ? dateText(value, dates) : numberText(value, format);
}

/** From 0, for a reference such as `AB7`. */
function columnOf(reference: string): number {
  const [letters] = /^[a-z]*/i.exec(reference) as RegExpExecArray;
  return [...letters].reduce((sum, letter) => 26 * sum + parseInt(letter, 36) - 9, 0) - 1;
}

export async function readSheet(name: string, part: ZipEntry, shared: Shared): Promise<Sheet> {
  const filled: (string | undefined)[][] = [];
  const dated = new Set<number>();
  let [row, column, width] = [-1, -1, 0];
  let cell: Cell = { type: "n" };

  function keep(text: string): void {
    if (!(row >= 0 && column >= 0 && column < MAX_COLUMNS)) throw new Error("a cell lies outside the sheet");
    shared.countCells(Math.max(filled.length, row + 1) * Math.max(width, column + 1) - filled.length * width);
    width = Math.max(width, column + 1);
    (filled[row] ??= [])[column] = text;
    if (cell.type === "d" || (cell.type === "n" && cell.format?.isDate)) dated.add(row * MAX_COLUMNS + column);
  }

  await readXml(part, {
    thin: (piece) => piece.replace(EMPTY_ROW, ""),
    open(element, attribute, parent) {
      // A row or a cell that does not state its place follows the one before.
      if (element === "row" && parent === "sheetData") {
        row = Number(attribute("r") || row + 2) - 1;
        column = -1;
        if (!Number.isInteger(row) || row >= MAX_ROWS) throw new Error("a row lies outside the sheet");
      } else if (element === "c" && parent === "row") {
        const reference = attribute("r");
        column = reference ? columnOf(reference) : column + 1;
        cell = { type: attribute("t") || "n", format: shared.formats[Number(attribute("s") ?? 0)] };
      } else if (parent === "c" && element === "f") cell.hasFormula = true;
      else if (parent === "c" && element === "v") cell.value ??= "";
    },
    text(text, element, parent) {
      if (element !== "v" && !isShownText(element, parent)) return;
      shared.countText(text);
      cell.value = (cell.value ?? "") + text;
    },
    close(element) {
      const text = element === "c" && textOf(cell, shared);
      if (text) keep(text);
    },
  });
  const empty = Array<string>(width).fill("");
  return {
    name,
    rows: Array.from(filled, (cells) => (cells ? empty.map((_, at) => cells[at] ?? "") : empty)),
    isDate: (y, x) => dated.has(y * MAX_COLUMNS + x),
  };
}
