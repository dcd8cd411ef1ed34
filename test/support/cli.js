import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import * as assert from "uvu/assert";
import { scratch } from "./harness.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "bin/xs-pake.js");

export function runCommand(program, args, { input = "", ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(
      program,
      args.map(String),
      { timeout: 300_000, maxBuffer: 1 << 26, ...options },
      (error, stdout, stderr) => resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

export function cli(args, { bin = BIN, ...options } = {}) {
  return runCommand(process.execPath, [bin, ...args], options);
}

/** Runs a command that must succeed, and gives its JSON. */
export async function json(args, options) {
  const { status, stdout, stderr } = await cli([...args, "--json"], options);
  assert.is(status, 0, `${args[0]} gave ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

export async function fails(args, status, pattern, options) {
  const result = await cli(args, options);
  assert.is(result.status, status, `${args.join(" ")} gave ${result.status}: ${result.stderr}`);
  assert.match(result.stderr, pattern);
  return result;
}

export async function provisioned(args = [], options) {
  const flash = join(scratch(), "device.flash");
  return { flash, ...(await json(["provision", "--flash", flash, ...args], options)) };
}

/** Runs a command that prints JSON lines and keeps running, for as long as `use` takes. */
export async function withServer(args, use, { bin = BIN, ...options } = {}) {
  const child = spawn(process.execPath, [bin, ...args.map(String), "--json"], {
    stdio: ["ignore", "pipe", "pipe"],
    ...options,
  });
  const closed = once(child, "close");
  const lines = createInterface({ input: child.stdout });
  const server = {
    child,
    closed,
    events: [],
    stderr: "",
    /** Gives the events of that name, once there are so many. */
    async seen(name, count = 1) {
      const matching = () => server.events.filter(({ event }) => event === name);
      const signal = AbortSignal.timeout(240_000);
      while (matching().length < count) {
        const ended = await Promise.race([once(lines, "line", { signal }).then(() => false), closed]);
        if (ended && matching().length < count) throw new Error(`${args[0]} ended before "${name}": ${server.stderr}`);
      }
      return matching();
    },
  };
  lines.on("line", (line) => server.events.push(JSON.parse(line)));
  child.stderr.on("data", (chunk) => (server.stderr += chunk));
  try {
    const [listening] = await server.seen("listening");
    const host = listening.host.includes(":") ? `[${listening.host}]` : listening.host;
    return await use(Object.assign(server, { listening, port: listening.port, address: `${host}:${listening.port}` }));
  } finally {
    child.kill();
    await closed;
  }
}

export function withDevice(flash, args, use, options) {
  return withServer(
    ["device", "--flash", flash, ...(args.includes("--port") ? [] : ["--port", 0]), ...args],
    use,
    options,
  );
}
