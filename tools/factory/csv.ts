// The rows of a CSV file.
import { CsvError, parse } from "csv-parse/sync";
import { invalid } from "../../modules/support/error.js";

export const DELIMITERS = [",", ";", "\t", "|"];
/** A header is looked for in so many rows. */
export const MAX_TITLE_ROWS = 50;
const MAX_ROW = 65_536;

/** Without DOS's end mark, or the code fence that it was pasted with. */
export function unwrapped(text: string): string {
  return text.replace(/\cZ$/, "").replace(/^```\w*(?=[\r\n])([^]*)```\s*$/, "$1");
}

/** The first rows, split without regard to quotes: enough to find the header by. */
export function roughRows(text: string, delimiter: string, count: number): string[][] {
  return text
    .slice(0, MAX_ROW)
    .split(/\r\n?|\n/, count)
    .map((line) => line.replaceAll('"', "").split(delimiter));
}

export function csvRows(path: string, text: string, delimiter: string): string[][] {
  try {
    return parse(text, {
      delimiter,
      record_delimiter: ["\r\n", "\n", "\r"],
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== "\t",
      max_record_size: MAX_ROW,
    });
  } catch (error) {
    // The parser's own message would quote a cell, which may be a passcode.
    if (!(error instanceof CsvError)) throw error;
    throw invalid(
      `${path}, row ${Number(error.records) + 1}: a quotation mark is not closed, or the row has over ${MAX_ROW} characters`,
    );
  }
}
