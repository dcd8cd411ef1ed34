import { createCipheriv, createHash } from "node:crypto";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { SPAKE2P_CURVES } from "../../../dist/modules/pake/spake2p-rfc.js";
import { bytes, describe, hex, needs, vectors } from "../../support/harness.js";
import { places } from "../../support/xs.js";

const lower = (name) => name.toLowerCase().replace("-", "");
const aes = (key, block) => hex(createCipheriv("aes-128-ecb", bytes(key), null).update(block));
const aead = (primitive) => (v) => [
  [v.ciphertext + v.tag, primitive, "seal", 100, v.key, v.nonce, v.aad, v.plaintext, v.tag.length / 2],
  [v.plaintext, primitive, "open", 100, v.key, v.nonce, v.aad, v.ciphertext + v.tag, v.tag.length / 2],
];

/** Each kind's cases as [expected, ...call]. */
const PRIMITIVE_CALLS = {
  hmac: (v) => [[v.tag, `hmac-${lower(v.hash)}`, "compute", 64, v.key, v.message]],
  hkdf: (v) => [[v.okm, `hkdf-${lower(v.hash)}`, "derive", v.length, v.ikm, v.salt, v.info]],
  pbkdf2: (v) => [[v.key, `pbkdf2-${lower(v.hash)}`, "derive", v.length, v.password, v.salt, v.iterations]],
  aes_ccm: aead("aes-ccm"),
  aes_gcm: aead("aes-gcm"),
  aes_cmac: (v) => [[v.tag, "aes-cmac", "compute", 16, v.key, v.message]],
  // A one-block message is added to K1, and an empty one is padded and added to K2.
  aes_cmac_subkeys: (v) => [
    [aes(v.key, new Uint8Array(16)), "aes-cmac", "compute", 16, v.key, v.K1],
    [
      aes(
        v.key,
        bytes(v.K2).map((byte, i) => (i ? byte : byte ^ 0x80)),
      ),
      "aes-cmac",
      "compute",
      16,
      v.key,
      "",
    ],
  ],
};

/** The J-PAKE vector lists no nonces, but each follows from v = r + h·x. */
function withDraws(v) {
  const { Fn, BASE } = p256.Point;
  const [x1, x2, x3, x4, s] = [v.x1, v.x2, v.x3, v.x4, v.password].map((each) => BigInt(`0x${each}`));
  const nonce = (message, at, x, base, id) => {
    const [X, V, r] = [
      [1, 66],
      [67, 132],
      [133, 165],
    ].map(([from, to]) => bytes(message).subarray(at + from, at + to));
    const items = [BASE.multiply(Fn.create(base)).toBytes(false), V, X, Buffer.from(id)];
    const h = createHash("sha256")
      .update(Buffer.concat(items.flatMap((item) => [Uint8Array.of(0, 0, 0, item.length), item])))
      .digest("hex");
    return BigInt(`0x${hex(r)}`) + BigInt(`0x${h}`) * x;
  };
  const draws = (id, a, b, others, offset) =>
    [
      a,
      nonce(v[`${id}_round_one`], 0, a, 1n, id),
      b,
      nonce(v[`${id}_round_one`], 165, b, 1n, id),
      nonce(v[`${id}_round_two`], offset, b * s, a + others, id),
    ].map((k) => hex(Fn.toBytes(Fn.create(k))));
  return { ...v, draws: { client: draws("client", x1, x2, x3 + x4, 0), server: draws("server", x3, x4, x1 + x2, 3) } };
}

for (const place of places)
  describe(`published vectors (${place.name})`, needs.vectors, place.needs, (test) => {
    async function check(file, name, cases) {
      const results = await place.run(file, name, cases);
      cases.forEach((v, i) => {
        assert.ok(Object.keys(results[i]).length);
        for (const [field, value] of Object.entries(results[i]))
          assert.is(value, v[field], `${v.name}: ${field} is ${value}`);
      });
    }

    test("primitives", async () => {
      const cases = vectors("primitives.json").flatMap((v) =>
        PRIMITIVE_CALLS[v.kind](v).map(([expected, ...call]) => ({ v, expected, call })),
      );
      const results = await place.run(
        "calls.js",
        "callAll",
        cases.map(({ call }) => call),
      );
      // One HMAC vector gives only the start of its tag.
      cases.forEach(({ v, expected }, i) =>
        assert.is(v.kind === "hmac" ? results[i].slice(0, expected.length) : results[i], expected, v.name),
      );
    });

    test("Matter's SPAKE2+, verifiers and codes", () =>
      check("matter.js", "computeAll", vectors("spake2plus-matter.json")));
    test("SPAKE2+ of RFC 9383", () =>
      check("protocols.js", "spake2pVectors", vectors("spake2plus-rfc9383.json", "handshake")));
    test("CPace, with its invalid points", () => check("protocols.js", "cpaceVectors", vectors("cpace.json")));
    test("J-PAKE in Thread's encoding", () =>
      check("protocols.js", "jpakeVectors", vectors("jpake-p256.json").map(withDraws)));
  });

describe("published constants", needs.vectors, (test) => {
  test("M and N", () => {
    for (const [name, curve] of Object.entries(SPAKE2P_CURVES)) {
      const v = vectors("spake2plus-rfc9383.json", "constants").find(({ group }) => lower(group) === name);
      const compress = (point) => ({ p256, p384, p521 })[name]?.Point.fromBytes(point).toHex(true) ?? hex(point);
      assert.equal([curve.M, curve.N].map(compress), [v.M, v.N]);
    }
  });
});
