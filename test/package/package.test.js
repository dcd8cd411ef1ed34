// The package as a user gets it, installed outside the checkout.
import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { provisioned, ROOT, runCommand, withDevice } from "../support/cli.js";
import { describe, needs, scratch } from "../support/harness.js";
import { loadedBy } from "../support/loaded.js";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];

async function must(cwd, program, ...args) {
  const { status, stdout, stderr } = await runCommand(program, args, { cwd });
  assert.is(status, 0, `${program} ${args.join(" ")}: ${stdout}${stderr}`);
  return stdout;
}

/** The working tree's files, without what git ignores. */
async function copyOfTree() {
  const copy = scratch();
  const list = (...flags) => must(ROOT, "git", "ls-files", "-z", ...flags).then((names) => names.split("\0"));
  const deleted = await list("--deleted");
  for (const name of await list("--cached", "--others", "--exclude-standard"))
    if (!deleted.includes(name)) cpSync(join(ROOT, name), join(copy, name));
  return copy;
}

async function tryInstalled(source) {
  const app = scratch();
  writeFileSync(join(app, "package.json"), '{ "type": "module" }');
  await must(app, "npm", ...INSTALL, source);
  writeFileSync(
    join(app, "main.ts"),
    `import { commission, sendMessage, type Session } from "xs-pake";
     import { connectUdp, nodeHost } from "xs-pake/node";
     export async function greet(address: string, code: string): Promise<void> {
       const session: Session = await commission({ host: nodeHost, link: await connectUdp(address), code });
       await sendMessage(session, "from the library");
       // @ts-expect-error The types are real.
       session.close(1);
     }`,
  );
  await must(
    app,
    join(ROOT, "node_modules/.bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "main.ts",
  );

  const options = { bin: join(app, "node_modules/.bin/xs-pake"), cwd: app };
  const { flash, manualCode } = await provisioned([], options);
  const use = async (device) => {
    assert.equal([device.listening.target, device.listening.driver], ["desktop", "native"]);
    await loadedBy(["commission", device.address, "--code", manualCode, "--message", "from the command"], options);
    await (await import(join(app, "main.js"))).greet(device.address, manualCode);
    assert.equal(
      (await device.seen("message", 2)).map(({ text }) => text),
      ["from the command", "from the library"],
    );
  };
  await withDevice(flash, [], use, options);
}

describe("the package", needs.compiler, (test) => {
  test("npm start shows each step", async () => {
    assert.match(
      await must(ROOT, process.execPath, "dist/tools/scripts/demo.js"),
      /Manual code[^]*XS on the desktop, native driver[^]*Message "Hello, device"[^]*window is closed[^]*Connected to demo[^]*Done/,
    );
  });

  test("works from npm pack", async () => {
    const copy = await copyOfTree();
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    await tryInstalled(join(copy, (await must(copy, "npm", "pack", "--silent")).trim()));
  });

  test("works from a git URL", async () => {
    const copy = await copyOfTree();
    await must(copy, "git", "init", "--quiet");
    await must(copy, "git", "add", "--all");
    await must(
      copy,
      "git",
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@example.invalid",
      "commit",
      "--quiet",
      "--message=copy",
    );
    await tryInstalled(`git+file://${copy}`);
  });
});
