// Other implementations on the desktop. Their verifiers are cold: they keep nothing from one run to the next.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Bytes, Spake2p } from "@matter/general";
import { NodeJsCrypto } from "@matter/nodejs";
import { P256 } from "../../modules/pake/spake2p-matter.js";
import { ROOT, withTemporaryFolder } from "../build/cache.js";
import { run, STRICT } from "../build/compiler.js";
import { desktopToolchain } from "../build/simulator.js";
import { ANSWERS, check, hex, INPUTS, provisionedFlash, SALT } from "./fixture.js";
import { type Figures, median, type Samples, summarize } from "./primitives.js";
import { Prover } from "./prover.js";

/** Gives the microseconds and the result, which for a verifier is Y ‖ cB ‖ Ke. */
type Contestant = (name: string, X: Uint8Array) => Promise<[number, string]>;

async function race(names: string[], runs: number, contestant: Contestant): Promise<Figures> {
  const prover = new Prover();
  const samples: Samples = {};
  for (const name of names)
    for (let count = 0; count < runs; count++) {
      const [microseconds, result] = await contestant(name, name in ANSWERS ? new Uint8Array() : prover.share());
      if (name in ANSWERS) check(name, result, ANSWERS[name]);
      else {
        prover.confirm(Buffer.from(result, "hex").subarray(0, 97));
        check(name, result.slice(194), prover.sharedKey);
      }
      (samples[name] ??= []).push(microseconds);
    }
  return summarize(samples, median);
}

export function timeMbedTls(runs: number): Promise<Figures> {
  return withTemporaryFolder(async (folder) => {
    const program = join(folder, "mbedtls");
    await run(desktopToolchain().compiler, [
      ...STRICT,
      "-O2",
      join(ROOT, "tools/bench/mbedtls.c"),
      "-lmbedcrypto",
      "-o",
      program,
    ]).catch((cause) => {
      throw new Error("the benchmark needs Mbed TLS: apt-get install libmbedtls-dev", { cause });
    });
    const child = spawn(program, { stdio: ["pipe", "pipe", "inherit"] });
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const { scalar, point, password, salt } = INPUTS;
    const fixed = [provisionedFlash().verifier, P256.M, P256.N];
    try {
      return await race(["p256Fixed", "p256Variable", "pbkdf2", "verifierCold"], runs, async (name, X) => {
        const line = X.length
          ? ["verifier", scalar, ...[...fixed, X].map(hex)]
          : [name, ...(name === "pbkdf2" ? [password, salt] : [scalar, point])];
        child.stdin.write(`${line.join(" ")}\n`);
        const [microseconds, result] = String((await lines.next()).value).split(" ");
        return [Number(microseconds), result];
      });
    } finally {
      child.stdin.end();
    }
  });
}

/** matter.js has no multiplication of its own to call: it uses noble's. */
export function timeMatterJs(runs: number): Promise<Figures> {
  const crypto = new NodeJsCrypto();
  const { verifier } = provisionedFlash();
  const w0 = BigInt(`0x${hex(verifier.subarray(0, 32))}`);
  async function compute(X: Uint8Array): Promise<Bytes[]> {
    if (!X.length) return [await crypto.createPbkdf2Key(Bytes.fromHex(INPUTS.password), SALT, 1000, 80)];
    const spake = Spake2p.create(crypto, Bytes.fromHex(INPUTS.scalar), w0);
    const Y = spake.computeY();
    const { Ke, hBX } = await spake.computeSecretAndVerifiersFromX(verifier.subarray(32), X, Y);
    return [Y, hBX, Ke];
  }
  return race(["pbkdf2", "verifierCold"], runs, async (_, X) => {
    const start = performance.now();
    const parts = await compute(X);
    return [1000 * (performance.now() - start), parts.map(Bytes.toHex).join("")];
  });
}
