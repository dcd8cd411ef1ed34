// What the tools print.
import { type ErrorCode, PakeError } from "../../modules/support/error.js";

const EXIT_STATUS: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 2,
  ALREADY_EXISTS: 2,
  DOES_NOT_EXIST: 2,
  DATA_CORRUPT: 2,
  DATA_INVALID: 2,
  WRONG_CODE: 3,
  UNKNOWN_OWNER: 3,
  NO_ANSWER: 4,
  BUSY: 5,
  LOCKED: 5,
  WINDOW_CLOSED: 5,
};

/** Spells out what a terminal would act on, so that a peer's text stays text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** As it is typed in a shell, for a command that the user is told to run. */
export function shellWord(text: string): string {
  return /^[\p{L}\p{N}_.@+:/-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A line for the user that is not the result. */
export function tell(line: string): void {
  console.error(printable(line));
}

export function table(rows: (string | number)[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => String(cell).padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

/** Prints a failure on standard error, and gives the exit status. */
export function printFailure(error: unknown): number {
  const message = error instanceof Error ? error.message : String(error);
  console.error(`xs-pake: ${message.split("\n").map(printable).join("\n")}`);
  return (error instanceof PakeError && EXIT_STATUS[error.code]) || 1;
}
