// Runs each test file in a process of its own, one a core. Arguments choose files by part of their name.
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { buildEngine } from "../dist/tools/build/engine.js";
import { CHIPS, lackOf } from "../dist/tools/build/firmware.js";
import { buildSimulator, canBuildSimulator } from "../dist/tools/build/simulator.js";

const FILE_LIMIT = 600_000 * Number(process.env.XS_PAKE_FUZZ ?? 1);
const folder = fileURLToPath(new URL(".", import.meta.url));
const wanted = process.argv.slice(2);
const queue = readdirSync(folder, { recursive: true })
  .sort()
  .filter((name) => name.endsWith(".test.js") && (!wanted.length || wanted.some((part) => name.includes(part))));
let passed = 0;
let failed = 0;
const skipped = [];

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
  console.log(
    `${broken ? "FAIL" : "ok  "} ${name}: ${count("Passed")} in ${((Date.now() - start) / 1000).toFixed(1)} s`,
  );
  if (broken) console.log(output);
  else for (const [, figure] of output.matchAll(/^FIGURE (.*)/gm)) console.log(`     ${figure}`);
}

// Built here, so that its progress shows and no two files race for it.
if (canBuildSimulator()) await buildSimulator();
for (const [name, chip] of Object.entries(CHIPS)) if (!lackOf(name)) await buildEngine(chip);
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    while (queue.length) await runFile(queue.shift());
  }),
);
for (const line of skipped) console.log(line);
const skipsFail = process.env.CI === "true" && skipped.length > 0;
if (skipsFail) console.log("With CI=true, a skipped suite is a failure.");
console.log(`${passed} passed, ${failed} failed, ${skipped.length} skipped`);
process.exitCode = failed || skipsFail || !(passed + skipped.length) ? 1 : 0;
