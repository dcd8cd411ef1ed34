// ECDSA verification, in every driver and on both emulated chips, against RFC 6979 and node:crypto.
import { createHash, createPublicKey, generateKeyPairSync, sign, verify } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { startOnXs } from "../../../dist/tools/simulator/xs.js";
import { bytes, CHIP_NAMES, describe, hex, needs, seeded } from "../../support/harness.js";
import { onXs, places } from "../../support/xs.js";

const { BASE: G, Fp, Fn } = p256.Point;
const n = Fn.ORDER;
const [GOOD, BAD, INVALID] = ["01", "00", "!INVALID_ARGUMENT"];
const wide = (value) => value.toString(16).padStart(64, "0");
const sha256 = (message) => createHash("sha256").update(message).digest("hex");
const number = (text) => BigInt(`0x${text}`);
const random = seeded("ecdsa");
const anyScalar = () => Fn.create(number(hex(random.bytes(40))));

/** Each case is [name, verdict, key, digest, signature]. These are RFC 6979's, of appendix A.2.5. */
const KEY =
  "0460fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb67903fe1008b8bc99a41ae9e95628bc64f2f1b20c2d7e9f5177a3c294d4462299";
const PUBLISHED = Object.entries({
  sample:
    "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8",
  test: "f1abb023518351cd71d881567b1ea663ed3efcf6c5132b354f28d3b0b7d38367019f4113742a2b14bd25926b49c649155f267e60d3814b4c0cc84250e46f0083",
}).map(([message, signature]) => [`RFC 6979's "${message}"`, GOOD, KEY, sha256(message), signature]);

function openSslVerdict(key, message, signature) {
  const [x, y] = [1, 33].map((at) => Buffer.from(bytes(key).subarray(at, at + 32)).toString("base64url"));
  const publicKey = createPublicKey({ format: "jwk", key: { kty: "EC", crv: "P-256", x, y } });
  return verify("sha256", message, { key: publicKey, dsaEncoding: "ieee-p1363" }, bytes(signature)) ? GOOD : BAD;
}

/** The key under which (r, s) gives the sum R for this digest: (s R − e G) / r. */
function keyFor(R, digest, r, s) {
  const eG = G.multiplyUnsafe(Fn.create(number(digest)));
  return R.multiplyUnsafe(s).subtract(eG).multiplyUnsafe(Fn.inv(r)).toHex(false);
}

function pointFrom(x) {
  for (; ; x++) {
    try {
      return p256.Point.fromHex(`02${wide(x)}`);
    } catch {
      continue;
    }
  }
}

/** Signatures of one message, under keys that are chosen to reach each edge. OpenSSL must give the same verdict. */
function edgeCases() {
  const message = Buffer.from("an edge");
  const digest = sha256(message);
  const e = Fn.create(number(digest));
  const cases = [];
  function add(name, verdict, key, r, s) {
    assert.is(openSslVerdict(key, message, wide(r) + wide(s)), verdict, `OpenSSL on ${name}`);
    cases.push([name, verdict, key, digest, wide(r) + wide(s)]);
  }
  const R = G.multiply(anyScalar());
  const r = Fn.create(R.x);
  for (const s of [1n, n - 1n]) add(`s = ${s}`, GOOD, keyFor(R, digest, r, s), r, s);

  // Small r and s, so that n can be added to each within 32 bytes.
  const low = pointFrom(1n);
  const key = keyFor(low, digest, low.x, 5n);
  add("a small r and s", GOOD, key, low.x, 5n);
  add("the opposite s", GOOD, key, low.x, n - 5n);
  add("r + n", BAD, key, low.x + n, 5n);
  add("s + n", BAD, key, low.x, 5n + n);
  for (const edge of [0n, n, 2n ** 256n - 1n]) {
    add(`r = ${edge}`, BAD, key, edge, 5n);
    add(`s = ${edge}`, BAD, key, low.x, edge);
    add(`r = s = ${edge}`, BAD, key, edge, edge);
  }
  // With r = 0 the key drops out, and this s makes the sum G times a scalar of the forger's choice.
  add("r = 0, and a sum that is G", BAD, key, 0n, e);

  const high = pointFrom(n + 1n);
  const highKey = keyFor(high, digest, high.x - n, 7n);
  add("a sum whose x is above n", GOOD, highKey, high.x - n, 7n);
  add("that x as r", BAD, highKey, high.x, 7n);
  const wrapped = low.x + Fp.ORDER - n;
  add("r that is x + p − n", BAD, keyFor(low, digest, wrapped, 7n), wrapped, 7n);

  const k = anyScalar();
  const twice = Fn.create(G.multiply(k).x);
  const equalProducts = G.multiply(Fn.div(e, twice));
  const s = Fn.div(Fn.mul(2n, e), k);
  add("two equal products", GOOD, equalProducts.toHex(false), twice, s);
  add("a sum at infinity", BAD, equalProducts.negate().toHex(false), twice, s);
  for (const d of [1n, n - 1n])
    add(`the private key ${d}`, GOOD, G.multiply(d).toHex(false), twice, Fn.div(Fn.add(e, Fn.mul(twice, d)), k));
  return cases;
}

