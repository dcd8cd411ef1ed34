// Runs each test file in a process of its own, one a core, the slowest first. Arguments choose files by part of their
// path, and --quick takes only the quick tier.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { parseArgs, stripVTControlCharacters } from "node:util";
import { buildEngine } from "../dist/tools/build/engine.js";
import { CHIPS, lackOf } from "../dist/tools/build/firmware.js";
import { buildSimulator, canBuildSimulator } from "../dist/tools/build/simulator.js";
import { isQuick } from "./tiers.js";

const FILE_LIMIT = 600_000 * Number(process.env.XS_PAKE_FUZZ ?? 1);
const folder = fileURLToPath(new URL(".", import.meta.url));
const TIMES = new URL("../dist/test-seconds.json", import.meta.url);
const { values, positionals: wanted } = parseArgs({ options: { quick: { type: "boolean" } }, allowPositionals: true });
const seconds = lastTimes();
/** A file that has not run here yet goes first, unless it is of the quick tier. */
const expected = (name) => seconds[name] ?? (isQuick(name) ? 1 : FILE_LIMIT);
const queue = readdirSync(folder, { recursive: true })
  .filter((name) => name.endsWith(".test.js") && (!wanted.length || wanted.some((part) => name.includes(part))))
  .filter((name) => !values.quick || isQuick(name))
  .sort((a, b) => expected(b) - expected(a) || a.localeCompare(b));
let passed = 0;
let failed = 0;
const skipped = [];

/** What each file took when it last ran in this checkout. */
function lastTimes() {
  try {
    return JSON.parse(readFileSync(TIMES, "utf8"));
  } catch {
    return {};
  }
}

async function runFile(name) {
  const start = Date.now();
  const { error, output } = await new Promise((resolve) =>
    execFile(process.execPath, [folder + name], { timeout: FILE_LIMIT, maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
      resolve({ error, output: stripVTControlCharacters(stdout + stderr) }),
    ),
  );
  const count = (label) => Number(new RegExp(`^ +${label}: +(\\d+)`, "m").exec(output)?.[1] ?? 0);
  const skips = output.match(/^SKIPPED .*/gm) ?? [];
  // A file that ends without its summary has hung on a promise, or crashed.
  const broken = error || (!count("Total") && !skips.length);
  passed += count("Passed");
  failed += Math.max(count("Total") - count("Passed"), broken ? 1 : 0);
  skipped.push(...skips);
  seconds[name] = (Date.now() - start) / 1000;
  console.log(`${broken ? "FAIL" : "ok  "} ${name}: ${count("Passed")} in ${seconds[name].toFixed(1)} s`);
  if (broken) console.log(output);
  else for (const [, figure] of output.matchAll(/^FIGURE (.*)/gm)) console.log(`     ${figure}`);
}

// Built here, so that its progress shows and no two files race for it.
if (canBuildSimulator()) await buildSimulator();
if (!values.quick) for (const [name, chip] of Object.entries(CHIPS)) if (!lackOf(name)) await buildEngine(chip);
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    while (queue.length) await runFile(queue.shift());
  }),
);
writeFileSync(TIMES, JSON.stringify(seconds));
for (const line of skipped) console.log(line);
const skipsFail = process.env.CI === "true" && skipped.length > 0;
if (skipsFail) console.log("With CI=true, a skipped suite is a failure.");
console.log(`${passed} passed, ${failed} failed, ${skipped.length} skipped`);
process.exitCode = failed || skipsFail || !(passed + skipped.length) ? 1 : 0;
