// The C kernels alone, on every core and at both levels of optimisation: right results, in constant time.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { probeSources, runProbes } from "../../dist/tools/bench/probes.js";
import { filesIn } from "../../dist/tools/build/cache.js";
import { lackOf } from "../../dist/tools/build/firmware.js";
import { bytes, describe, hex, needs, scratch, seeded } from "../support/harness.js";
import { BUILDS, describeProbes, runOnDesktop, varying } from "../support/probes.js";

const FILE = "probe-kernels.c";
const { Fp, Fn } = p256.Point;
const wide = (value) => value.toString(16).padStart(64, "0");

const random = seeded("secrets");
const SECRETS = [
  random.bytes(128),
  new Uint8Array(128).fill(0xff),
  ...[1n, 2n, Fn.ORDER - 1n, Fn.ORDER - 2n, 0n].map((k) => bytes(wide(k) + "01".repeat(64) + wide(k + 5n))),
  random.bytes(128),
];
const QUICK =
  "p256_fixed p256_variable p256_table p256_reduce hashes pbkdf2 ccm equal long_hashes cmac_and_gcm cbc p256_extras";
// Each of these runs through millions of carries, so two secrets are enough.
const SLOW = "p384 p521 edwards25519 ristretto255 x25519";

describeProbes(
  "the kernels",
  FILE,
  Object.fromEntries([
    ...QUICK.split(" ").map((name) => [name, SECRETS]),
    ...SLOW.split(" ").map((name) => [name, SECRETS.slice(0, 2)]),
  ]),
);

const LEAKS = {
  branch: ["xsp_p256_field.c", "xsp_fe_sub(negated, zero, a);", "if (!mask) { return; } xsp_fe_sub(negated, zero, a);"],
  index: [
    "xsp_p256_field.c",
    "found[i] |= first[i] & mask;",
    "found[i] = (first - 16 * entry)[16 * index + i] + (mask & 0);",
  ],
  carry: ["xsp_u256.c", "xsp_add_with_carry(&limb, b[i], carry);", "((uint64_t)limb + b[i] + carry) >> 32;"],
};

function sourcesWith([name, place, leak]) {
  return probeSources(FILE).map((file) => {
    if (basename(file) !== name) return file;
    const [text, copy] = [readFileSync(file, "utf8"), join(scratch(), name)];
    assert.ok(text.includes(place), "the place for the planted leak has moved");
    writeFileSync(copy, text.replace(place, leak));
    return copy;
  });
}

describe("planted leaks under Valgrind", needs.valgrind, (test) => {
  const complaints = async (leak) => (await runOnDesktop(sourcesWith(leak), [["p256_fixed", SECRETS[0]]], true)).stderr;

  test("a branch and a look-up are both caught", async () => {
    assert.match(await complaints(LEAKS.branch), /Conditional jump[^]*xsp_fe_negate/);
    assert.match(await complaints(LEAKS.index), /Use of uninitialised value[^]*xsp_fe_select/);
  });
});

function fieldPairs() {
  const random = seeded("field");
  const limbs = ["00000000", "00000001", "00000002", "ffffffff", "fffffffe", "80000000", "7fffffff"];
  const limb = () => (random.below(8) ? random.pick(limbs) : hex(random.bytes(4)));
  const edgy = () => Fp.create(BigInt(`0x${Array.from({ length: 8 }, limb).join("")}`));
  const any = () => Fp.create(BigInt(`0x${hex(random.bytes(32))}`));
  const ends = [0n, 1n, Fp.ORDER - 1n, Fp.ORDER - 2n, Fp.ORDER >> 1n, Fp.create(1n << 256n)];
  // Sums that differ from p in one limb, for the comparison with it.
  const nearPrime = Array.from({ length: 8 }, (_, i) => 1n << BigInt(32 * i)).flatMap((step) =>
    [-1n, 0n, 1n].flatMap((more) => [Fp.ORDER - step + more, Fp.ORDER + step + more]),
  );
  return [
    ...ends.flatMap((a) => ends.map((b) => [a, b])),
    ...nearPrime.map((sum) => [sum >> 1n, sum - (sum >> 1n)]),
    ...Array.from({ length: 1500 }, (_, i) => (i % 4 ? [edgy(), edgy()] : [any(), any()])),
  ];
}

const [UNSCALE, HALF] = [Fp.inv(Fp.create(1n << 256n)), Fp.inv(2n)];
const FIELD_CASES = fieldPairs().map(([a, b]) => ({
  request: ["field", bytes(wide(a) + wide(b))],
  expected: [a * b * UNSCALE, a * a * UNSCALE, a + b, a - b, a * HALF, a && Fp.inv(a) << 512n]
    .map((value) => wide(Fp.create(value)))
    .join(""),
}));

for (const [core, flags] of BUILDS)
  describe(
    `P-256 on ${core} with ${flags.join(" ")}, under QEMU`,
    () => lackOf(core),
    (test) => {
      async function leaking(leak) {
        const requests = ["p256_fixed", "p256_reduce"].flatMap((name) => SECRETS.map((secret) => [name, secret]));
        return varying(requests, await runProbes(core, sourcesWith(leak), flags, requests));
      }

      test("the field arithmetic matches noble, on random and carry-edge inputs", async () => {
        const requests = FIELD_CASES.map(({ request }) => request);
        const results = await runProbes(core, probeSources(FILE), flags, requests);
        for (const [i, { request, expected }] of FIELD_CASES.entries())
          assert.is(results[i].result, expected, hex(request[1]));
        assert.equal(varying(requests, results), []);
      });

      if (flags.join() !== "-Os") return;
      test("a planted branch is caught", async () => assert.equal(await leaking(LEAKS.branch), ["p256_fixed"]));

      if (core === "xtensa")
        test("a carry out of a 64-bit sum is caught", async () =>
          assert.equal(await leaking(LEAKS.carry), ["p256_reduce"]));
    },
  );

describe("the C that goes onto a board", (test) => {
  test("takes memory from the platform's heap alone", () => {
    const native = ["kernels", "optional", "accelerators", "binding", "binding/accelerators"];
    const folders = [...native.map((name) => `native/${name}`), "hosts/nrf52", "hosts/esp32", "hosts/moddable"];
    const allocating = [...filesIn(folders, ".c"), ...filesIn(folders, ".h")].filter((file) =>
      /\b(malloc|calloc|realloc|free|strn?dup|memalign|aligned_alloc)\(/.test(readFileSync(file, "utf8")),
    );
    assert.equal(allocating, []);
  });
});
