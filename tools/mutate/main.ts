// npm run mutate: changes one thing in modules/ at a time, and sees whether a test notices.
import { createHash } from "node:crypto";
import { Command, InvalidArgumentError } from "commander";
import { ROOT, withTemporaryFolder } from "../build/cache.js";
import { printFailure } from "../io/terminal.js";
import { Copy } from "./copy.js";
import { type Batch, batchesFor, measureCoverage } from "./coverage.js";
import { isRemoval, type Kind, KINDS } from "./kinds.js";
import { mutated } from "./rewrite.js";
import { findSites, type Site } from "./sites.js";

/** Of the checks, counts and wipes. */
const WANTED_SHARE = 0.9;

interface Flags {
  sample?: number;
  seed: string;
  kinds?: Kind[];
  only?: RegExp;
  tests?: RegExp;
  vital?: boolean;
  budget: number;
  stale?: boolean;
  list?: boolean;
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1.");
  return Number(text);
}

function kindsIn(text: string): Kind[] {
  const kinds = text.split(",").map((name) => name.trim()) as Kind[];
  if (!kinds.every((kind) => KINDS.includes(kind)))
    throw new InvalidArgumentError(`The kinds are ${KINDS.join(", ")}.`);
  return kinds;
}

function patternIn(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
}

function describe({ module, line, kind, vital, text }: Site): string {
  return `modules/${module}.ts:${line} ${kind}${vital ? ` (${vital})` : ""}: ${text.slice(0, 110)}`;
}

function choose(sites: Site[], { only, vital, sample, seed }: Flags): Site[] {
  const rank = ({ name }: Site): string => createHash("sha256").update(`${seed} ${name}`).digest("hex");
  const wanted = sites.filter((site) => (!vital || site.vital) && (!only || only.test(describe(site))));
  const drawn = new Set(wanted.map(rank).sort().slice(0, sample));
  return wanted.filter((site) => drawn.has(rank(site)));
}

/** The test that fails with the mutant and passes without it, if there is one. */
async function catcherOf(copy: Copy, site: Site, batches: Batch[], sound: Set<string>): Promise<string | undefined> {
  for (const { file, titles, seconds } of batches) {
    const limit = Math.ceil(5 + 3 * seconds);
    const mutant = new Map([[site.module, mutated(site)]]);
    const { passed, outcomes } = await copy.withModules(mutant, () => copy.run(file, limit, titles));
    if (passed) continue;
    const failed = outcomes.find((outcome) => outcome.failed)?.title;
    // A test may also fail for being run without those before it, or by chance.
    const suspects = failed ? [failed] : titles;
    const key = JSON.stringify([file, suspects]);
    if (!sound.has(key) && !(await copy.run(file, limit, suspects)).passed) continue;
    sound.add(key);
    return `${file}: ${failed ?? "it crashes or hangs"}`;
  }
  return undefined;
}

async function mutate(flags: Flags): Promise<void> {
  const sites = findSites(ROOT);
  const ofKinds = sites.filter(({ kind }) => flags.kinds?.includes(kind) ?? true);
  const chosen = choose(ofKinds, flags);
  if (!chosen.length) throw new Error("no mutant matches: --list names them all");
  if (flags.list) return console.log(chosen.map(describe).join("\n"));
  const survivors: Site[] = [];
  await withTemporaryFolder(async (folder) => {
    const copy = new Copy(folder);
    const coverage = await measureCoverage(copy, sites, flags.tests ?? /./, flags.stale === true);
    const sound = new Set<string>();
    for (const site of chosen) {
      const batches = batchesFor(site, coverage, flags.budget);
      const catcher = await catcherOf(copy, site, batches, sound);
      if (!catcher) survivors.push(site);
      if (catcher) console.log(`caught    ${describe(site)}\n          by ${catcher}`);
      else console.log(`${batches.length ? "SURVIVED " : "UNREACHED"} ${describe(site)}`);
    }
  });
  const caught = chosen.length - survivors.length;
  const vital = survivors.filter((site) => site.vital).length;
  console.log(
    `\nCaught ${caught} of ${chosen.length} (${((100 * caught) / chosen.length).toFixed(1)}%), drawn from ${ofKinds.length}.`,
  );
  for (const kind of KINDS) {
    const [tried, survived] = [chosen, survivors].map((list) => list.filter((site) => site.kind === kind).length);
    if (tried) console.log(`  ${kind}: ${tried - survived} of ${tried}`);
  }
  console.log(`Survivors among the confirmation, counting, policy and replay checks: ${vital}.`);
  const [removed, missed] = [chosen, survivors].map((list) => list.filter(({ kind }) => isRemoval(kind)).length);
  process.exitCode = vital || removed - missed < WANTED_SHARE * removed ? 1 : 0;
}

process.once("SIGINT", () => process.exit(130));
process.once("SIGTERM", () => process.exit(143));
await new Command("npm run mutate --")
  .description(
    "Changes each check, count, wipe, value, bound and list entry in modules/, and runs the tests that reach it.",
  )
  .option("--sample <n>", "try only so many, drawn by the seed", wholeNumber)
  .option("--seed <text>", "the same seed draws the same sample", "1")
  .option("--only <pattern>", "only those whose line in --list matches this regular expression", patternIn)
  .option("--kinds <list>", `only these, with commas between: ${KINDS.join(", ")}`, kindsIn)
  .option("--tests <pattern>", "use only the test files whose names match this regular expression", patternIn)
  .option("--vital", "only the confirmation, counting, policy and replay checks")
  .option(
    "--budget <seconds>",
    "the processor time for the tests of one mutant; past it, it has survived",
    wholeNumber,
    30,
  )
  .option("--stale", "keep what unchanged test files reached before modules/ changed")
  .option("--list", "name the mutants, and run nothing")
  .action(mutate)
  .parseAsync()
  .catch((error) => (process.exitCode = printFailure(error)));
