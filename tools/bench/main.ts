// `npm run bench`. docs/performance.md has the method.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../build/cache.js";
import type { ChipName } from "../build/firmware.js";
import { table } from "../cli/output.js";
import { countHandshakes, measureMemory } from "./device.js";
import { timeFactory } from "./factory.js";
import { timeMatterJs, timeMbedTls } from "./peers.js";
import { countPrimitives, type Figures, timePrimitives } from "./primitives.js";

const CHIP_NAMES: ChipName[] = ["cortex-m4", "rv32"];
const TOLERANCE = 1.05;

const { values: flags } = parseArgs({
  options: { json: { type: "boolean" }, check: { type: "boolean" }, only: { type: "string", multiple: true } },
});
const wanted = (part: string): boolean => flags.only?.includes(part) ?? true;

async function measureChip(chip: ChipName): Promise<Figures> {
  console.error(`Counting on ${chip}`);
  return {
    ...(await countPrimitives(chip)),
    ...(await countHandshakes(chip)),
    ...(chip === "cortex-m4" && (await measureMemory())),
  };
}

function columns(title: string, figures: Record<string, Figures>): string {
  const keys = [...new Set(Object.values(figures).flatMap(Object.keys))];
  const cells = (key: string): string[] =>
    Object.values(figures).map((each) => (each[key]?.toLocaleString("en") ?? "").padStart(12));
  return table([
    [title, ...Object.keys(figures).map((name) => name.padStart(12))],
    ...keys.map((key) => [key, ...cells(key)]),
  ]);
}

/** The figures in docs/performance.md are the record: rows that start with a key, then Cortex-M4 and rv32. */
function regressions(chips: Record<string, Figures>): string[] {
  const page = readFileSync(join(ROOT, "docs/performance.md"), "utf8");
  return Object.entries(chips).flatMap(([chip, figures]) =>
    Object.entries(figures).flatMap(([key, value]) => {
      const row = page.split("\n").find((line) => line.startsWith(`| \`${key}\` |`));
      const recorded = Number(row?.split("|")[3 + CHIP_NAMES.indexOf(chip as ChipName)]?.replace(/[, ]/g, ""));
      return value <= recorded * TOLERANCE
        ? []
        : [`${key} on ${chip} is ${value}: more than 5% above the ${recorded} in docs/performance.md`];
    }),
  );
}

const chips: Record<string, Figures> = {};
for (const chip of CHIP_NAMES.filter(wanted)) chips[chip] = await measureChip(chip);
const results: Record<string, object> = { ...chips };
const tables = [columns("Instructions, or bytes", chips)];

if (wanted("desktop")) {
  console.error("Timing on the desktop");
  const native = await timePrimitives("native", 41);
  const peers = {
    nobleOnXs: await timePrimitives("noble", 3),
    mbedtls: await timeMbedTls(41),
    matterJs: await timeMatterJs(41),
  };
  results.desktop = { unit: "microseconds", ...native, ...peers };
  tables.push(columns("Desktop, microseconds", { "our C": native, ...peers }));
}
if (flags.only?.includes("factory") ?? !flags.check) {
  console.error("Timing a production lot");
  const factory = await timeFactory();
  results.desktop = { ...results.desktop, factory: { unit: "milliseconds", ...factory } };
  tables.push(columns("Factory, milliseconds", { "": factory }));
}
console.log(flags.json ? JSON.stringify(results) : tables.join("\n\n"));

for (const regression of flags.check ? regressions(chips) : []) {
  console.error(regression);
  process.exitCode = 1;
}
