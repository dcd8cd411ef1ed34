import { createCipheriv, createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { versionOf } from "../../dist/tools/build/compiler.js";
import { lackOf } from "../../dist/tools/build/firmware.js";
import { canBuildSimulator } from "../../dist/tools/build/simulator.js";

const VECTORS = process.env.XS_PAKE_VECTORS ?? new URL("../../../shared/vectors", import.meta.url).pathname;

/** Each is undefined when the thing is there, else how to get it. */
export const needs = {
  compiler: () => (canBuildSimulator() ? undefined : "needs a C compiler: apt-get install gcc libc6-dev"),
  "cortex-m4": () => needs.compiler() ?? lackOf("cortex-m4"),
  rv32: () => needs.compiler() ?? lackOf("rv32"),
  valgrind: () => needs.compiler() ?? (versionOf("valgrind") ? undefined : "needs Valgrind: apt-get install valgrind"),
  mbedtls: () => needs.compiler() ?? needsFile("/usr/include/psa/crypto.h", "libmbedtls-dev"),
  boringssl: () =>
    needs.compiler() ?? needsFile("/usr/include/android/openssl/curve25519.h", "android-libboringssl-dev"),
  vectors: () => (existsSync(VECTORS) ? undefined : "needs the published vectors: set XS_PAKE_VECTORS to their folder"),
};

export function needsFile(path, debianPackage) {
  return existsSync(path) ? undefined : `needs ${path}: apt-get install ${debianPackage}`;
}

/** How many times the usual rounds the fuzz tests run, and from which seed. */
export const FUZZ = { scale: Number(process.env.XS_PAKE_FUZZ ?? 1), seed: Number(process.env.XS_PAKE_SEED ?? 1) };

export const CHIP_NAMES = ["cortex-m4", "rv32"];

export const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === "::1"));

/** Defines a suite, or names it as skipped if it lacks something that it needs. */
export function describe(name, ...rest) {
  const define = rest.pop();
  const lack = rest.map((need) => need()).find(Boolean);
  if (lack) return console.log(`SKIPPED ${name}: ${lack}`);
  const test = suite(name);
  define(test);
  test.run();
}

/** Shows a measured figure in the test run's output. */
export function figure(text) {
  console.log(`\nFIGURE ${text}`);
}

export function vectors(file, kind) {
  const cases = JSON.parse(readFileSync(join(VECTORS, file), "utf8")).cases.filter(
    (each) => !kind || each.kind === kind,
  );
  assert.ok(cases.length, `${file} has no ${kind} cases`);
  return cases;
}

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const bytes = (text) => new Uint8Array(Buffer.from(text, "hex"));
export const utf8 = (text) => new Uint8Array(Buffer.from(text));

/** Repeatable randomness. */
export function seeded(seed) {
  const stream = createCipheriv("aes-256-ctr", createHash("sha256").update(String(seed)).digest(), Buffer.alloc(16));
  const draw = (size) => new Uint8Array(stream.update(Buffer.alloc(size)));
  const below = (limit) => Buffer.from(draw(6)).readUIntLE(0, 6) % limit;
  return { bytes: draw, below, pick: (list) => list[below(list.length)], fill: (into) => into.set(draw(into.length)) };
}

function check(error, code, pattern) {
  assert.is(error?.code, code, error ? `expected ${code}, got ${error.code}: ${error.stack}` : `expected ${code}`);
  if (pattern) assert.match(error.message, pattern);
  return error;
}

export function throws(action, code, pattern) {
  let thrown;
  try {
    action();
  } catch (error) {
    thrown = error;
  }
  return check(thrown, code, pattern);
}

export async function rejects(promise, code, pattern) {
  return check(
    await promise.then(
      () => undefined,
      (error) => error,
    ),
    code,
    pattern,
  );
}

const scratchRoot = mkdtempSync(join(tmpdir(), "xs-pake-test-"));
process.on("exit", () => rmSync(scratchRoot, { recursive: true, force: true }));

export function scratch() {
  return mkdtempSync(join(scratchRoot, "t"));
}
