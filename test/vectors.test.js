import * as assert from "uvu/assert";
import { describe, needs, vectors } from "./support/harness.js";
import { places } from "./support/xs.js";

function primitiveCalls() {
  const of = (kind) => vectors("primitives.json", kind).filter(({ hash = "SHA-256" }) => hash === "SHA-256");
  return [
    ...of("hmac").map((v) => [v, v.tag, ["hmac-sha256", "compute", 32, v.key, v.message]]),
    ...of("hkdf").map((v) => [v, v.okm, ["hkdf-sha256", "derive", v.length, v.ikm, v.salt, v.info]]),
    ...of("pbkdf2").map((v) => [v, v.key, ["pbkdf2-sha256", "derive", v.length, v.password, v.salt, v.iterations]]),
    ...of("aes_ccm").flatMap((v) => [
      [v, v.ciphertext + v.tag, ["aes-ccm", "seal", 64, v.key, v.nonce, v.aad, v.plaintext, v.tag.length / 2]],
      [v, v.plaintext, ["aes-ccm", "open", 64, v.key, v.nonce, v.aad, v.ciphertext + v.tag, v.tag.length / 2]],
    ]),
  ];
}

for (const place of places)
  describe(`published vectors (${place.name})`, needs.vectors, place.needs, (test) => {
    test("primitives", async () => {
      const cases = primitiveCalls();
      const results = await place.run(
        "calls.js",
        "callAll",
        cases.map(([, , call]) => call),
      );
      // One HMAC vector gives only the start of its tag.
      cases.forEach(([v, expected], i) =>
        assert.is(v.kind === "hmac" ? results[i].slice(0, expected.length) : results[i], expected, v.name),
      );
    });

    test("Matter's SPAKE2+, verifiers and codes", async () => {
      const cases = vectors("spake2plus-matter.json");
      const results = await place.run("matter.js", "computeAll", cases);
      cases.forEach((v, i) => {
        assert.ok(Object.keys(results[i]).length);
        for (const [name, value] of Object.entries(results[i]))
          assert.is(value, v[name], `${v.name}: ${name} is ${value}`);
      });
    });
  });
