import type { ChildProcess } from "node:child_process";

const KEPT_OUTPUT = 16_384;

/** Settles when a board's process has ended. Unless it was killed on purpose, a failure carries what it printed. */
export function endOf(child: ChildProcess, name: string): Promise<void> {
  let output = "";
  child.stderr?.on("data", (chunk: Buffer) => (output = (output + chunk.toString()).slice(-KEPT_OUTPUT)));
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) => {
      if (status === 0 || child.killed) resolve();
      else reject(new Error(`${name} stopped: ${output.trim() || signal || `status ${status}`}`));
    });
  });
}
