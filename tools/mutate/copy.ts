// A copy of the built checkout, in which modules are rewritten and tests are run.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../build/cache.js";
import type { Outcome } from "./suite.js";

const COPIED = ["bin", "dist", "package.json", "test"];

/** On a busy machine, a run may take so many times its processor time. */
const PATIENCE = 10;

export interface Run {
  passed: boolean;
  outcomes: Outcome[];
}

export class Copy {
  constructor(readonly root: string) {
    for (const name of readdirSync(ROOT)) {
      if (COPIED.includes(name)) cpSync(join(ROOT, name), join(root, name), { recursive: true });
      else symlinkSync(join(ROOT, name), join(root, name));
    }
    // It holds the modules as they were built, and would hide a mutant from the command line.
    rmSync(join(root, "dist/tools/cli/session-command.cjs"), { force: true });
    const harness = join(root, "test/support/harness.js");
    writeFileSync(harness, readFileSync(harness, "utf8").replace('"uvu"', '"../../dist/tools/mutate/suite.js"'));
  }

  /** Gives modules other text, for as long as `use` takes. */
  async withModules<T>(texts: Map<string, string>, use: () => Promise<T>): Promise<T> {
    const pathOf = (module: string): string => join(this.root, "dist/modules", `${module}.js`);
    const originals = [...texts.keys()].map((module) => [module, readFileSync(pathOf(module), "utf8")]);
    for (const [module, text] of texts) writeFileSync(pathOf(module), text);
    try {
      return await use();
    } finally {
      for (const [module, text] of originals) writeFileSync(pathOf(module), text);
    }
  }

  /** Runs those tests of a file up to the first failure, or else all of them. Running out of processor time is a failure. */
  async run(file: string, seconds: number, titles?: string[]): Promise<Run> {
    const log = join(this.root, "outcomes");
    writeFileSync(log, "");
    const vectors = join(ROOT, "../shared/vectors");
    const env = {
      ...(existsSync(vectors) && { XS_PAKE_VECTORS: vectors }),
      ...process.env,
      XS_PAKE_MUTATE_LOG: log,
      XS_PAKE_MUTATE_TESTS: titles && JSON.stringify(titles),
    };
    const command = [process.execPath, "--max-old-space-size=768", join("test", file)];
    // In a process group of its own, so that the simulators that a failed test leaves behind end with it.
    const child = spawn("sh", ["-c", `ulimit -t ${seconds} && exec "$@"`, "sh", ...command], {
      cwd: this.root,
      env,
      stdio: "ignore",
      detached: true,
    });
    function endGroup(): void {
      try {
        process.kill(-(child.pid as number), "SIGKILL");
      } catch {
        // It has ended by itself.
      }
    }
    const timer = setTimeout(endGroup, 1000 * PATIENCE * seconds);
    process.once("exit", endGroup);
    const [status] = await once(child, "exit");
    process.off("exit", endGroup);
    clearTimeout(timer);
    endGroup();
    const lines = readFileSync(log, "utf8").split("\n").slice(0, -1);
    return { passed: status === 0, outcomes: lines.map((line) => JSON.parse(line)) };
  }
}
