// What `--check` holds the figures to: the record in docs/performance.md, and the limits that the project has set.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../build/cache.js";
import type { Figures } from "./primitives.js";

const TOLERANCE = 1.05;
const CHIP_TITLES: Record<string, string> = { "cortex-m4": "Cortex-M4", rv32: "rv32imac", xtensa: "Xtensa" };

/** The number in a key's row, under a title, in whichever of the page's tables has both. */
function lookUp(page: string, key: string, title: string): number | undefined {
  for (const table of page.split("\n\n")) {
    const [titles, ...rows] = table.split("\n").map((line) => line.split("|").map((cell) => cell.trim()));
    const cell = rows.find((row) => row[1] === `\`${key}\``)?.[titles.indexOf(title)];
    if (cell) return Number(cell.replaceAll(",", ""));
  }
  return undefined;
}

/** Says what is wrong with each figure that has no record, has outgrown it, or is over its limit. */
export function complaints(
  chips: Record<string, Figures>,
  page = readFileSync(join(ROOT, "docs/performance.md"), "utf8"),
): string[] {
  return Object.entries(chips).flatMap(([chip, figures]) =>
    Object.entries(figures).flatMap(([key, value]) => {
      if (key.startsWith("slice.")) return [];
      const recorded = lookUp(page, key, CHIP_TITLES[chip]);
      const limit = lookUp(page, key, `${CHIP_TITLES[chip]} limit`) ?? Infinity;
      const found = `${key} on ${chip} is ${value}`;
      if (!recorded) return [`${found}, and docs/performance.md has no figure for it`];
      if (!(value <= limit)) return [`${found}: over its limit of ${limit}`];
      return value <= recorded * TOLERANCE
        ? []
        : [`${found}: more than 5% above the ${recorded} in docs/performance.md`];
    }),
  );
}
