// The mutants that `npm run mutate` makes of a small module, and what it sees a test reach.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import ts from "typescript";
import * as assert from "uvu/assert";
import { ROOT } from "../../../dist/tools/build/cache.js";
import { batchesFor, testFiles } from "../../../dist/tools/mutate/coverage.js";
import { allWatched, mutated } from "../../../dist/tools/mutate/rewrite.js";
import { findSites, VITAL } from "../../../dist/tools/mutate/sites.js";
import { describe, scratch } from "../../support/harness.js";

const SOURCE = `
type Yes = true;
const LIMIT = 20;
const SLOTS = [3, 4] as const;
const inRange = { number: (value: number, min: number, max: number) => value >= min && value <= max };
export function isLocked(count: number): boolean { return count >= LIMIT; }
export function slots(more: number[]): number[] { return [...SLOTS, ...more]; }
export function takes(seconds: number): boolean { return inRange.number(seconds, 1, 60); }
export function open(isInvited: boolean): boolean {
  let isOpen: boolean | Yes = true;
  if (isInvited) isOpen = Boolean(0);
  return isOpen;
}
export function first(list: number[]): number {
  if (!list.length) return -1;
  for (let i = 0; i < 1; i++) [list[i]] = list;
  return list[0];
}
`;

function sitesOf(source, built = source) {
  const root = scratch();
  for (const folder of ["modules", "dist/modules"]) mkdirSync(join(root, folder), { recursive: true });
  writeFileSync(join(root, "modules/small.ts"), source);
  writeFileSync(join(root, "dist/modules/small.js"), ts.transpile(built, { target: "es2022", module: "es2022" }));
  return findSites(root);
}

const load = (text) => import(`data:text/javascript,${encodeURIComponent(text)}`);

describe("a mutant", (test) => {
  const sites = sitesOf(SOURCE);
  /** For each: a call, what it gives, and what it gives with the mutant. */
  const MUTANTS = {
    "value: 20 becomes 20 + 1 in LIMIT": [(m) => m.isLocked(20), true, false],
    "entry: 3 leaves SLOTS": [(m) => m.slots([]), [3, 4], [4]],
    "entry: 4 leaves SLOTS": [(m) => m.slots([]), [3, 4], [3]],
    "bound: value >= min becomes value > min": [(m) => m.takes(1), true, false],
    "bound: value <= max becomes value < max": [(m) => m.takes(60), true, false],
    "bound: count >= LIMIT becomes count > LIMIT": [(m) => m.isLocked(20), true, false],
    "entry: ...SLOTS leaves [...SLOTS, ...more]": [(m) => m.slots([5]), [3, 4, 5], [5]],
    "entry: ...more leaves [...SLOTS, ...more]": [(m) => m.slots([5]), [3, 4, 5], [3, 4]],
    "bound: 1 becomes (1) - 1": [(m) => m.takes(0), false, true],
    "bound: 60 becomes (60) + 1": [(m) => m.takes(61), false, true],
    "value: true becomes false": [(m) => m.open(false), true, false],
    "value: isInvited becomes true": [(m) => m.open(false), true, false],
    "check: if (!list.length) return -1;": [(m) => m.first([]), -1, undefined],
  };
  const titleOf = ({ kind, text }) => `${kind}: ${text}`;

  async function reachedBy(call) {
    const module = await load(allWatched(sites).get("small"));
    const reached = [];
    globalThis.reached = (name) => reached.push(name);
    const result = call(module);
    delete globalThis.reached;
    return { result, coverage: { "small.test.js": { outcomes: [{ title: "it", seconds: 0, reached }] } } };
  }

  test("is made of each value, bound and list entry, and of no type, loop or assignment", () => {
    assert.equal(sites.map(titleOf), Object.keys(MUTANTS));
  });

  for (const [title, [call, before, after]] of Object.entries(MUTANTS))
    test(`${title} changes a result, and the watched module tells which call reaches it`, async () => {
      const site = sites.find((each) => titleOf(each) === title);
      assert.equal(call(await load(mutated(site))), after);
      const { result, coverage } = await reachedBy(call);
      assert.equal(result, before);
      assert.is(batchesFor(site, coverage, 30).length, 1);
    });

  test("is not reached by a call that it cannot change", async () => {
    const { coverage } = await reachedBy((m) => [m.isLocked(19), m.open(true), m.first([1])]);
    const reached = sites.filter((site) => !site.constant && batchesFor(site, coverage, 30).length);
    assert.equal(reached.map(titleOf), ["value: true becomes false"]);
  });

  test("of a count that is handed on gives no steps, and does not crash", async () => {
    const [site] = sitesOf(
      "function* countingAttempt() { yield 1; } export const steps = () => Array.from(countingAttempt());",
    );
    assert.equal((await load(mutated(site))).steps(), []);
  });

  test("is not made from a stale build", () => {
    assert.throws(() => sitesOf(SOURCE, SOURCE.replace("[3, 4]", "[3]")), /dist\/ is older than modules\/small.ts/);
  });

  test("can be made of modules/, which still parses when it is watched", () => {
    const all = findSites(ROOT);
    assert.is(new Set(all.map(({ name }) => name)).size, all.length);
    for (const text of allWatched(all).values()) transformSync(text);
  });

  test("is vital if it takes out a step of counting a guess, and each vital kind has some", () => {
    const all = findSites(ROOT);
    for (const [name] of VITAL)
      assert.ok(
        all.some(({ vital }) => vital === name),
        name,
      );
    for (const call of [
      "countingAttempt",
      "countingSuccess",
      "attempt.counting",
      "attempt.succeeding",
      "checkUnlocked",
    ]) {
      const found = all.filter(({ text }) => text.startsWith(`${call}(`));
      assert.ok(found.length && found.every(({ vital }) => vital === "counting"), call);
    }
  });

  test("is tried against the tests in every folder of test/modules, and those that stand in for XS", () => {
    const files = testFiles(ROOT);
    assert.ok(files.includes("modules/device/gate.test.js") && !files.some((file) => /^tools|simulated/.test(file)));
    const coverage = Object.fromEntries(
      files.map((file) => [file, { outcomes: [{ title: "it", seconds: 0, reached: [] }] }]),
    );
    assert.equal(
      batchesFor({ module: "native", name: "x", kind: "check" }, coverage, 30).map(({ file }) => file),
      ["hosts/simulator/secrets.test.js", "modules/driver/drivers.test.js"],
    );
  });
});
