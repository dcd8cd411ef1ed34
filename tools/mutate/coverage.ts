// Which tests reach which site, and the order in which to try them.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../build/cache.js";
import { tell } from "../io/terminal.js";
import type { Copy } from "./copy.js";
import { allWatched } from "./rewrite.js";
import type { Site } from "./sites.js";
import type { Outcome } from "./suite.js";

/** The tests of test/modules/ are used, but for these, which reach modules/ only in other processes. */
const LEFT_OUT = /simulated/;
/** It looks through the memory of XS. */
const SECRETS_TEST = "hosts/simulator/secrets.test.js";
const DRIVERS_TEST = "modules/driver/drivers.test.js";
/** What runs on XS alone is not watched. These tests stand in for it, and for what only a look at XS's memory shows. */
const ONLY_XS = /^(driver\/(c-calls|faults|self-test)|native)/;
const SAVED = join(ROOT, "dist/mutate-coverage.json");
const FILE_LIMIT = 300;
/** About what it takes to start a test file. */
const START_SECONDS = 1;

/** By test file. */
export type Coverage = Record<string, { test: string; modules: string; outcomes: Outcome[] }>;

export interface Batch {
  file: string;
  titles: string[];
  seconds: number;
}

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** Those that may catch a mutant, from test/. */
export function testFiles(root: string): string[] {
  const all = (readdirSync(join(root, "test"), { recursive: true }) as string[]).sort();
  return all.filter((file) => file === SECRETS_TEST || (/^modules\/.*\.test\.js$/.test(file) && !LEFT_OUT.test(file)));
}

/** Runs each of those test files that has changed since the last time. Unless `stale`, a change of any site counts too. */
export function measureCoverage(copy: Copy, sites: Site[], files: RegExp, stale: boolean): Promise<Coverage> {
  const saved: Coverage = existsSync(SAVED) ? JSON.parse(readFileSync(SAVED, "utf8")) : {};
  const modules = hashOf(sites.map(({ name }) => name).join());
  return copy.withModules(allWatched(sites), async () => {
    const coverage: Coverage = {};
    for (const file of testFiles(copy.root).filter((each) => files.test(each))) {
      const test = hashOf(readFileSync(join(copy.root, "test", file), "utf8"));
      if (saved[file]?.test !== test || !(stale || saved[file].modules === modules)) {
        const { passed, outcomes } = await copy.run(file, FILE_LIMIT);
        tell(`Watched ${file}${passed ? "" : ", which fails without any mutant"}`);
        for (const { title } of outcomes.filter(({ failed }) => failed)) tell(`  Left out, as it fails: ${title}`);
        saved[file] = { test: passed ? test : "", modules, outcomes: outcomes.filter(({ failed }) => !failed) };
        writeFileSync(SAVED, JSON.stringify(saved));
      }
      coverage[file] = saved[file];
    }
    return coverage;
  });
}

/** A constant that no function reads, such as one that only goes into another, is reached with its module. */
function reachOf({ name, constant, module }: Site, coverage: Coverage): (reached: string[]) => boolean {
  if (!constant) return (reached) => reached.includes(name);
  const reads = (reached: string[]): boolean => reached.includes(constant);
  if (Object.values(coverage).some(({ outcomes }) => outcomes.some(({ reached }) => reads(reached)))) return reads;
  return (reached) => reached.some((each) => each.startsWith(`${module} `));
}

/** The tests that reach a site, the likeliest and quickest first, as far as they fit in so many seconds. */
export function batchesFor(site: Site, coverage: Coverage, budget: number): Batch[] {
  const topic = site.kind === "wipe" ? /wipe|secret|releas|behind|memory|leaves/i : /refus|limit|count|wrong/i;
  const reaches = reachOf(site, coverage);
  const standIns = ONLY_XS.test(site.module)
    ? [DRIVERS_TEST, SECRETS_TEST]
    : site.kind === "wipe"
      ? [SECRETS_TEST]
      : [];
  const tests = Object.entries(coverage).flatMap(([file, { outcomes }]) =>
    outcomes.flatMap(({ title, seconds, reached }) => {
      if (!reaches(reached) && !standIns.includes(file)) return [];
      // A test that reaches little else is likely to be about this site.
      const isApt = topic.test(title) || site.module.includes(basename(file, ".test.js"));
      return { file, title, seconds, cost: (seconds + 0.05) * (reached.length + 1) * (isApt ? 0.02 : 1) };
    }),
  );
  const batches: Batch[] = [];
  let left = budget;
  for (const { file, title, seconds } of tests.sort((a, b) => a.cost - b.cost)) {
    let batch = batches.find((each) => each.file === file);
    const needed = seconds + (batch ? 0 : START_SECONDS);
    if (needed > left && batches.length) continue;
    left -= needed;
    if (!batch) batches.push((batch = { file, titles: [], seconds: START_SECONDS }));
    batch.titles.push(title);
    batch.seconds += seconds;
  }
  return batches;
}
