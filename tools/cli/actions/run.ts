// Runs a command's actions in a session, and reports what was done even if one of them fails.
import type { Session } from "../../../modules/commissioner/session.js";
import { PakeError } from "../../../modules/support/error.js";
import { printable } from "../../io/terminal.js";
import { endAsInterrupted, wasInterrupted } from "../interrupt.js";
import { type JsonFlag, printResult } from "../output.js";
import { endQuestions } from "../prompt.js";
import { terminalQr } from "../terminal-qr.js";

/** What has been done so far, as JSON and as text. The lines are made printable here, not by who adds them. */
export interface Report {
  result: Record<string, unknown>;
  lines: (string | { qr: string })[];
}

/** One thing to do in a session. Its input was checked when it was made. */
export interface Action {
  /** The flag that asked for it, if one did. It never holds a secret. */
  name?: string;
  /** Asks the user for what it needs, before anything is sent. */
  prepare?(): Promise<void>;
  run(session: Session, report: Report): Promise<void>;
}

export async function prepareActions(actions: Action[]): Promise<void> {
  try {
    for (const action of actions) await action.prepare?.();
  } finally {
    endQuestions();
  }
}

/** Failures after which the device may have done the last thing that it was asked. */
const UNANSWERED = ["NO_ANSWER", "CLOSED"];

/** Without `failed`, the session ended between two actions. */
function addFailure({ result, lines }: Report, error: unknown, failed: Action | undefined, skipped: Action[]): void {
  const code = error instanceof PakeError ? error.code : "FAILED";
  result.error = wasInterrupted()
    ? { code: "INTERRUPTED", message: "interrupted" }
    : { code, message: (error as Error).message };
  result.failed = failed?.name;
  const names = skipped.flatMap(({ name }) => name ?? []);
  result.skipped = names;
  if (failed?.name) lines.push(`${UNANSWERED.includes(code) ? "Not confirmed" : "Failed"}: ${failed.name}.`);
  if (names.length) lines.push(`Not tried: ${names.join(", ")}.`);
}

/** It closes the session. */
export async function runActions(session: Session, actions: Action[], report: Report, flags: JsonFlag): Promise<void> {
  const close = (): void => session.close();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  const waiting = [...actions];
  let running: Action | undefined;
  try {
    while (waiting.length) {
      if (report.result.wifiOutcome === "left")
        throw new PakeError("NO_ANSWER", "the device left this network before the rest could be done");
      running = waiting.shift() as Action;
      await running.run(session, report);
      running = undefined;
    }
  } catch (error) {
    addFailure(report, error, running, waiting);
    if (!wasInterrupted()) throw error;
  } finally {
    close();
    const lines = report.lines.map((line) => (typeof line === "string" ? printable(line) : terminalQr(line.qr)));
    printResult(flags, report.result, lines.join("\n"));
    // Not at once, so that the device still hears that the session is over.
    if (wasInterrupted()) process.once("beforeExit", endAsInterrupted);
  }
}
