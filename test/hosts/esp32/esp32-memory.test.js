// The XS machine that each ESP32 gets, against the arithmetic and the tables of docs/esp32-memory.md.
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import * as assert from "uvu/assert";
import { ROOT } from "../../support/cli.js";
import { describe } from "../../support/harness.js";

const KB = 1024;
const SLOT = 16;
/** KB that are free with the radios up, from "Memory Usage Comparison" in Espressif's ESP-Techpedia. */
const FREE = { esp32: 140, esp32s3: 189, esp32c3: 126, esp32c6: 259, esp32h2: 166 };
const RADIOS_KEEP = 25;
/** KB for the XS task's stack, and the machine's own record and tables. */
const OUTSIDE_THE_HEAP = 13;
const MARGIN = { slots: 192, chunks: 7 * KB };

/** The two that Moddable's build/devices/esp32/targets has for chips with Bluetooth. */
const TARGETS = [
  { static: 0, chunk: { initial: 78848, incremental: 0 }, heap: { initial: 4928, incremental: 0 }, stack: 512 },
  { static: 94208, chunk: { initial: 1536, incremental: 512 }, heap: { initial: 512, incremental: 64 }, stack: 384 },
];

/** It includes the target's manifest, and Moddable's manifest for IO includes it. */
const BASE = "$(MODDABLE)/examples/manifest_base.json";

/** mergeProperties of tools/mcmanifest.js. */
function merge(into, from = {}) {
  for (const [name, value] of Object.entries(from))
    into[name] = typeof value === "object" ? merge(into[name] ?? {}, value) : value;
  return into;
}

/** parseManifest: a manifest follows those that it includes, and counts once. */
function creationOf(app, chip, target = TARGETS[0]) {
  const [creation, seen] = [{}, new Set()];
  function add(manifest, folder) {
    const parts = [manifest, manifest.platforms?.esp32 ?? manifest.platforms?.["..."] ?? {}];
    for (const name of parts.flatMap((part) => part.include ?? [])) {
      const path = name[0] === "$" ? name : resolve(folder, name.replace("$(ESP32_SUBCLASS)", chip));
      if (seen.has(path)) continue;
      seen.add(path);
      if (name === "$(MODDABLE)/modules/io/manifest.json") add({ include: [BASE] }, folder);
      else if (name === BASE) merge(creation, target);
      else if (name[0] !== "$") add(JSON.parse(readFileSync(path, "utf8")), dirname(path));
    }
    for (const part of parts) merge(creation, part.creation);
  }
  add(app, `${ROOT}manifests`);
  return creation;
}

const PAGE = readFileSync(`${ROOT}docs/esp32-memory.md`, "utf8");

/** The cells of the table under a heading, with numbers as numbers. */
function tableUnder(heading) {
  const lines = PAGE.split(`## ${heading}\n`)[1].split("\n## ")[0].split("\n");
  const cellOf = (text) => (/^[\d,]+$/.test(text) ? Number(text.replaceAll(",", "")) : text.replaceAll("`", ""));
  return lines
    .filter((line) => line.startsWith("| "))
    .slice(1)
    .map((line) => line.slice(2, -2).split(" | ").map(cellOf));
}

const PEAKS = Object.fromEntries(tableUnder("The peak").map(([name, ...figures]) => [name, figures]));
const ROWS = tableUnder("Each chip").map(([name, manifest, allowance, slots, chunks, taken, left, fits]) => {
  const chip = name.toLowerCase().replace("-", "");
  const creation = creationOf({ include: [`./${manifest}.json`] }, chip);
  return { what: `${manifest} on ${chip}`, chip, manifest, creation, allowance, slots, chunks, taken, left, fits };
});

describe("the XS machine of an ESP32", (test) => {
  test("is in the docs for each chip with Bluetooth, with each manifest that it takes", () => {
    const all = Object.keys(FREE).flatMap((chip) => ["ble", "board", "espressif"].map((name) => `${name} on ${chip}`));
    assert.equal(
      ROWS.map(({ what }) => what),
      all.filter((each) => !/(board|espressif) on esp32h2/.test(each)),
    );
  });

  test("holds the peak, the margin and the app's allowance, and under 1 KB more", () => {
    for (const { what, manifest, creation, allowance } of ROWS) {
      const [slots, chunks, stack] = PEAKS[manifest];
      const spare = [
        (creation.heap.initial - slots - MARGIN.slots) * SLOT,
        creation.chunk.initial - chunks - MARGIN.chunks,
      ].map((bytes) => bytes - (allowance * KB) / 2);
      assert.ok(Math.min(...spare) >= 0 && spare[0] + spare[1] < KB, `${what}: ${spare} bytes to spare`);
      assert.ok(creation.stack >= stack + 128, what);
    }
  });

  test("holds the peak with updates, and its margin too where the app has 4 KB or more", () => {
    const peaks = Object.fromEntries(tableUnder("With updates").map(([name, ...figures]) => [name, figures]));
    for (const { what, chip, manifest, allowance } of ROWS) {
      const { heap, chunk, stack } = creationOf({ include: [`./${manifest}.json`, "./update.json"] }, chip);
      const [slots, chunks, stackSlots] = peaks[manifest];
      const margin = allowance >= 4 ? MARGIN : { slots: 0, chunks: 0 };
      assert.ok(heap.initial >= slots + margin.slots && chunk.initial >= chunks + margin.chunks, what);
      assert.ok(stack >= stackSlots + 128, what);
    }
  });

  test("leaves the radios 25 KB, or the docs say that it does not fit", () => {
    for (const { what, chip, allowance, creation, slots, chunks, taken, left, fits } of ROWS) {
      const { heap, chunk, stack } = creation;
      const needs = Math.ceil(((heap.initial + stack) * SLOT + chunk.initial) / KB) + OUTSIDE_THE_HEAP;
      const keeps = FREE[chip] - needs;
      assert.equal([slots, chunks, taken, left], [heap.initial, chunk.initial, needs, keeps], what);
      assert.is(fits.startsWith("Yes"), keeps >= RADIOS_KEEP, what);
      // Where it does not fit, the machine is as small as it can be.
      assert.ok(keeps >= RADIOS_KEEP || allowance <= 2, what);
    }
  });

  test("is ours on every target, in any order of includes, and can grow", () => {
    for (const { what, chip, manifest, creation } of ROWS) {
      assert.ok(creation.static === 0 && creation.heap.incremental > 0 && creation.chunk.incremental > 0, what);
      const ours = {
        ble: ["ble", "ble-matter", ...(chip === "esp32h2" ? ["board", "compact"] : [])],
        board: ["board", "compact"],
        espressif: ["espressif"],
      }[manifest];
      for (const target of TARGETS)
        for (const name of ours.map((each) => `./${each}.json`))
          for (const include of [[name], [BASE, name], [name, BASE], [name, "./ble.json"]])
            assert.equal(creationOf({ include }, chip, target), creation, `${include} on ${chip}`);
    }
  });

  test("is the app's where its manifest gives one, and the target's without Bluetooth", () => {
    const own = { static: 131072, chunk: { initial: 60000, incremental: 0 }, heap: { initial: 4000, incremental: 0 } };
    for (const { what, chip, manifest } of ROWS)
      assert.equal(creationOf({ include: [`./${manifest}.json`], creation: own }, chip), { ...own, stack: 640 }, what);
    assert.equal(creationOf({ include: ["./board.json"] }, "esp32s2", TARGETS[1]), { ...TARGETS[1], stack: 640 });
    assert.equal(creationOf({ include: ["./wifi.json"] }, "esp32"), { ...TARGETS[0], stack: 640 });
  });
});
