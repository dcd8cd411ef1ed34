// Where a figure's instructions go, from the samples of sampler.c.
import { join } from "node:path";
import { ROOT } from "../build/cache.js";
import { run } from "../build/compiler.js";
import { buildFirmware, type ChipName, CHIPS, type Firmware } from "../build/firmware.js";
import { table } from "../io/terminal.js";
import type { Span } from "./scenes.js";

const ROWS = 60;
const SHORTEST_PERIOD = 199;
const ENOUGH_SAMPLES = 20_000;
/** A collection is not the fault of the function that it interrupts. */
const COLLECTOR = /^fx(Collect|Mark|Sweep)/;

interface CFunction {
  name: string;
  address: number;
  size: number;
}

export class Profile {
  samples: Buffer[] = [];
  readonly #chip: ChipName;
  #functions: CFunction[] = [];

  constructor(chip: ChipName) {
    this.#chip = chip;
  }

  /** The program's firmware, with a profiler for these turns, which take about so many instructions. */
  async build(program: string, [from, to]: Span = [0, 2 ** 30], instructions = 0): Promise<Firmware> {
    const plain = await this.#functionsIn(await buildFirmware(this.#chip, program));
    const extra = {
      source: join(ROOT, "tools/bench/sampler.c"),
      flags: Object.entries({
        INTERPRETER_SIZE: plain.find(({ name }) => name === "fxRunID")?.size,
        PERIOD: Math.max(SHORTEST_PERIOD, Math.floor(instructions / ENOUGH_SAMPLES)),
        FROM_TURN: from,
        TO_TURN: to,
      }).map(([name, value]) => `-D${name}=${value}`),
      wraps: ["bridge_send", "runtime_start"],
    };
    const firmware = await buildFirmware(this.#chip, program, { extra });
    this.#functions = await this.#functionsIn(firmware);
    return firmware;
  }

  /** Shares the figure out by the samples. With `within`, it shows only those taken inside that function. */
  report(key: string, figure: number, within?: string): string {
    const samples = this.samples
      .map((sample) => {
        const calls = sample.toString("utf8", 4).split("\n").slice(0, -1);
        const inC = this.#functions.findLast(({ address }) => address <= sample.readUInt32LE())?.name ?? "?";
        if (COLLECTOR.test(inC)) return { inC, calls: ["(collector)"] };
        return {
          inC,
          calls: calls.map((call) => call.replace(/\.$/, ".(anonymous)").replace(/^\./, "")),
        };
      })
      .filter(({ inC, calls }) => !within || inC === within || calls.includes(within));
    const ranking = (title: string, names: string[]): string => {
      const counts = new Map<string, number>();
      for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
      const rows = [...counts].sort((a, b) => b[1] - a[1]).slice(0, ROWS);
      const share = (count: number): string => Math.round((figure * count) / this.samples.length).toLocaleString("en");
      return table([["Instructions", title], ...rows.map(([name, count]) => [share(count).padStart(12), name])]);
    };
    return [
      `${key} on ${this.#chip}: ${figure.toLocaleString("en")} instructions, ${this.samples.length} samples`,
      ranking(
        "C function",
        samples.map(({ inC }) => inC),
      ),
      ranking(
        "JavaScript function < its caller",
        samples.map(({ calls }) => calls.slice(0, 2).join(" < ") || "(event loop)"),
      ),
      ranking(
        "JavaScript function, with all that it calls",
        samples.flatMap(({ calls }) => [...new Set(calls)]),
      ),
    ].join("\n\n");
  }

  async #functionsIn({ elf }: Firmware): Promise<CFunction[]> {
    const listing = await run(CHIPS[this.#chip].compiler.replace(/gcc$/, "nm"), ["-nS", elf]);
    return [...listing.matchAll(/^(\w+) (\w+) [tTW] (\S+)$/gm)].map(([, address, size, name]) => ({
      name,
      address: parseInt(address, 16),
      size: parseInt(size, 16),
    }));
  }
}
