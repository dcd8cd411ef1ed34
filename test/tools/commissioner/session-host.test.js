// The driver that the session commands use, against noble's.
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { sessionHost } from "../../../dist/tools/commissioner/host.js";
import { describe, hex, seeded } from "../../support/harness.js";

const { primitives } = sessionHost.drivers[0];
const { BASE, Fn } = p256.Point;
const scalar = (number) => Buffer.from(number.toString(16).padStart(64, "0"), "hex");
const point = (multiple) => BASE.multiply(Fn.create(multiple)).toBytes(false);

/** Both drivers write the same bytes, or throw the same error. Gives that. */
function agreed(name, method, size, ...args) {
  const [ours, theirs] = [primitives, nobleDriver.primitives].map((each) => {
    const output = new Uint8Array(size);
    try {
      const result = each[name][method](output, ...args);
      while (result.step && !result.step());
      return hex(output);
    } catch (error) {
      return `${error.code}: ${error.message}, ${hex(output)}`;
    }
  });
  assert.is(ours, theirs, `${name}.${method}: ${ours} is not ${theirs}`);
  return ours;
}

describe("the session commands' driver", (test) => {
  test("multiplies as noble does, also where points meet or cancel", () => {
    const random = seeded("openssl p256");
    const edges = [0n, 1n, 2n, Fn.ORDER - 2n, Fn.ORDER - 1n, Fn.ORDER, Fn.ORDER + 1n, (1n << 256n) - 1n];
    const places = [[], [5n], [5n, 5n], [5n, 5n, 3n], [5n, -5n], [5n, 0n, 5n], [5n, 0n, -5n], [0n, 0n, 1n], [0n, 1n]];
    for (const k of edges)
      for (const multiples of places)
        agreed("p256", "multiply", 65, scalar(k), ...multiples.map((n) => (n ? point(n) : undefined)));
    for (let round = 0; round < 30; round++) {
      const points = [0, 1, 2].map(() => point(BigInt(`0x${hex(random.bytes(32))}`)));
      assert.match(agreed("p256", "multiply", 65, random.bytes(32), ...points.slice(0, round % 4)), /^04/);
      agreed("p256", "reduce", 32, random.bytes(1 + 4 * round));
    }
  });

  test("refuses what is no uncompressed point of the curve", () => {
    const good = point(7n);
    // (0, y) is on the curve, so this one is too if x is not checked against the prime.
    const beyond = p256.Point.fromBytes(Buffer.concat([Buffer.of(2), scalar(0n)])).toBytes(false);
    beyond.set(scalar(p256.Point.Fp.ORDER), 1);
    const bad = [
      good.with(64, good[64] ^ 1),
      good.with(0, 6),
      good.with(0, 7),
      BASE.toBytes(true),
      new Uint8Array(65).with(0, 4),
      Uint8Array.of(0),
      beyond,
    ];
    for (const bytes of bad) {
      assert.throws(() => primitives.p256.validate(bytes), /point/);
      for (const points of [[bytes], [good, bytes], [good, undefined, bytes]])
        assert.match(agreed("p256", "multiply", 65, scalar(3n), ...points), /point/);
    }
  });

  test("hashes, derives and seals as noble does, and opens nothing that was changed", () => {
    const random = seeded("openssl");
    for (const size of [0, 1, 16, 17, 1024]) {
      const [key, nonce, aad, text] = [16, 13, size % 17, size].map((length) => random.bytes(length));
      const running = primitives.sha256.start();
      const digest = new Uint8Array(32);
      running.update(text);
      running.finish(digest);
      assert.is(agreed("sha256", "digest", 32, text), hex(digest));
      agreed("hmac-sha256", "compute", 32, key, text);
      agreed("hkdf-sha256", "derive", 48, key, text, aad);
      agreed("pbkdf2-sha256", "derive", 80, aad, key, 10);
      const sealed = Buffer.from(agreed("aes-ccm", "seal", size + 16, key, nonce, aad, text, 16), "hex");
      assert.is(agreed("aes-ccm", "open", size, key, nonce, aad, sealed, 16), hex(text));
      for (const changed of [sealed.with(0, sealed[0] ^ 1), sealed.with(-1, sealed.at(-1) ^ 1), sealed.subarray(1)])
        assert.match(agreed("aes-ccm", "open", size, key, nonce, aad, changed, 16), /^[A-Z_]+: /);
    }
  });
});
