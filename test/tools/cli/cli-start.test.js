// What a newcomer meets first, and what a command loads.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import * as assert from "uvu/assert";
import { BIN, cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, needsFile, scratch } from "../../support/harness.js";
import { loadedBy } from "../../support/loaded.js";

describe("a newcomer", (test) => {
  test("finds an example that works at the top of --help", async () => {
    const [opening] = (await cli(["--help"])).stdout.split("Usage:");
    const [provision, device, commission] = [...opening.matchAll(/xs-pake (.*)/g)].map(([, line]) => line.split(" "));
    const cwd = scratch();
    await json(provision, { cwd });
    assert.equal(device.slice(0, 2), ["device", "--flash"]);
    await withDevice(join(cwd, device[2]), ["--target", "node"], async ({ address }) =>
      assert.ok((await json(commission.with(1, address))).message),
    );
  });

  test("gets every error in one form", async () => {
    for (const args of [
      ["provison"],
      ["slots"],
      ["connect"],
      ["slots", "--flash"],
      ["hil", "--target", "z80"],
      ["factory", "--out", "lot", "--count", 1, "--input", "x"],
      ["exchanger", "serve"],
    ])
      assert.not.match((await fails(args, 2, /^xs-pake: \S/)).stderr, /error: |^\(/m);
  });

  test("is pointed from a missing image to provision", async () => {
    for (const command of ["device", "slots", "unlock", "reset"])
      await fails([command, "--flash", "my lamp"], 2, "xs-pake provision --flash 'my lamp'", { cwd: scratch() });
  });

  test("is pointed to --code by any word for it, and to --new-passcode only by its own", async () => {
    const cases = [
      ...["--passcode", "--pascode", "--pass", "--pin", "--setup-code"].map((flag) => [
        "commission",
        flag,
        "mean --code?",
      ]),
      ["connect", "--passcode", "needs no code"],
      ["connect", "--code", "needs no code"],
      ["provision", "--pin", "mean --passcode?"],
    ];
    for (const [command, flag, advice] of cases)
      assert.not.match((await fails([command, flag, 20202021], 2, advice)).stderr, /new-passcode|20202021/);
    await fails(["commission", "--newpasscode", 5], 2, "mean --new-passcode?");
  });
});

describe("a session command", (test) => {
  test("loads no device, other link, other suite, or package but commander", async () => {
    const env = { ...process.env, XS_PAKE_HOME: scratch() };
    const { flash } = await provisioned(["--passcode", 20202021]);
    const UNUSED =
      /node_modules\/(?!commander)|dist\/(modules\/(index|noble|psa|device|cpace|jpake)\b|hosts\/(simulator|node\/(bluetooth|discover))|tools\/(factory|simulator|cli\/commands))/;
    await withDevice(flash, ["--target", "node"], async ({ address }) => {
      for (const args of [
        ["commission", address, "--code", 20202021, "--save", "lamp"],
        ["connect", "lamp", address, "--message", "Hi"],
      ]) {
        const loaded = await loadedBy(args, { env });
        const commands = loaded.flatMap((url) => /cli\/(commission|connect|keys)\.js$/.exec(url)?.[1] ?? []);
        assert.equal(commands, [args[0]]);
        assert.equal(
          loaded.filter((url) => UNUSED.test(url)),
          [],
          "import from the file that defines a name, not from an entry",
        );
      }
    });
  });

  test("loads another suite when it is named, also on a Node that cannot require a module", async () => {
    const [out, suite] = [scratch(), ["--suite", "cpace-x25519"]];
    const old = { env: { ...process.env, NODE_OPTIONS: "--no-experimental-require-module" } };
    await json(["factory", "--count", 1, "--out", out, ...suite], old);
    const code = readFileSync(join(out, "devices.csv"), "utf8").split("\n")[1].split(",")[1];
    await withDevice(join(out, "SN000001.bin"), ["--target", "node"], async ({ address }) => {
      for (const options of [{}, old])
        assert.ok((await json(["commission", address, "--code", code, ...suite], options)).paired);
      await fails(["commission", address, "--code", 20202021, ...suite], 3, /wrong code/);
    });
  });
});

describe(
  "a build that is stopped",
  () => needsFile("/proc/self/stat", "Linux"),
  (test) => {
    /** A process that has ended may wait for its parent, as a zombie. */
    const runs = (pid) =>
      existsSync(`/proc/${pid}`) ? !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")) : false;

    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"])
      test(`by ${signal} stops its compiler with its children, and leaves nothing in the cache`, async () => {
        const [folder, cache] = [scratch(), scratch()];
        const [CC, record] = [join(folder, "cc"), join(folder, "pids")];
        writeFileSync(
          CC,
          `#!/bin/sh\n[ "$1" = --version ] && exit\nsleep 100 &\necho $$ $! > "${record}.new"\nmv "${record}.new" "${record}"\nwait\n`,
          { mode: 0o700 },
        );
        const args = [BIN, "factory", "--count", "16", "--out", join(folder, "lot")];
        const child = spawn(process.execPath, args, {
          env: { ...process.env, CC, XS_PAKE_CACHE: cache },
          stdio: "ignore",
        });
        const closed = once(child, "close");
        for (let turn = 0; turn < 1200 && !existsSync(record); turn++) await setTimeout(50);
        const pids = readFileSync(record, "utf8").trim().split(" ");
        assert.equal([pids.map(runs), readdirSync(cache).length], [[true, true], 1]);
        child.kill(signal);
        assert.is((await closed)[1], signal);
        for (let turn = 0; turn < 100 && pids.some(runs); turn++) await setTimeout(50);
        assert.equal([pids.filter(runs), readdirSync(cache)], [[], []]);
      });
  },
);
