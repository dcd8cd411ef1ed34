// Counts the primitives as C alone, which is all that runs on Xtensa.
import { ristretto255 } from "@noble/curves/ed25519.js";
import { p384, p521 } from "@noble/curves/nist.js";
import type { CoreName } from "../build/firmware.js";
import { ANSWERS, check, INPUTS } from "./fixture.js";
import type { Figures } from "./primitives.js";
import { type ProbeRequest, probeSources, runProbes } from "./probes.js";

const K = 0xc0ffeen;
const scalarOf = (size: number): string => K.toString(16).padStart(2 * size, "0");

/** By key: the probe, its secret and its result. */
const CASES = {
  p256Fixed: ["p256_fixed", INPUTS.scalar, ANSWERS.p256Fixed],
  p256Variable: ["p256_variable", INPUTS.scalar + INPUTS.point, ANSWERS.p256Variable],
  p384Variable: ["p384", scalarOf(48), p384.Point.BASE.multiply(K).toHex(false)],
  p521Variable: ["p521", scalarOf(66), p521.Point.BASE.multiply(K).toHex(false)],
  ristrettoVariable: ["ristretto255", "eeffc0", ristretto255.Point.BASE.multiply(K).toHex()],
  pbkdf2: ["pbkdf2", INPUTS.password + INPUTS.salt, ANSWERS.pbkdf2],
};

export async function countKernels(core: CoreName): Promise<Figures> {
  const requests = Object.values(CASES).map(([name, secret]): ProbeRequest => [name, Buffer.from(secret, "hex")]);
  const results = await runProbes(core, probeSources("probe-bench.c"), ["-O2"], requests);
  return Object.fromEntries(
    Object.entries(CASES).map(([key, [, , answer]], i) => {
      check(key, results[i].result, answer);
      return [key, results[i].count];
    }),
  );
}
