import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { progressBar } from "../io/progress.js";
import { undoIfStopped } from "./stopping.js";

/** For our C. The engine is built as it comes. */
export const STRICT = ["-std=gnu99", "-Wall", "-Wextra", "-Werror"];

export interface Toolchain {
  readonly name: string;
  readonly compiler: string;
  /** For the engine, our C and the link. */
  readonly flags: readonly string[];
  readonly engineOptimization: string;
}

/** Runs a program, with no shell, and gives its standard output. It is stopped with this process. */
export async function run(program: string, args: readonly string[], cwd?: string): Promise<string> {
  // A compiler does its work in children of its own, which only a signal to its whole group reaches.
  const detached = process.platform !== "win32";
  const child = spawn(program, args, { cwd, detached, stdio: ["ignore", "pipe", "pipe"] });
  function stop(): void {
    try {
      if (child.pid) process.kill(detached ? -child.pid : child.pid);
    } catch {
      // It has just ended.
    }
  }
  const failure = (reason: string, cause?: unknown): Error =>
    new Error(`${basename(program)} failed: ${reason}`, { cause });
  const [[status, signal], stdout, stderr] = await undoIfStopped(stop, () =>
    Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]),
  ).catch((error: Error) => Promise.reject(failure(error.message, error)));
  if (status !== 0) throw failure(stderr.trim() || `it ended with ${signal ?? `status ${status}`}`);
  return stdout;
}

/** What a program says of its version, or undefined if it cannot be run. */
export function versionOf(program: string): string | undefined {
  const { status, stdout } = spawnSync(program, ["--version"], { encoding: "utf8" });
  return status === 0 ? stdout : undefined;
}

export function objectFor(source: string, folder: string): string {
  return join(folder, `${basename(source, ".c")}.o`);
}

/** Compiles on every core, and gives the objects. */
export async function compileAll(
  toolchain: Toolchain,
  flags: readonly string[],
  sources: string[],
  folder: string,
  label?: string,
): Promise<string[]> {
  const progress = label ? progressBar(label) : undefined;
  const queue = [...sources].sort((a, b) => statSync(b).size - statSync(a).size);
  let done = 0;
  progress?.(0, sources.length);
  async function work(): Promise<void> {
    for (let source; (source = queue.shift()); progress?.(++done, sources.length))
      await run(toolchain.compiler, [...toolchain.flags, ...flags, "-c", source, "-o", objectFor(source, folder)]);
  }
  try {
    await Promise.all(Array.from({ length: availableParallelism() }, work));
  } finally {
    queue.length = 0;
  }
  return sources.map((source) => objectFor(source, folder));
}
