// Seeded inputs through each driver, against node:crypto and noble's own arithmetic.
import { createCipheriv, createECDH, createHash, createHmac, hkdfSync, pbkdf2Sync } from "node:crypto";
import { readFileSync } from "node:fs";
import { ed25519, ristretto255, x25519 } from "@noble/curves/ed25519.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { Dispatcher } from "../../../dist/modules/driver/dispatch.js";
import { PakeError } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { ROOT, runCommand } from "../../support/cli.js";
import { describe, hex, seeded, throws } from "../../support/harness.js";
import { places } from "../../support/xs.js";

const { BASE, ZERO, Fp, Fn } = p256.Point;
const n = Fn.ORDER;
const INVALID = "!INVALID_ARGUMENT";
const scalar = (k) => k.toString(16).padStart(64, "0");
const encode = (point) => (point.is0() ? INVALID : point.toHex(false));
const times = (point, k) => point.multiplyUnsafe(k % n);
const number = (bytes) => BigInt(`0x${hex(bytes)}`);
const range = (count) => Array.from({ length: count }, (_, i) => i);

const EDGE_SCALARS = [
  ...range(66).flatMap((i) => [BigInt(i), n - BigInt(i)]),
  // Twice each of a comb's last terms, which makes the running sum equal to that term.
  ...range(16).map((signs) =>
    Fn.create(range(4).reduce((sum, tooth) => sum + (((signs >> tooth) & 1 ? 2n : -2n) << BigInt(64 * tooth)), 0n)),
  ),
  ...[n + 1n, (1n << 256n) - 1n, 1n << 255n, (1n << 255n) - 1n, n >> 1n, 1n << 128n],
];

function product(k, point, minus, plus) {
  const expected = times((point ?? BASE).subtract(minus ?? ZERO), k).add(plus ?? ZERO);
  return [
    encode(expected),
    "p256",
    "multiply",
    65,
    scalar(k),
    ...[point, minus, plus].map((each) => each && encode(each)),
  ];
}

/** The first point whose x is at or after this one. */
function pointNear(x, step = 1n) {
  for (; ; x += step) {
    try {
      return p256.Point.fromHex(`02${scalar(x)}`);
    } catch {
      continue;
    }
  }
}

