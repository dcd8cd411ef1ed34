// Supervises program.ts, and checks each result.
import { nodeHost } from "../../hosts/node/index.js";
import { buildFirmware, type ChipName } from "../build/firmware.js";
import { startDesktop } from "../simulator/desktop.js";
import { runQemu } from "../simulator/emulator.js";
import type { RunningBoard, Supervisor } from "../simulator/supervisor.js";
import { type DriverName, programFor } from "../simulator/xs.js";
import { ANSWERS, check, hex, INPUTS, provisionedFlash, seededRandom } from "./fixture.js";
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
  sample: (milliseconds: number) => number,
): Promise<Samples> {
  const prover = new Prover();
  const samples: Samples = {};
  let result = "";
  const board = await start((kind, data) => {
    if (kind === BenchCall.Plan)
      return JSON.stringify({ runs, inputs: { ...INPUTS, verifier: hex(provisionedFlash().verifier) } } satisfies Plan);
    if (kind === BenchCall.Share) return prover.share();
    if (kind === BenchCall.Confirm) return prover.confirm(data);
    if (kind === BenchCall.Result) result = hex(data);
    if (kind === BenchCall.Done) board.kill();
    if (kind !== BenchCall.Measured) return "";
    const [name, milliseconds] = JSON.parse(data.toString());
    check(name, result, ANSWERS[name] ?? prover.sharedKey);
    (samples[name] ??= []).push(sample(milliseconds));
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

/** The most instructions of three runs. */
export async function countPrimitives(chip: ChipName): Promise<Figures> {
  const { elf } = await buildFirmware(chip, benchProgram("native"));
  let counted = 0;
  const count = (kind: number, _: Buffer, instructions: number): void => {
    if (kind === BenchCall.Start) counted -= instructions;
    if (kind === BenchCall.Stop) counted += instructions;
  };
  const host = { clock: { ...nodeHost.clock, now: () => 0 }, random: seededRandom("board") };
  const take = (): number => {
    const instructions = counted;
    counted = 0;
    return instructions;
  };
  const samples = await supervise(3, (supervisor) => runQemu(chip, elf, { host, observe: count }, supervisor), take);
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
