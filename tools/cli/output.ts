import { writeSync } from "node:fs";
import { printable } from "../io/terminal.js";

export { printable, table } from "../io/terminal.js";

export interface JsonFlag {
  json?: boolean;
}

/** JSON escapes only some of what a terminal acts on, and `printable` writes the rest in JSON's own way. */
function render({ json }: JsonFlag, result: object, text: string): string {
  return json ? printable(JSON.stringify(result)) : text;
}

export function printResult(flags: JsonFlag, result: object, text: string): void {
  console.log(render(flags, result, text));
}

/** For a result that must not be lost: when this returns it has been written, and otherwise it throws. */
export function printResultNow(flags: JsonFlag, result: object, text: string): void {
  // Windows' console shows UTF-8 rightly only through Node's own stream.
  if (process.stdout.isTTY) return printResult(flags, result, text);
  let rest = Buffer.from(`${render(flags, result, text)}\n`);
  while (rest.length) {
    try {
      rest = rest.subarray(writeSync(1, rest));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}