for (const place of places)
  describe(`driver (${place.name})`, place.needs, (test) => {
    const random = seeded("drivers");
    const some = (list) => (place.slow ? list.filter((_, i) => i % 12 === 0) : list);
    const randomPoint = () => times(BASE, number(random.bytes(32)));

    /** Each case is [expected, ...call]. */
    async function check(cases) {
      const results = await place.run(
        "calls.js",
        "callAll",
        cases.map(([, ...call]) => call),
      );
      cases.forEach(([expected, ...call], i) =>
        assert.is(results[i], expected, `${call.join(" ")} gave ${results[i]}`),
      );
    }

    test("SHA-256 at every length around its blocks, whole and in pieces", () =>
      check(
        some(range(200)).flatMap((size) => {
          const data = random.bytes(size);
          const cut = random.below(size + 1);
          const digest = createHash("sha256").update(data).digest("hex");
          return [
            [digest, "sha256", "digest", 32, hex(data)],
            [digest, "sha256", "start", 32, hex(data.subarray(0, cut)), "", hex(data.subarray(cut))],
          ];
        }),
      ));

    test("HMAC, HKDF and PBKDF2", () =>
      check(
        some(range(140)).flatMap((size) => {
          const [key, a, b] = [size, random.below(150), random.below(150)].map(random.bytes);
          const length = 1 + random.below(192);
          const iterations = random.pick([1, 2, 47, 48, 49, 50, 97]);
          return [
            [createHmac("sha256", key).update(a).digest("hex"), "hmac-sha256", "compute", 32, hex(key), hex(a)],
            [hex(hkdfSync("sha256", key, a, b, length)), "hkdf-sha256", "derive", length, hex(key), hex(a), hex(b)],
            [
              hex(pbkdf2Sync(key, a, iterations, length, "sha256")),
              "pbkdf2-sha256",
              "derive",
              length,
              hex(key),
              hex(a),
              iterations,
            ],
          ];
        }),
      ));

    test("AES-CCM with every key, nonce and tag size, and one flipped bit", () =>
      check(
        some(range(150)).flatMap((size) => {
          const [key, nonce, aad, text] = [
            random.pick([16, 24, 32]),
            7 + random.below(7),
            random.below(50),
            size === 149 ? 5000 : size,
          ].map(random.bytes);
          const tagSize = 4 + 2 * random.below(7);
          const cipher = createCipheriv(`aes-${8 * key.length}-ccm`, key, nonce, { authTagLength: tagSize });
          cipher.setAAD(aad, { plaintextLength: text.length });
          const sealed = Buffer.concat([
            cipher.update(Buffer.from(hex(text), "hex")),
            cipher.final(),
            cipher.getAuthTag(),
          ]);
          const forged = Buffer.from(sealed);
          forged[random.below(forged.length)] ^= 1 << random.below(8);
          const common = [sealed.length, hex(key), hex(nonce), hex(aad)];
          return [
            [hex(sealed), "aes-ccm", "seal", ...common, hex(text), tagSize],
            [hex(text), "aes-ccm", "open", ...common, hex(sealed), tagSize],
            ["!INVALID_SIGNATURE", "aes-ccm", "open", ...common, hex(forged), tagSize],
          ];
        }),
      ));

    test("reducing to a scalar, 40 bytes of 0xFF included", () => {
      const edges = [0n, 1n, n - 1n, n, n + 1n, n << 64n, (n << 64n) - 1n].map((k) => k.toString(16).padStart(80, "0"));
      const drawn = range(128).map((size) => hex(random.bytes(size + 1)));
      const all = [...edges, ...[32, 40, 128].map((size) => "ff".repeat(size)), ...drawn];
      return check(all.map((wide) => [scalar(BigInt(`0x${wide}`) % n), "p256", "reduce", 32, wide]));
    });

    test("random products, with node:crypto for the fixed base", () =>
      check(
        some(range(60)).flatMap(() => {
          const k = number(random.bytes(32)) % n;
          const ecdh = createECDH("prime256v1");
          ecdh.setPrivateKey(scalar(k), "hex");
          return [
            [ecdh.getPublicKey("hex"), "p256", "multiply", 65, scalar(k)],
            product(k, randomPoint()),
            product(k, randomPoint(), randomPoint(), randomPoint()),
          ];
        }),
      ));

    test("edge scalars, among them those whose last addition is a doubling", () => {
      const point = randomPoint();
      return check(some(EDGE_SCALARS).flatMap((k) => [product(k), product(k, point)]));
    });

    if (place.name === "XS, C")
      test("a table gives the same products, and one that does not fit the call is ignored", async () => {
        const points = [randomPoint(), BASE, pointNear(0n), pointNear(Fp.ORDER - 1n, -1n)];
        const tabulate = (size, point) => ["p256", "tabulate", size, point];
        const tables = await place.run(
          "calls.js",
          "callAll",
          points.map((point) => tabulate(576, encode(point))),
        );
        const withTable = (table, k, point, minus, plus) => [...product(k, point, minus, plus), null, table];
        const drawn = range(10).map(() => number(random.bytes(32)));
        const [P, Q] = points;
        // The last part of a table names its point. With another's entries before it, the product is the other's.
        const crossed = tables[1].slice(0, 1024) + tables[0].slice(1024);
        await check([
          ...EDGE_SCALARS.map((k) => withTable(tables[0], k, P)),
          ...points.flatMap((point, i) => drawn.map((k) => withTable(tables[i], k, point, undefined, Q))),
          ...[tables[1], tables[0].slice(2), "00".repeat(576), ""].map((table) => withTable(table, drawn[0], P)),
          withTable(tables[0], drawn[0], P, Q),
          withTable(tables[0], drawn[0]),
          [encode(times(Q, drawn[0])), ...withTable(crossed, drawn[0], P).slice(1)],
          ["!BUFFER_TOO_SMALL", ...tabulate(575, encode(P))],
          [INVALID, ...tabulate(576, `04${"00".repeat(64)}`)],
        ]);
      });

    test("edge points, and sums of equal, opposite and infinite points", () => {
      const k = number(random.bytes(32));
      const [P, Q] = [randomPoint(), randomPoint()];
      const edges = [
        pointNear(0n),
        pointNear(Fp.ORDER - 1n, -1n),
        pointNear(1n << 224n),
        pointNear((1n << 255n) - 1n),
        BASE.negate(),
      ];
      return check([
        ...edges.map((point) => product(k, point)),
        ...[undefined, P].flatMap((base) => [
          product(k, base, undefined, times(base ?? BASE, k)),
          product(k, base, undefined, times(base ?? BASE, k).negate()),
          product(0n, base, undefined, Q),
        ]),
        product(k, P, P),
        product(k, P, P, Q),
        product(k, P, P.negate()),
      ]);
    });

    test("the longer hashes and AES-GCM", () =>
      check(
        some(range(270)).flatMap((size) => {
          const [hash, length] = random.pick([
            ["sha384", 48],
            ["sha512", 64],
          ]);
          const [a, b, key, nonce] = [size, random.below(200), random.pick([16, 24, 32]), 8 + random.below(30)].map(
            random.bytes,
          );
          const cipher = createCipheriv(`aes-${8 * key.length}-gcm`, key, nonce).setAAD(b);
          const sealed = hex(Buffer.concat([cipher.update(a), cipher.final(), cipher.getAuthTag()]));
          return [
            [createHash(hash).update(a).digest("hex"), hash, "digest", length, hex(a)],
            [createHmac(hash, a).update(b).digest("hex"), `hmac-${hash}`, "compute", length, hex(a), hex(b)],
            [hex(hkdfSync(hash, key, a, b, 150)), `hkdf-${hash}`, "derive", 150, hex(key), hex(a), hex(b)],
            [
              hex(pbkdf2Sync(a, b, 1 + (size % 12), 100, hash)),
              `pbkdf2-${hash}`,
              "derive",
              100,
              hex(a),
              hex(b),
              1 + (size % 12),
            ],
            [sealed.slice(0, -6), "aes-gcm", "seal", size + 16, hex(key), hex(nonce), hex(b), hex(a), 13],
            [hex(a), "aes-gcm", "open", size, hex(key), hex(nonce), hex(b), sealed, 16],
          ];
        }),
      ));

    test("the other curves, on random and edge scalars", () =>
      check(
        Object.entries({ p384, p521, edwards25519: ed25519, ristretto255 }).flatMap(([name, { Point }]) => {
          const bytesOf = (point) => (point.is0() ? INVALID : point.toHex(false));
          const { ORDER } = Point.Fn;
          const draw = () => number(random.bytes(80)) % ORDER;
          return some([
            ...range(12).map(draw),
            ...[0n, 1n, 2n, 15n, 16n, 17n, 32n].flatMap((k) => [k, ORDER - 1n - k]),
          ]).map((k) => {
            const P = Point.BASE.multiply(draw());
            return [
              bytesOf(P.multiplyUnsafe(k)),
              name,
              "multiply",
              bytesOf(P).length / 2,
              hex(Point.Fn.toBytes(k)),
              bytesOf(P),
            ];
          });
        }),
      ));

    test("X25519", () =>
      check(
        some(range(40)).map(() => {
          const [k, u] = [random.bytes(32), random.bytes(32)];
          return [hex(x25519.scalarMult(k, u)), "x25519", "multiply", 32, hex(k), hex(u)];
        }),
      ));

    test("bytes that are no point", () => {
      const good = encode(BASE);
      const small = pointNear(0n).toAffine();
      const bad = [
        "",
        "00",
        "00".repeat(65),
        `04${"00".repeat(64)}`,
        good.slice(0, -2),
        `${good}00`,
        `${good.slice(0, -2)}00`,
        `06${good.slice(2)}`,
        BASE.toHex(true),
        `04${scalar(small.x + Fp.ORDER)}${scalar(small.y)}`,
      ];
      return check([
        ["", "p256", "validate", 0, good],
        ...bad.flatMap((point) => [
          [INVALID, "p256", "validate", 0, point],
          [INVALID, "p256", "multiply", 65, scalar(5n), point],
          [INVALID, "p256", "multiply", 65, scalar(5n), good, point],
          [INVALID, "p256", "multiply", 65, scalar(5n), null, null, point],
        ]),
      ]);
    });

    test("bad lengths", () => {
      const [key, nonce] = ["00".repeat(16), "00".repeat(13)];
      const SMALL = "!BUFFER_TOO_SMALL";
      return check([
        [SMALL, "sha256", "digest", 31, ""],
        [SMALL, "hmac-sha256", "compute", 31, key, ""],
        [SMALL, "aes-ccm", "seal", 16, key, nonce, "", "00", 16],
        [SMALL, "p256", "multiply", 64, scalar(1n)],
        [INVALID, "p256", "multiply", 65, "01"],
        [INVALID, "hkdf-sha256", "derive", 8161, key, "", ""],
        [INVALID, "pbkdf2-sha256", "derive", 32, key, key, 0],
        [INVALID, "pbkdf2-sha256", "derive", 193, key, key, 1],
        [INVALID, "aes-ccm", "seal", 32, "00", nonce, "", "", 16],
        [INVALID, "aes-ccm", "seal", 32, key, key, "", "", 16],
        [INVALID, "aes-ccm", "seal", 32, key, nonce, "", "", 5],
        ["!INVALID_SIGNATURE", "aes-ccm", "open", 32, key, nonce, "", "00", 16],
      ]);
    });

    test("timers fire during long work, and it can be cancelled", async () => {
      const expected = { timersFired: true, unfinished: true, afterCancel: "BAD_STATE", untouched: true };
      const results = await place.run("slices.js", "sliceAndCancel", encode(BASE));
      assert.equal(Object.values(results), Array(11).fill(expected));
    });
  });

