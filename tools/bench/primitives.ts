// Supervises program.ts, and checks each result.
import { nodeHost } from "../../hosts/node/index.js";
import { buildFirmware, type ChipName } from "../build/firmware.js";
import { BridgeCall } from "../simulator/bridge.js";
import { startDesktop } from "../simulator/desktop.js";
import { runQemu } from "../simulator/emulator.js";
import type { RunningBoard, Supervisor } from "../simulator/supervisor.js";
import { type DriverName, programFor } from "../simulator/xs.js";
import { ANSWERS, check, hex, INPUTS, provisionedFlash, seededRandom } from "./fixture.js";
import type { Profile } from "./profile.js";
import { BenchCall, type Plan } from "./program.js";
import { Prover } from "./prover.js";

export type Figures = Record<string, number>;
export type Samples = Record<string, number[]>;

function benchProgram(driver: DriverName): string {
  return programFor(
    driver,
    'import { runBenchmark } from "./tools/bench/program.js";',
    "runBenchmark(board, drivers);",
  );
}

/** `sample` turns a run's milliseconds into what is kept. */
async function supervise(
  runs: number,
  start: (supervisor: Supervisor) => Promise<RunningBoard>,
  sample: (milliseconds: number, name: string) => number,
  keys?: string[],
): Promise<Samples> {
  const prover = new Prover();
  const samples: Samples = {};
  let result = "";
  const board = await start((kind, data) => {
    if (kind === BenchCall.Plan)
      return JSON.stringify({
        runs,
        keys,
        inputs: { ...INPUTS, verifier: hex(provisionedFlash().verifier) },
      } satisfies Plan);
    if (kind === BenchCall.Share) return prover.share();
    if (kind === BenchCall.Confirm) return prover.confirm(data);
    if (kind === BenchCall.Result) result = hex(data);
    if (kind === BenchCall.Done) board.kill();
    if (kind !== BenchCall.Measured) return "";
    const [name, milliseconds] = JSON.parse(data.toString());
    check(name, result, ANSWERS[name] ?? prover.sharedKey);
    (samples[name] ??= []).push(sample(milliseconds, name));
    return "";
  });
  await board.ended;
  return samples;
}

export function summarize(samples: Samples, pick: (values: number[]) => number): Figures {
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, Math.round(pick(values))]));
}

export function median(values: number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

export const PRIMITIVE_KEYS = [...Object.keys(ANSWERS), "verifierCold", "verifier"];

/** The most instructions of three runs. The profile gets the last run of the first key. */
export async function countPrimitives(chip: ChipName, keys: string[], profile?: Profile): Promise<Figures> {
  const { elf } = await (profile ? profile.build(benchProgram("native")) : buildFirmware(chip, benchProgram("native")));
  let counted = 0;
  let running = false;
  let taken: Buffer[] = [];
  function observe(kind: number, data: Buffer, instructions: number): void {
    if (kind === BridgeCall.Sample && running) taken.push(data);
    if (kind !== BenchCall.Start && kind !== BenchCall.Stop) return;
    running = kind === BenchCall.Start;
    counted += running ? -instructions : instructions;
  }
  function take(_: number, name: string): number {
    const instructions = counted;
    if (profile && name === keys[0]) profile.samples = taken;
    counted = 0;
    taken = [];
    return instructions;
  }
  const host = { clock: { ...nodeHost.clock, now: () => 0 }, random: seededRandom("board") };
  const samples = await supervise(3, (supervisor) => runQemu(chip, elf, { host, observe }, supervisor), take, keys);
  return summarize(samples, (values) => Math.max(...values));
}

/** The median microseconds. */
export async function timePrimitives(driver: DriverName, runs: number): Promise<Figures> {
  const samples = await supervise(
    runs,
    (supervisor) => startDesktop(benchProgram(driver), { roomy: true }, supervisor),
    (milliseconds) => 1000 * milliseconds,
  );
  return summarize(samples, median);
}
