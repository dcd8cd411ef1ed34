import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { countedOrders, FIRST_NUMBERING } from "../../../dist/tools/factory/lot.js";
import { numberingAfter, readEarlierLots } from "../../../dist/tools/factory/earlier-lots.js";
import { PasscodeSet } from "../../../dist/tools/factory/passcodes.js";
import { makeLot } from "../../../dist/tools/factory/run.js";
import { cli, fails, json, ROOT } from "../../support/cli.js";
import { devicesIn, saved } from "../../support/factory.js";
import { describe, rejects, scratch, throws } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

async function lot(...flags) {
  const out = join(scratch(), "lot");
  const result = await json(["factory", "--out", out, ...flags]);
  return { ...result, serials: devicesIn(out).map(({ serial }) => serial) };
}

describe("a later lot", (test) => {
  test("goes on from an earlier one, or from a number", async () => {
    const first = await lot("--count", 2, "--prefix", "LAMP-", "--start", 999_998);
    assert.equal(first.serials, ["LAMP-999998", "LAMP-999999"]);
    const second = await lot("--count", 2, "--after", first.out);
    assert.equal([second.firstSerial, second.lastSerial], ["LAMP-1000000", "LAMP-1000001"]);
    const third = await lot("--input", saved("pin\n20202021\n"), "--after", second.out, "--after", first.out);
    assert.equal(third.serials, ["LAMP-1000002"]);
    const overlapping = ["--count", 5, "--after", first.out, "--start", 999_995];
    await fails(["factory", "--out", scratch(), ...overlapping], 2, /LAMP-999998 is in .* already/);
    await fails(["factory", "--out", scratch(), "--input", saved("serial\nA\n"), "--start", 5], 2, /has them/);
  });

  test("takes the earlier one's form of serial, also from a table that was sorted and saved again", async () => {
    const after = async (table, prefix) => numberingAfter(await readEarlierLots([saved(table)], "out"), prefix);
    const table = "\ufeffSerial;Passcode\r\nA7-0100;20202021\r\nB-900;\r\nA7-0099;\r\n;\r\n";
    assert.equal(await after(table), { prefix: "A7-", start: 101, digits: 4 });
    assert.equal(await after(`sep=;\nMay's lot\n\n${table.slice(1)}Total;3\n`), await after(table));
    assert.equal(await after(table, "b-"), { prefix: "b-", start: 901, digits: 3 });
    assert.equal(await after(table, "C"), { prefix: "C", start: 1, digits: 6 });
    await rejects(after("serial,passcode\nLamp,\n"), "INVALID_ARGUMENT", /does not end in a number/);
    await rejects(after("serial,passcode\n../A1,\n"), "INVALID_ARGUMENT", /row 2: .*name a file/);
    for (const bad of ["", "name\nA1\n", "serial,passcode\n", 'serial,passcode\n"A1,20202021\n'])
      await rejects(after(bad), "INVALID_ARGUMENT", /is not a lot's devices.csv/);
    const folder = scratch();
    await rejects(readEarlierLots([folder], "out"), "INVALID_ARGUMENT", /holds no lot/);
    await rejects(readEarlierLots([folder], folder), "INVALID_ARGUMENT", /the same lot/);
    await rejects(readEarlierLots([join(folder, "gone")], "out"), "INVALID_ARGUMENT", /no such file/);
    copyFileSync(join(ROOT, "test/fixtures/lot-0.1.0/counted.jsonl"), join(folder, "unfinished.jsonl"));
    await rejects(readEarlierLots([folder], "out"), "INVALID_ARGUMENT", /unfinished/);
    throws(() => numberingAfter({ lotOf: new Map(), lastSerial: "" }), "INVALID_ARGUMENT", /--prefix/);
  });

  test("is refused if its sheet repeats a serial or a passcode", async () => {
    const [out, earlier] = [join(scratch(), "lot"), saved("serial,passcode\nA1,20202021\n")];
    const args = (rows) => ["factory", "--out", out, "--after", earlier, "--input", saved(`serial,pin\n${rows}`)];
    const { stderr } = await fails(args("a1,\nA2,20202021\n"), 2, /row 2: the serial a1 .*\n.*row 3: .*its passcode/);
    assert.equal([stderr.includes("20202021"), existsSync(out)], [false, false]);
    await json([...args("A2,20202021\n"), "--shared-codes"]);
  });

  test("draws no passcode that is taken", async () => {
    const [out, taken] = [scratch(), new PasscodeSet()];
    // Only every eighth is left.
    new Uint8Array(taken.memory).fill(0xfe);
    const settings = { out, suite: "matter", iterations: 1000, blocks: 4 };
    await makeLot(countedOrders(10, FIRST_NUMBERING), settings, "fingerprint", taken);
    assert.equal(
      devicesIn(out).map(({ passcode }) => [passcode % 8, taken.has(+passcode)]),
      Array(10).fill([0, true]),
    );
  });

  test("never repeats the serials of a lot beside it in silence", async () => {
    const folder = scratch();
    const make = (name, ...flags) => cli(["factory", "--count", 3, "--out", name, ...flags], { cwd: folder });
    const first = await make("may", "--start", 3);
    assert.match(first.stdout, "SN000003 to SN000005. To go on from there, give the next lot --after may.");
    assert.not.match(first.stderr, "Warning");
    assert.match((await make("june", "--start", 5)).stderr, /repeats serials of may\.\n.*--after/);
    for (const name of readdirSync(join(folder, "may"))) if (name.endsWith(".bin")) rmSync(join(folder, "may", name));
    assert.equal(JSON.parse((await make("july", "--json")).stdout).overlaps, ["may"]);
    assert.equal(JSON.parse((await make("august", "--after", "june", "--json")).stdout).overlaps, []);
  });

  test("does not repeat in silence those of a lot that was interrupted before it had a table", async () => {
    const cwd = scratch();
    mkdirSync(join(cwd, "may"));
    copyFileSync(join(ROOT, "test/fixtures/lot-0.1.0/counted.jsonl"), join(cwd, "may/unfinished.jsonl"));
    assert.equal((await json(["factory", "--count", 1, "--out", "june"], { cwd })).overlaps, ["may"]);
  });

  test("names the lots before it too in its advice, so that the next repeats none of their codes", async () => {
    const cwd = scratch();
    writeFileSync(join(cwd, "in may.csv"), "serial,passcode\nA1,20202021\n");
    const { stdout } = await cli(["factory", "--count", 1, "--out", "june", "--after", "in may.csv"], { cwd });
    assert.match(stdout, "give the next lot --after 'in may.csv' --after june.");
  });
});

describe("a lot of an earlier release", needsRelease, (test) => {
  for (const release of ["c1c5c41", "742201f"])
    test(`is gone on from, and its passcodes are known (${release})`, async () => {
      const earlier = scratch();
      const bin = join(releasedRoot(release), "bin/xs-pake.js");
      await json(["factory", "--count", 2, "--prefix", "LAMP-", "--out", earlier], { bin });
      assert.equal((await lot("--count", 2, "--after", earlier)).serials, ["LAMP-000003", "LAMP-000004"]);
      const sheet = saved(`serial,passcode\nA,${devicesIn(earlier)[1].passcode}\n`);
      await fails(["factory", "--out", scratch(), "--after", earlier, "--input", sheet], 2, /has its passcode/);
    });
});

describe("a large lot", (test) =>
  test("has its labels in files of 2,000, each linked to the next", async () => {
    const { out, labels, serials } = await lot("--count", 2001);
    assert.equal(labels, ["labels.html", "labels-002.html"]);
    const pages = labels.map((name) => readFileSync(join(out, name), "utf8"));
    const captions = pages.map((page) => [...page.matchAll(/<\/b>(\w+)<\/figure>/g)].map(([, serial]) => serial));
    assert.equal(captions, [serials.slice(0, 2000), ["SN002001"]]);
    assert.equal(
      pages.map((page) => /<nav>(.*)<\/nav>/.exec(page)[1]),
      ['Devices 1 to 2000 of 2001. <a href="labels-002.html">Next file</a>', "Devices 2001 to 2001 of 2001."],
    );
    const left = scratch();
    writeFileSync(join(left, "labels-002.html"), pages[1]);
    await fails(["factory", "--count", 1, "--out", left], 2, /never overwritten/);
  }));
