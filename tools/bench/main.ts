// `npm run bench`. docs/performance.md has the method.
import { parseArgs } from "node:util";
import type { ChipName } from "../build/firmware.js";
import { table } from "../io/terminal.js";
import { complaints } from "./check.js";
import { countChip, KEYS, profileKey, SCENE_KEYS } from "./chips.js";
import { countKernels } from "./kernels.js";
import { type Figures, timePrimitives } from "./primitives.js";

const CHIP_NAMES: ChipName[] = ["cortex-m4", "rv32"];
const COLUMNS = [...CHIP_NAMES, "xtensa"];

const { values: flags } = parseArgs({
  options: {
    json: { type: "boolean" },
    check: { type: "boolean" },
    only: { type: "string", multiple: true },
    key: { type: "string", multiple: true },
    slices: { type: "boolean" },
    profile: { type: "string" },
    within: { type: "string" },
    scene: { type: "string", multiple: true },
  },
});
const keys = flags.key ?? (flags.slices || flags.scene ? SCENE_KEYS : KEYS);
const wanted = (part: string): boolean =>
  flags.only?.includes(part) ?? (keys === KEYS || CHIP_NAMES.includes(part as ChipName));

const unknown = keys.find((key) => !KEYS.includes(key));
if (unknown) throw new Error(`the benchmark has no key ${unknown}: it has ${KEYS.join(", ")}`);

if (flags.profile) {
  console.log(await profileKey(flags.only?.includes("rv32") ? "rv32" : "cortex-m4", flags.profile, flags));
  process.exit();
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

const chips: Record<string, Figures> = {};
await Promise.all(
  COLUMNS.filter(wanted).map(async (name) => {
    console.error(`Counting on ${name}`);
    chips[name] = {};
    chips[name] = await (name === "xtensa" ? countKernels(name) : countChip(name as ChipName, keys, flags));
  }),
);
const results: Record<string, object> = { ...chips };
const tables = [columns("Instructions, bytes or ms", chips)];

if (wanted("desktop")) {
  console.error("Timing on the desktop");
  const { timeMatterJs, timeMbedTls } = await import("./peers.js");
  const native = await timePrimitives("native", 41);
  const peers = {
    nobleOnXs: await timePrimitives("noble", 3),
    mbedtls: await timeMbedTls(41),
    matterJs: await timeMatterJs(41),
  };
  results.desktop = { unit: "microseconds", ...native, ...peers };
  tables.push(columns("Desktop, microseconds", { "our C": native, ...peers }));
}
if (flags.only?.includes("factory") ?? (keys === KEYS && !flags.check)) {
  console.error("Timing a production lot");
  const { timeFactory } = await import("./factory.js");
  const factory = await timeFactory();
  results.desktop = { ...results.desktop, factory: { unit: "milliseconds", ...factory } };
  tables.push(columns("Factory, milliseconds", { "": factory }));
}
if (flags.only?.includes("connect") ?? (keys === KEYS && !flags.check)) {
  console.error("Timing the connect command");
  const command = await (await import("./connect.js")).timeConnect();
  results.desktop = { ...results.desktop, command: { unit: "milliseconds", ...command } };
  tables.push(columns("Processor time, milliseconds", { "": command }));
}
console.log(flags.json ? JSON.stringify(results) : tables.join("\n\n"));

for (const complaint of flags.check ? complaints(chips) : []) {
  console.error(complaint);
  process.exitCode = 1;
}
