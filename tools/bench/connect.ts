// The processor time of the whole `connect` command, against that of a Node that runs nothing.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT, withTemporaryFolder } from "../build/cache.js";
import type { Figures } from "./primitives.js";

const BIN = join(ROOT, "bin/xs-pake.js");
const ROUNDS = 21;
const CODE = "20202021";

/** In milliseconds, user and system, of all threads: bash's `times` gives that of its children. */
function processorTime(args: string[], env: NodeJS.ProcessEnv): number {
  const script = '"$@" >/dev/null 2>&1 && times';
  const options = { env: { ...env, LC_ALL: "C" }, encoding: "utf8" } as const;
  const [, children] = execFileSync("bash", ["-c", script, "bash", process.execPath, ...args], options).split("\n");
  return [...children.matchAll(/(\d+)m([\d.]+)s/g)].reduce((sum, [, m, s]) => sum + 60_000 * +m + 1000 * +s, 0);
}

const median = (times: number[]): number => Math.round(times.sort((a, b) => a - b)[times.length >> 1]);

export function timeConnect(): Promise<Figures> {
  return withTemporaryFolder(async (folder) => {
    const [flash, env] = [join(folder, "flash"), { ...process.env, XS_PAKE_HOME: folder }];
    const run = (...args: string[]): unknown => execFileSync(process.execPath, [BIN, ...args], { env, stdio: "pipe" });
    run("provision", "--flash", flash, "--passcode", CODE);
    const device = spawn(process.execPath, [BIN, "device", "--flash", flash, "--port", "0", "--json"], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const closed = once(device, "close");
    try {
      const [line] = await Promise.race([once(createInterface({ input: device.stdout }), "line"), closed]);
      if (typeof line !== "string") throw new Error("the simulated device did not start");
      const address = `127.0.0.1:${JSON.parse(line).port}`;
      run("commission", address, "--code", CODE, "--save", "lamp");
      const times: number[][] = [[], []];
      for (let round = 0; round < ROUNDS; round++) {
        times[0].push(processorTime(["-e", "0"], env));
        times[1].push(processorTime([BIN, "connect", "lamp", address], env));
      }
      const [bareNode, connect] = times.map(median);
      return { bareNode, connect };
    } finally {
      device.kill();
      await closed;
    }
  });
}
