// SPAKE2+ in C, on every core and at both levels of optimisation: constant time, and no secret left on the stack.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { probeSources, runProbes } from "../../dist/tools/bench/probes.js";
import { lackOf } from "../../dist/tools/build/firmware.js";
import { bytes, describe, needs, scratch, seeded } from "../support/harness.js";
import { BUILDS, describeProbes, runOnDesktop, varying } from "../support/probes.js";

const FILE = "probe-spake2p.c";
const LAST = p256.Point.Fn.ORDER - 1n;
const scalars = (...values) => bytes(values.map((value) => value.toString(16).padStart(64, "0")).join(""));
/** Each is w0, w1, x and y. */
const SECRETS = [seeded("spake2p").bytes(128), scalars(1n, LAST, 2n, LAST), scalars(LAST, 1n, LAST - 1n, 1n)];

describeProbes("SPAKE2+ in C", FILE, { rfc9383: SECRETS, matter: SECRETS, refusal: SECRETS, registration: SECRETS });

const requestsFor = (name) => SECRETS.map((secret) => [name, secret]);

async function distinctLeftovers(core, sources, flags) {
  // A firmware's first probe is left out: probe.c then has other values in its registers, and calls save those on the stack.
  const requests = requestsFor("leftovers");
  const [, ...results] = await runProbes(core, sources, flags, [requests[0], ...requests]);
  for (const { status } of results) assert.is(status, 4);
  return new Set(results.map(({ result }) => result)).size;
}

function sourcesWith(place, replacement) {
  return probeSources(FILE).map((file) => {
    if (basename(file) !== "xsp_spake2p.c") return file;
    const [text, copy] = [readFileSync(file, "utf8"), join(scratch(), basename(file))];
    assert.ok(text.includes(place), "the place for the planted leak has moved");
    writeFileSync(copy, text.replace(place, replacement).replace("xsp_spake2p.h", file.replace(/c$/, "h")));
    return copy;
  });
}

for (const [core, flags] of BUILDS)
  describe(
    `the stack of SPAKE2+ on ${core} with ${flags.join(" ")}, under QEMU`,
    () => lackOf(core),
    (test) => {
      test("is the same after each call, whatever the secrets", async () =>
        assert.is(await distinctLeftovers(core, probeSources(FILE), flags), 1));
    },
  );

describe("leaks planted in SPAKE2+", needs.valgrind, needs.rv32, (test) => {
  test("a stack that is not wiped is caught", async () =>
    assert.is(await distinctLeftovers("rv32", sourcesWith("xsp_wipe_stack();", ""), ["-Os"]), SECRETS.length));

  test("a confirmation that memcmp checks is caught, by the count and by Valgrind", async () => {
    const sources = sourcesWith("!xsp_equal(operation->confirmations", "memcmp(operation->confirmations");
    const requests = requestsFor("refusal");
    assert.equal(varying(requests, await runProbes("rv32", sources, ["-Os"], requests)), ["refusal"]);
    assert.match((await runOnDesktop(sources, requests.slice(0, 1), true)).stderr, /Conditional jump/);
  });
});
