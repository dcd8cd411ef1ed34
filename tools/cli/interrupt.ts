// Ctrl-C. A command that must wind down first listens for SIGINT itself. Any other ends at once.
import { setImmediate } from "node:timers/promises";
import { endAsInterrupted } from "../../hosts/node/sigint.js";

export { endAsInterrupted };

let advice = "";
let interrupted = false;

/** Sets what the user is told beside "interrupted". */
export function adviseOnInterrupt(text: string): void {
  advice = `: ${text}`;
}

export function wasInterrupted(): boolean {
  return interrupted;
}

export function watchForInterrupt(): void {
  process.on("SIGINT", () => {
    const again = interrupted;
    interrupted = true;
    if (!again) console.error(`${process.stderr.isTTY ? "\n" : ""}xs-pake: interrupted${advice}`);
    if (again || process.listenerCount("SIGINT") === 1) endAsInterrupted();
  });
}

/** Lets a Ctrl-C that came during blocking work take effect. Signals are polled between two turns of the loop. */
export async function heedInterrupt(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
