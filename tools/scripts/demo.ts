// `npm start`: the commands of the README, one after the other, on files that it removes again.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT } from "../build/cache.js";

const cwd = mkdtempSync(join(tmpdir(), "xs-pake-demo-"));

interface Step {
  /** Gives the first group of the pattern, when the command prints it. */
  printed(pattern: RegExp): Promise<string>;
  ended: Promise<void>;
  stop(): void;
}

function step(title: string, label: string, args: string[]): Step {
  console.log(`\n${title}\n$ xs-pake ${args.map((arg) => (arg.includes(" ") ? `"${arg}"` : arg)).join(" ")}`);
  const child = spawn(process.execPath, [join(ROOT, "bin/xs-pake.js"), ...args], {
    cwd,
    env: { ...process.env, XS_PAKE_HOME: cwd },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout }).on("line", (line) => console.log(label + line));
  const ended = once(child, "close").then(([status]) => {
    if (status) throw new Error(`xs-pake ${args[0]} failed`);
  });
  const printed = (pattern: RegExp): Promise<string> =>
    new Promise((resolve, reject) => {
      lines.on("line", (line) => pattern.test(line) && resolve(pattern.exec(line)?.[1] ?? ""));
      ended.then(() => reject(new Error(`xs-pake ${args[0]} ended early`)), reject);
    });
  return { printed, ended, stop: () => void child.kill() };
}

let device: Step | undefined;
try {
  const provision = step("1. Provision a device", "", ["provision", "--flash", "demo.flash"]);
  const [code] = await Promise.all([provision.printed(/^Manual code +(\S+)/), provision.ended]);

  const run = ["device", "--flash", "demo.flash", "--port", "0"];
  device = step("2. Run it", "  device: ", run);
  const [address] = await Promise.all([device.printed(/^Listening on (\S+)/), device.printed(/window is open/)]);

  const first = ["commission", address, "--code", code, "--message", "Hello, device", "--save", "demo"];
  const commission = step("3. Commission it over UDP, and become its owner", "", first);
  await Promise.all([device.printed(/^Session closed/), commission.ended]);
  device.stop();
  await device.ended;

  device = step("4. Restart it, and let its window close", "  device: ", [...run, "--window", "1"]);
  const [later] = await Promise.all([device.printed(/^Listening on (\S+)/), device.printed(/window is closed/)]);

  const again = ["connect", "demo", later, "--message", "Hello again", "--owners"];
  const connect = step("5. Come back as the owner, without the code", "", again);
  await Promise.all([device.printed(/^Session closed/), connect.ended]);
  device.stop();
  await device.ended;
  console.log("\nDone: the device checked the code against its verifier, and later knew its owner by the saved key.");
} catch (error) {
  device?.stop();
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  rmSync(cwd, { recursive: true });
}
