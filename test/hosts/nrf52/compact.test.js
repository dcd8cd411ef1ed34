// The one module that manifests/compact.json gives an nRF52840, run on the model of that chip.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Linter } from "eslint";
import * as assert from "uvu/assert";
import { becomeOwner, connectBle, KeyStore, provision, sendMessage } from "../../../dist/modules/index.js";
import * as bytes from "../../../dist/modules/support/bytes.js";
import * as heap from "../../../dist/modules/support/heap.js";
import { compactCode, withConstants, writeCompact } from "../../../dist/tools/generate/compact.js";
import { digitalModule, importOn, timeModules } from "../../models/moddable.js";
import { Central } from "../../models/nrf52/central.js";
import { Chip, needsAddons } from "../../models/nrf52/chip.js";
import { describe, rejects, scratch } from "../../support/harness.js";
import { PASSCODE, World, WRONG } from "../../support/world.js";

/**
 * Moddable's linker keeps a built-in if its name appears anywhere (xs/tools/xslStrip.c). Each of these would add 2 KB or
 * more to an nrf52/dk link, and the size of our own code would not show it.
 */
const COSTLY =
  `Atomics BigInt Date JSON Proxy Reflect RegExp Set WeakMap eval localeCompare match matchAll normalize search
  toLowerCase toUpperCase`.split(/\s+/);

// The module takes an engine with this function for XS.
ArrayBuffer.fromString = (text) => new TextEncoder().encode(text).buffer;

/** The functions of xsp_binding_bytes.c and xsp_binding_heap.c, by their equals in JavaScript. */
function helperFor(name) {
  const camelCase = name.replace("xsp_xs_", "").replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  return { ...bytes, collect: heap.collectGarbage }[camelCase];
}

async function written() {
  const root = scratch();
  await writeCompact(join(root, "dist"));
  return root;
}

describe("the compact module", needsAddons, (test) => {
  test("offers what the three imports do, with their types", async () => {
    const folder = join(await written(), "dist");
    const sources = { board: "hosts/moddable/board", device: "modules/device", owners: "modules/owners" };
    for (const [name, source] of Object.entries(sources)) {
      const [, names] = /\{ (.*) \}/.exec(readFileSync(join(folder, `${name}.js`), "utf8"));
      assert.equal(names.split(", ").sort(), Object.keys(await import(`../../../dist/${source}.js`)));
      assert.match(readFileSync(join(folder, `${name}.d.ts`), "utf8"), `"../${source}.js"`);
    }
    assert.is(readdirSync(folder).length, 7);
  });

  test("names none of the engine's costly built-ins, and holds no byte helpers in JavaScript", async () => {
    const code = await compactCode();
    const names = new Set(code.replace(/"(\\.|[^"\\])*"/g, "").match(/[\w$]+/g));
    assert.ok(names.has("subarray"));
    assert.equal(code.match(/xsp_xs_\w+_random/g), ["xsp_xs_nrf52_random"]);
    // Of a device's code, only those helpers have this name.
    const marker = "fromCodePoint";
    assert.match(readFileSync(new URL("../../../dist/modules/support/bytes.js", import.meta.url), "utf8"), marker);
    assert.equal(
      [...COSTLY, marker].filter((name) => names.has(name)),
      [],
    );
  });

  test("has lost no name that it uses, even on a path that no test takes", async () => {
    const rules = { "no-undef": "error", "no-const-assign": "error" };
    const languageOptions = { globals: { native: "readonly", trace: "readonly" } };
    assert.equal(new Linter().verify(await compactCode(), { languageOptions, rules }), []);
  });

  test("makes constants of only those variables that never change", async () => {
    const changing = [
      "var unset;",
      "var counted = 0;\nfunction count() {\n  counted++;\n}",
      "var cached = null;\nfunction cache() {\n  return (cached ??= 1);\n}",
      "var swapped = 1;\n[swapped] = [2];",
      "var key = 1;\nfor (key in {});",
      "var first = () => {\n}, second = 1;\nsecond = 2;",
      "var twice = 1;\nvar twice = 2;",
    ].join("\n");
    const fixed = "var table = {};\ntable.key = 1;\nvar shadowed = 1;\nfunction set(shadowed) {\n  shadowed = 2;\n}";
    assert.is(await withConstants(`${changing}\n${fixed}`), `${changing}\n${fixed.replaceAll("var", "const")}`);
    await rejects(withConstants("var text = `\nvar x = 1`;"), undefined, /a line of a string/);
  });

  test("opens the board, and is commissioned, owned and reset by its button", async () => {
    const world = new World();
    const { clock, host } = world;
    const chip = new Chip(clock);
    const button = digitalModule(11);
    const { openBoard, Device, acceptOwners, receiveMessages } = await importOn(
      "compact.js",
      {
        ...timeModules(clock, "nrf52", 0),
        ...button.vendor,
        "mc/config": { default: { button1_pin: 11 } },
        native: (name) => chip.addon[name] ?? helperFor(name),
      },
      await written(),
    );
    const board = openBoard();
    assert.equal(
      board.host.drivers.map(({ name }) => name),
      ["cc310", "native"],
    );
    provision(new KeyStore(host, board.flash), { passcode: PASSCODE });
    const messages = [];
    // The board's own drivers need XS.
    const device = new Device({
      host: { ...host, clock: board.host.clock, random: board.host.random },
      flash: board.flash,
      link: board.link,
      services: [acceptOwners({ stayConnectable: true }), receiveMessages((text) => void messages.push(text))],
    });
    assert.ok(board.attachButton(device));
    async function hold(milliseconds) {
      button.press(true);
      await clock.advance(milliseconds);
      button.press(false);
      await clock.advance(100);
    }
    async function connect() {
      await clock.advance(3000);
      return { link: await clock.settle(connectBle(clock, () => new Central(clock, chip.softDevice).prepare(247))) };
    }

    await hold(100);
    await rejects(world.pair(WRONG, await connect()), "WRONG_CODE");
    const session = await world.pair(PASSCODE, await connect());
    const key = await clock.settle(becomeOwner(session, { name: "phone", save() {} }));
    session.close();
    const again = await world.connect(key, await connect());
    await clock.settle(sendMessage(again, "Grüße"));
    again.close();
    assert.equal([messages, device.owners.length], [["Grüße"], 1]);
    await hold(6000);
    assert.is(device.owners.length, 0);
  });
});
