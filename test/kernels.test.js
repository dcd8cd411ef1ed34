// The C kernels alone: constant time, and the assembly's arithmetic.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { nodeHost } from "../dist/hosts/node/index.js";
import { filesIn } from "../dist/tools/build/cache.js";
import { run, STRICT } from "../dist/tools/build/compiler.js";
import { buildBareFirmware } from "../dist/tools/build/firmware.js";
import { desktopToolchain } from "../dist/tools/build/simulator.js";
import { runQemu } from "../dist/tools/simulator/emulator.js";
import { ROOT, runCommand } from "./support/cli.js";
import { bytes, describe, hex, needs, scratch, seeded } from "./support/harness.js";

const [ASK, START, STOP, FIELD_RESULTS] = [1, 2, 3, 4];
const { Fp, Fn } = p256.Point;
const wide = (value) => value.toString(16).padStart(64, "0");

const LEAKS = {
  branch: ["xsp_p256_point.c", "xsp_fe_sub(negated, ZERO, y);", "if (!mask) { return; } xsp_fe_sub(negated, ZERO, y);"],
  index: [
    "xsp_p256_field.c",
    "found[i] |= first[i] & mask;",
    "found[i] = (first - 16 * entry)[16 * index + i] + (mask & 0);",
  ],
};

function sources(leak) {
  return [join(ROOT, "test/native/probe.c"), ...filesIn(["native/kernels", "native/optional"], ".c")].map((file) => {
    if (basename(file) !== leak?.[0]) return file;
    const [text, copy] = [readFileSync(file, "utf8"), join(scratch(), leak[0])];
    assert.ok(text.includes(leak[1]), "the place for the planted leak has moved");
    writeFileSync(copy, text.replace(leak[1], leak[2]));
    return copy;
  });
}

describe("constant time under Valgrind", needs.valgrind, (test) => {
  async function memcheck(leak) {
    const program = join(scratch(), "probe");
    const includes = ["native/include", "native/kernels", "native/optional"].map((folder) => `-I${ROOT}${folder}`);
    await run(desktopToolchain().compiler, [
      ...STRICT,
      "-O2",
      "-g",
      "-DXSP_VALGRIND",
      ...includes,
      ...sources(leak),
      "-o",
      program,
    ]);
    return runCommand("valgrind", ["--quiet", "--error-exitcode=9", program]);
  }

  test("no branch or address depends on a secret", async () => {
    const { status, stdout, stderr } = await memcheck();
    assert.is(status, 0, stderr);
    assert.match(stdout, /^(\w+ ran\n)+$/);
  });

  test("a planted branch and a planted look-up are both caught", async () => {
    assert.match((await memcheck(LEAKS.branch)).stderr, /Conditional jump[^]*xsp_point_negate/);
    assert.match((await memcheck(LEAKS.index)).stderr, /Use of uninitialised value[^]*xsp_fe_select/);
  });
});

for (const [chip, label, flags] of [
  ["cortex-m4", "assembly", []],
  ["cortex-m4", "portable C", ["-DXSP_PORTABLE"]],
  ["rv32", "portable C", []],
])
  describe(`${label} on ${chip}, under QEMU`, needs[chip], (test) => {
    async function probe(inputs, observe, leak) {
      const queue = [...inputs];
      const board = await runQemu(
        chip,
        await buildBareFirmware(chip, sources(leak), flags),
        { host: nodeHost, observe },
        (kind) => {
          if (kind === ASK) return queue.shift() ?? board.kill();
        },
      );
      await board.ended;
    }

    /** The names of the probes whose count differs between secrets. */
    async function varying(leak) {
      const random = seeded("secrets");
      const edges = [1n, 2n, Fn.ORDER - 1n, Fn.ORDER - 2n, 0n].map((k) =>
        bytes(wide(k) + "01".repeat(64) + wide(k + 5n)),
      );
      const secrets = [...edges, new Uint8Array(128).fill(0xff), ...[1, 2, 3].map(() => random.bytes(128))];
      const counts = {};
      let name, start;
      const observe = (kind, data, instructions) => {
        if (kind === START) [name, start] = [String(data), instructions];
        if (kind === STOP) (counts[name] ??= []).push(data.readInt32LE() > 0 ? Math.round(instructions - start) : NaN);
      };
      await probe(secrets, observe, leak);
      assert.ok(
        Object.values(counts).every((each) => each.length === secrets.length && each.every((count) => count > 100)),
      );
      return Object.keys(counts).filter((each) => Math.max(...counts[each]) !== Math.min(...counts[each]));
    }

    test("takes the same number of instructions whatever the secret", async () => assert.equal(await varying(), []));

    if (!flags.length)
      test("a planted branch is caught", async () =>
        assert.equal(await varying(LEAKS.branch), ["p256_fixed", "p256_variable"]));

    test("the field arithmetic matches noble, on random and carry-edge inputs", async () => {
      const random = seeded("field");
      const limbs = ["00000000", "00000001", "ffffffff", "fffffffe", "80000000", "7fffffff"];
      const edgy = () =>
        Fp.create(
          BigInt(
            `0x${Array.from({ length: 8 }, () => (random.below(8) ? random.pick(limbs) : hex(random.bytes(4)))).join("")}`,
          ),
        );
      const any = () => Fp.create(BigInt(`0x${hex(random.bytes(32))}`));
      const ends = [0n, 1n, Fp.ORDER - 1n, Fp.ORDER - 2n, Fp.ORDER >> 1n, Fp.create(1n << 256n)];
      const pairs = [
        ...ends.flatMap((a) => ends.map((b) => [a, b])),
        ...Array.from({ length: 4000 }, (_, i) => (i % 4 ? [edgy(), edgy()] : [any(), any()])),
      ];
      const results = [];
      await probe(
        pairs.map((pair) => bytes(pair.map(wide).join(""))),
        (kind, data) => kind === FIELD_RESULTS && results.push(hex(data)),
      );
      const [unscale, half] = [Fp.inv(Fp.create(1n << 256n)), Fp.inv(2n)];
      pairs.forEach(([a, b], i) => {
        const expected = [a * b * unscale, a * a * unscale, a + b, a - b, a * half].map((value) =>
          wide(Fp.create(value)),
        );
        assert.is(results[i], expected.join(""), `${wide(a)} and ${wide(b)}`);
      });
    });
  });
