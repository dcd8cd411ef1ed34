// The figures of SPAKE2+ in C alone, as a program without XS has it.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { p256 } from "@noble/curves/nist.js";
import { ROOT } from "../build/cache.js";
import { buildBareFirmware, type ChipName } from "../build/firmware.js";
import { check, hex } from "./fixture.js";
import { nativeFlashIn } from "./memory.js";
import type { Figures } from "./primitives.js";
import { type ProbeRequest, probeSources, runProbes } from "./probes.js";

export const C_LIBRARY_KEYS = ["cVerifier", "cSlice", "cFlash", "cStack", "cState"];

const SECRET = createHash("shake256", { outputLength: 128 }).update("verifier").digest();
const CONTEXT = Uint8Array.from({ length: 32 }, (_, i) => (i ? 0 : 1));

/** What matter.js makes of the secret, which test/native/spake2p-parties.h lays out. */
async function expectedKey(): Promise<string> {
  const { Spake2p, StandardCrypto } = await import("@matter/general");
  const scalar = (from: number, to: number): bigint =>
    p256.Point.Fn.create(BigInt(`0x${SECRET.toString("hex", from, to)}`));
  const side = (random: bigint): InstanceType<typeof Spake2p> =>
    new Spake2p(new StandardCrypto(), CONTEXT, random, scalar(0, 32));
  const [prover, verifier] = [side(scalar(64, 96)), side(scalar(88, 128))];
  const { Ke } = await prover.computeSecretAndVerifiersFromY(scalar(32, 64), prover.computeX(), verifier.computeY());
  return hex(Ke);
}

export async function measureCLibrary(chip: ChipName): Promise<Figures> {
  const [sources, flags] = [probeSources("probe-bench-spake2p.c"), ["-O2"]];
  const requests = ["whole", "slice", "stack", "state"].map((name): ProbeRequest => [name, SECRET]);
  const [whole, ...others] = await runProbes(chip, sources, flags, requests);
  check("cVerifier", whole.result, await expectedKey());
  const [cSlice, cStack, cState] = others.map(({ result }) => Buffer.from(result, "hex").readUInt32LE());
  const elf = await buildBareFirmware(chip, sources, flags, [join(ROOT, "test/native")]);
  return { cVerifier: whole.count, cSlice, cFlash: nativeFlashIn(`${elf}.map`), cStack, cState };
}
