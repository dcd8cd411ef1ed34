// Asks the user for what should stay out of the shell's history. From a pipe, each answer is a line.
import { createInterface, type Interface } from "node:readline";
import { Writable } from "node:stream";

/** It lasts from one question to the next, as it may have read ahead. */
let piped: { lines: Interface; next: () => Promise<IteratorResult<string>> } | undefined;

export function isInteractive(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

async function fromPipe(prompt: string): Promise<string | undefined> {
  if (!piped) {
    const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
    const iterator = lines[Symbol.asyncIterator]();
    piped = { lines, next: () => iterator.next() };
  }
  process.stderr.write(prompt);
  const { value } = await piped.next();
  process.stderr.write("\n");
  // Windows' tools start a file with a byte order mark.
  return value?.replace(/^\ufeff/, "");
}

async function firstLine(lines: Interface): Promise<string | undefined> {
  // On a terminal, readline takes Ctrl-C as a key.
  lines.on("SIGINT", () => {
    lines.close();
    process.emit("SIGINT", "SIGINT");
  });
  try {
    for await (const line of lines) return line;
    return undefined;
  } finally {
    lines.close();
  }
}

/** Gives undefined if the input ends first. */
export function ask(prompt: string): Promise<string | undefined> {
  if (!process.stdin.isTTY) return fromPipe(prompt);
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt });
  lines.prompt();
  return firstLine(lines);
}

/** As `ask`, but what is typed is not shown. */
export async function askUnseen(prompt: string): Promise<string | undefined> {
  if (!process.stdin.isTTY) return fromPipe(prompt);
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  // This turns the terminal's echo off, so it comes before the prompt.
  const lines = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  process.stderr.write(prompt);
  const line = await firstLine(lines);
  process.stderr.write("\n");
  return line;
}

/** Lets go of a pipe, which would otherwise keep the process alive. */
export function endQuestions(): void {
  if (!piped) return;
  piped.lines.close();
  process.stdin.destroy();
}