describe("dispatch", (test) => {
  const accelerator = (code) => ({
    name: "chip",
    primitives: {
      sha256: {
        digest(output, message) {
          if (message.length > 4) throw new PakeError(code, "too long");
          return nobleDriver.primitives.sha256.digest(output, message);
        },
      },
    },
  });
  const dispatcher = (...drivers) => new Dispatcher({ drivers, random() {} });

  test("falls back on NOT_SUPPORTED, and reports who served what", () => {
    const crypto = dispatcher(accelerator("NOT_SUPPORTED"), nobleDriver);
    const output = new Uint8Array(32);
    crypto.use("sha256").digest(output, new Uint8Array(4));
    assert.equal(crypto.report(), { memory: ["noble"], sha256: ["chip"] });
    crypto.use("sha256").digest(output, new Uint8Array(5));
    assert.is(hex(output), createHash("sha256").update(new Uint8Array(5)).digest("hex"));
    assert.equal(crypto.report().sha256, ["chip", "noble"]);
  });

  test("without a device, never falls back on a failure", () => {
    const crypto = dispatcher(accelerator("BAD_STATE"), nobleDriver);
    throws(() => crypto.use("sha256").digest(new Uint8Array(32), new Uint8Array(5)), "BAD_STATE");
  });

  test("refuses a missing primitive, and a host without randomness", () => {
    throws(
      () => dispatcher({ name: "bare", primitives: { memory: nobleDriver.primitives.memory } }).use("p256"),
      "NOT_SUPPORTED",
      /p256/,
    );
    throws(() => new Dispatcher({ drivers: [nobleDriver] }), "INSUFFICIENT_ENTROPY");
  });

  test("the generated tables are what their generators print", async () => {
    for (const [generator, file] of [
      ["p256-table", "kernels/xsp_p256_table.c"],
      ["curves", "optional/xsp_curves.c"],
    ]) {
      const { stdout } = await runCommand(process.execPath, [`${ROOT}dist/tools/generate/${generator}.js`]);
      assert.is(readFileSync(`${ROOT}native/${file}`, "utf8"), stdout);
    }
  });
});
