// Runs our C alone on an emulated core, through test/native/probe.c.
import { join } from "node:path";
import { nodeHost } from "../../hosts/node/index.js";
import { filesIn, ROOT } from "../build/cache.js";
import { buildBareFirmware, type CoreName } from "../build/firmware.js";
import { runQemu } from "../simulator/emulator.js";

const [ASK, START, STOP] = [1, 2, 3];
const [SECRET_SIZE, NAME_SIZE] = [128, 32];

export type ProbeRequest = [name: string, secret: Uint8Array];

export interface ProbeResult {
  status: number;
  /** Of instructions. */
  count: number;
  /** In hex. */
  result: string;
}

/** `file` holds the probes, and lies in test/native. */
export function probeSources(file: string): string[] {
  const own = ["probe.c", file].map((name) => join(ROOT, "test/native", name));
  return [...own, ...filesIn(["native/kernels", "native/optional", "native/spake2p"], ".c")];
}

export function encodeRequest([name, secret]: ProbeRequest): Buffer {
  const bytes = Buffer.alloc(SECRET_SIZE + NAME_SIZE);
  bytes.set(secret);
  bytes.write(name, SECRET_SIZE);
  return bytes;
}

export async function runProbes(
  core: CoreName,
  sources: string[],
  flags: string[],
  requests: ProbeRequest[],
): Promise<ProbeResult[]> {
  const results: ProbeResult[] = [];
  let start = 0;
  function observe(kind: number, data: Buffer, instructions: number): void {
    if (kind === START) start = instructions;
    if (kind === STOP)
      results.push({
        status: data.readInt32LE(),
        count: Math.round(instructions - start),
        result: data.toString("hex", 4),
      });
  }
  const elf = await buildBareFirmware(core, sources, flags, [join(ROOT, "test/native")]);
  const board = await runQemu(core, elf, { host: nodeHost, observe }, (kind) => {
    if (kind === ASK && results.length < requests.length) return encodeRequest(requests[results.length]);
    if (kind === ASK) board.kill();
  });
  await board.ended;
  if (results.length < requests.length) throw new Error(`the probe ${requests[results.length][0]} did not end`);
  return results;
}
