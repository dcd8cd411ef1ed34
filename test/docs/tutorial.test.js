// Follows docs/tutorial.md in an empty folder: its files as they are printed, and its commands as far as a board.
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import * as assert from "uvu/assert";
import { becomeOwner } from "../../dist/modules/index.js";
import { readManifest } from "../models/mcconfig.js";
import { cli, json, ROOT, runCommand, withServer } from "../support/cli.js";
import { describe, needs, scratch, utf8 } from "../support/harness.js";
import { enterNamespace, needsNamespaces } from "../support/namespaces.js";
import { bootApp } from "../support/pretend-board.js";
import { World } from "../support/world.js";

enterNamespace();

const page = readFileSync(`${ROOT}docs/tutorial.md`, "utf8");
/** The code block whose opening fence ends in this word. */
const block = (label) => new RegExp(`^\`\`\`(?:\\w+ )?${label}\\n([^]*?)^\`\`\``, "m").exec(page)[1];
const argumentsOf = (line) => /^npx xs-pake (.*)/.exec(line)[1].split(" ");

const cwd = scratch();
const options = { cwd, env: { ...process.env, XS_PAKE_HOME: scratch() } };
// In place of npm install, which package.test.js covers.
mkdirSync(join(cwd, "node_modules"));
symlinkSync(ROOT, join(cwd, "node_modules/xs-pake"));
for (const name of ["lamp.ts", "main.ts", "manifest.json"]) writeFileSync(join(cwd, name), block(name));

describe("the tutorial", needs.compiler, needsNamespaces, (test) => {
  test("its commands find the simulated lamp, and print what the page shows", async () => {
    const [provision, device] = block("simulator").trim().split("\n").map(argumentsOf);
    await json(provision, options);
    const steps = block("console").split(/^\$ /m).slice(1);
    assert.is(steps.length, 4);
    async function use() {
      for (const [command, shown = ""] of steps.map((step) => step.trim().split("\n"))) {
        const { status, stdout, stderr } = await cli(argumentsOf(command), options);
        assert.ok((stdout + stderr).includes(shown), `${command}: ${stdout}${stderr}`);
        assert.is(status === 0, !shown || shown.startsWith("the lamp is"), `${command}: ${stderr}`);
      }
    }
    await withServer(device, use, options);
    await json(argumentsOf(block("factory")), options);
    assert.ok(existsSync(join(cwd, "lot/SN000001.hex")));
  });

  test("its firmware type-checks, and switches the board's LED for an owner", async () => {
    const compilerOptions = { strict: true, module: "preserve", target: "es2022", paths: { lamp: ["./lamp.ts"] } };
    writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["main.ts"] }));
    const { status, stdout } = await runCommand(join(ROOT, "node_modules/.bin/tsc"), [], options);
    assert.is(status, 0, stdout);

    const levels = [];
    class Digital {
      constructor({ pin }) {
        this.write = (level) => levels.push([pin, level]);
      }
    }
    globalThis.device = { io: { Digital }, pin: { led: 13 } };
    const world = new World();
    const inDist = (name) => relative(`${ROOT}dist`, join(cwd, name));
    writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
    await bootApp(world, inDist("main.js"), { modules: { lamp: await import(join(cwd, "lamp.js")) } });
    const session = await world.pair();
    await world.clock.settle(becomeOwner(session, { name: "desk", save() {} }));
    for (const state of ["on", "off"]) await world.clock.settle(session.call("lamp.set", utf8(state)));
    assert.equal(levels.flat(), [13, 1, 13, 0]);
  });

  test("its manifest finds every module on each platform", () => {
    for (const [platform, chip] of [["esp32/nodemcu", "esp32"], ["esp32/esp32h2", "esp32h2"], ["nrf52/dk"], ["lin"]]) {
      const { errors, modules } = readManifest(join(cwd, "manifest.json"), platform, chip);
      assert.equal(errors, [], platform);
      for (const [, name] of block("main.ts").matchAll(/from "(.*)"/g)) assert.ok(modules.has(name), name);
    }
    assert.ok(existsSync(join(cwd, JSON.parse(block("manifest.json")).platforms.esp32.build.PARTITIONS_FILE)));
  });
});