/** No message has these digests, and node:crypto takes no digest, so noble's own verification is the witness. */
function digestCases() {
  const R = G.multiply(anyScalar());
  const [r, s] = [Fn.create(R.x), anyScalar()];
  return [0n, n, n + 1n, 2n ** 256n - 1n].map(wide).map((digest) => {
    const [key, signature] = [keyFor(R, digest, r, s), wide(r) + wide(s)];
    assert.ok(p256.verify(bytes(signature), bytes(digest), bytes(key), { prehash: false, lowS: false }));
    return [`the digest ${digest}`, GOOD, key, digest, signature];
  });
}

function flipped(text, bit) {
  return (number(text) ^ (1n << BigInt(bit))).toString(16).padStart(text.length, "0");
}

function refusals() {
  const [, , key, digest, signature] = PUBLISHED[0];
  const low = pointFrom(1n);
  return [
    ["a key off the curve", INVALID, flipped(key, 0), digest, signature],
    ["a key of zeros", INVALID, `04${"00".repeat(64)}`, digest, signature],
    ["a key whose x is above p", INVALID, `04${wide(low.x + Fp.ORDER)}${wide(low.y)}`, digest, signature],
    ["a compressed key", INVALID, p256.Point.fromHex(key).toHex(true), digest, signature],
    ["a long digest", INVALID, key, `${digest}00`, signature],
    ["a short signature", INVALID, key, digest, signature.slice(2)],
  ];
}

function openSslCases(count) {
  return Array.from({ length: count }).flatMap((_, i) => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
    const key = hex(publicKey.export({ type: "spki", format: "der" }).subarray(-65));
    const message = random.bytes(i);
    const [digest, signature] = [
      sha256(message),
      hex(sign("sha256", message, { key: privateKey, dsaEncoding: "ieee-p1363" })),
    ];
    return [
      ["OpenSSL's signature", GOOD, key, digest, signature],
      ["a flipped digest", BAD, key, flipped(digest, random.below(256)), signature],
      ["a flipped signature", BAD, key, digest, flipped(signature, random.below(512))],
      ["another key", BAD, KEY, digest, signature],
    ];
  });
}

const EDGES = [...PUBLISHED, ...edgeCases(), ...digestCases(), ...refusals()];

async function check(run, cases) {
  const calls = cases.map(([, , ...args]) => ["ecdsa-p256", "verify", 1, ...args]);
  const results = await run("calls.js", "callAll", calls);
  for (const [i, [name, verdict, ...args]] of cases.entries())
    assert.is(results[i], verdict, `${name} gave ${results[i]}: ${args.join(" ")}`);
}

for (const place of places.filter(({ slow }) => !slow))
  describe(`ECDSA (${place.name})`, place.needs, (test) => {
    test("RFC 6979's signatures, and every edge", () => check(place.run, EDGES));
    test("OpenSSL's signatures, and none that is altered", () => check(place.run, openSslCases(15)));
  });

for (const chip of CHIP_NAMES)
  describe(`ECDSA on ${chip}, under QEMU`, needs[chip], (test) => {
    const start = (main, options, supervisor) => startOnXs(chip, main, { ...options, driver: "native" }, supervisor);
    const run = (...args) => onXs("native", ...args, { start });
    test("RFC 6979's signatures, every edge, and OpenSSL's signatures", async () => {
      const cases = [...EDGES, ...openSslCases(2)];
      // A chip's heap holds only so many as text.
      while (cases.length) await check(run, cases.splice(0, 15));
    });
  });
