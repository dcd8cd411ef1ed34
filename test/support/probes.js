// Runs C probes (test/native/probe.h) on the desktop and on the emulated cores.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { ROOT } from "../../dist/tools/build/cache.js";
import { run, STRICT } from "../../dist/tools/build/compiler.js";
import { lackOf } from "../../dist/tools/build/firmware.js";
import { cachedObjects } from "../../dist/tools/build/objects.js";
import { desktopToolchain } from "../../dist/tools/build/simulator.js";
import { encodeRequest, probeSources, runProbes } from "../../dist/tools/bench/probes.js";
import { runCommand } from "./cli.js";
import { describe, needs, scratch } from "./harness.js";

/** A core and the flags for our C. The benchmark builds with -O2, and Moddable with -Os. */
export const BUILDS = [
  ["cortex-m4", ["-O2"]],
  ["cortex-m4", ["-Os"]],
  ["cortex-m4", ["-Os", "-DXSP_PORTABLE"]],
  ["rv32", ["-O2"]],
  ["rv32", ["-Os"]],
  ["xtensa", ["-O2"]],
  ["xtensa", ["-Os"]],
];

/** Runs requests, each a probe's name and a secret, on the desktop. Gives the exit status and the output. */
export async function runOnDesktop(sources, requests, underValgrind) {
  const [program, file] = ["probe", "requests"].map((name) => join(scratch(), name));
  const toolchain = desktopToolchain();
  const headers = ["native/include", "native/kernels", "native/optional", "test/native"].map((name) => ROOT + name);
  const objects = await cachedObjects(toolchain, [...STRICT, "-O2", "-g", "-DXSP_VALGRIND"], headers, sources);
  await run(toolchain.compiler, [...objects, "-o", program]);
  writeFileSync(file, Buffer.concat(requests.map(encodeRequest)));
  return underValgrind
    ? runCommand("valgrind", ["--quiet", "--error-exitcode=9", program, file])
    : runCommand(program, [file]);
}

/** The names of the probes whose count differs between secrets. */
export function varying(requests, results) {
  const counts = new Map();
  for (const [i, [name]] of requests.entries()) counts.set(name, (counts.get(name) ?? new Set()).add(results[i].count));
  return [...counts].filter(([, seen]) => seen.size > 1).map(([name]) => name);
}

/**
 * Checks the probes of a C file. `secrets` has, by a probe's name, two or more secrets of 128 bytes. No branch or
 * address may depend on them under Valgrind, and on each build they must take equal instruction counts and give
 * the right results. Those are `expected(name, secret)`, in hex. Without it they are the desktop's, which has
 * a carry flag, and whose C the driver tests hold to noble and the published vectors.
 */
export function describeProbes(title, file, secrets, expected) {
  const sources = probeSources(file);
  const requests = Object.entries(secrets).flatMap(([name, list]) => list.map((secret) => [name, secret]));
  let right = expected && requests.map((request) => expected(...request));
  const resultsIn = ({ stdout }) => stdout.match(/(?<=^[1-9]\d* )[0-9a-f]+$/gm);

  describe(`${title} under Valgrind`, needs.valgrind, (test) => {
    test("no branch or address depends on a secret", async () => {
      const firsts = Object.entries(secrets).map(([name, list]) => [name, list[0]]);
      const outcome = await runOnDesktop(sources, firsts, true);
      assert.is(outcome.status, 0, outcome.stderr);
      assert.is(resultsIn(outcome).length, firsts.length);
    });
  });

  for (const [core, flags] of BUILDS)
    describe(
      `${title} on ${core} with ${flags.join(" ")}, under QEMU`,
      needs.valgrind,
      () => lackOf(core),
      (test) => {
        test("right results, in the same number of instructions whatever the secret", async () => {
          right ??= resultsIn(await runOnDesktop(sources, requests));
          const results = await runProbes(core, sources, flags, requests);
          for (const [i, { status, count, result }] of results.entries()) {
            assert.ok(status > 0 && count > 100, `${requests[i][0]} gave ${status}`);
            assert.is(result, right[i], requests[i][0]);
          }
          assert.equal(varying(requests, results), []);
        });
      },
    );
}
