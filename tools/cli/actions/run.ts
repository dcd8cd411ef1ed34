// Runs a command's actions in a session, and reports what was done even if one of them fails.
import type { Session } from "../../../modules/commissioner/session.js";
import { PakeError } from "../../../modules/support/error.js";
import { printable } from "../../io/terminal.js";
import { endAsInterrupted, wasInterrupted } from "../interrupt.js";
import { type JsonFlag, printResult } from "../output.js";
import { terminalQr } from "../terminal-qr.js";

/** What has been done so far, as JSON and as text. The lines are made printable here, not by who adds them. */
export interface Report {
  result: Record<string, unknown>;
  lines: (string | { qr: string })[];
}

/** One thing to do in a session. Its input was checked when it was made. */
export interface Action {
  /** The flag that asked for it. It never holds a secret. */
  name: string;
  run(session: Session, report: Report): Promise<void>;
}

/** Failures after which the device may have done the last thing that it was asked. */
const UNANSWERED = ["NO_ANSWER", "CLOSED"];

function addFailure({ result, lines }: Report, error: unknown, [failed, ...skipped]: Action[]): void {
  const code = error instanceof PakeError ? error.code : "FAILED";
  result.error = wasInterrupted()
    ? { code: "INTERRUPTED", message: "interrupted" }
    : { code, message: (error as Error).message };
  result.failed = failed.name;
  result.skipped = skipped.map(({ name }) => name);
  lines.push(`${UNANSWERED.includes(code) ? "Not confirmed" : "Failed"}: ${failed.name}.`);
  if (skipped.length) lines.push(`Not tried: ${skipped.map(({ name }) => name).join(", ")}.`);
}

/** It closes the session. */
export async function runActions(session: Session, actions: Action[], report: Report, flags: JsonFlag): Promise<void> {
  const close = (): void => session.close();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  let done = 0;
  try {
    for (; done < actions.length; done++) await actions[done].run(session, report);
  } catch (error) {
    addFailure(report, error, actions.slice(done));
    if (!wasInterrupted()) throw error;
  } finally {
    close();
    const lines = report.lines.map((line) => (typeof line === "string" ? printable(line) : terminalQr(line.qr)));
    printResult(flags, report.result, lines.join("\n"));
    // Not at once, so that the device still hears that the session is over.
    if (wasInterrupted()) process.once("beforeExit", endAsInterrupted);
  }
}
