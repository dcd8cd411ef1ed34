import { createCipheriv, createHmac, hkdfSync, pbkdf2Sync } from "node:crypto";
import { p384 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../dist/hosts/node/index.js";
import * as api from "../dist/modules/index.js";
import { describe, hex, seeded, throws, utf8 } from "./support/harness.js";

const { Algorithm, KeyStore, KeyType, PakeRole, Usage, withTagAtLeast, withTagSize } = api;
const ALL = 0x4f03;
const [data, nonce] = [utf8("some data"), new Uint8Array(12)];
const sixteen = new Uint8Array(16).fill(7);

function storeWith(type, usage, algorithm, material = sixteen) {
  const keys = new KeyStore(nodeHost);
  return [keys, keys.importKey({ type, usage, algorithm }, material)];
}

describe("keys by handle", (test) => {
  test("MACs, whole and shortened, match node:crypto", () => {
    const [keys, key] = storeWith(KeyType.HMAC, ALL, withTagAtLeast(Algorithm.HMAC_SHA384, 16));
    const tag = createHmac("sha384", sixteen).update(data).digest();
    assert.is(hex(api.computeMac(keys, key, Algorithm.HMAC_SHA384, data)), hex(tag));
    api.verifyMac(keys, key, withTagSize(Algorithm.HMAC_SHA384, 16), data, tag.subarray(0, 16));
    throws(() => api.verifyMac(keys, key, Algorithm.HMAC_SHA384, data, tag.subarray(0, 16)), "INVALID_SIGNATURE");
    throws(() => api.computeMac(keys, key, withTagSize(Algorithm.HMAC_SHA384, 15), data), "NOT_PERMITTED");
    assert.is(api.computeMac(...storeWith(KeyType.AES, ALL, Algorithm.CMAC), Algorithm.CMAC, data).length, 16);
  });

  test("CCM and GCM with a short tag match node:crypto", () => {
    for (const mode of ["ccm", "gcm"]) {
      const algorithm = withTagSize(Algorithm[mode.toUpperCase()], 8);
      const handle = [...storeWith(KeyType.AES, ALL, algorithm), algorithm, nonce, data];
      const cipher = createCipheriv(`aes-128-${mode}`, sixteen, nonce, { authTagLength: 8 }).setAAD(data, {
        plaintextLength: 16,
      });
      const sealed = Buffer.concat([cipher.update(sixteen), cipher.final(), cipher.getAuthTag()]);
      assert.is(hex(api.encrypt(...handle, sixteen)), hex(sealed));
      assert.equal(api.decrypt(...handle, sealed), sixteen);
      throws(() => api.decrypt(...handle, sealed.subarray(1)), "INVALID_SIGNATURE");
    }
  });

  test("HKDF and PBKDF2 match node:crypto, and outlive their key", () => {
    for (const bits of [256, 384, 512]) {
      const [hkdf, pbkdf2] = [Algorithm[`HKDF_SHA${bits}`], Algorithm[`PBKDF2_SHA${bits}`]];
      const derived = api.deriveBytes(
        ...storeWith(KeyType.DERIVE, ALL, hkdf),
        { algorithm: hkdf, salt: nonce, info: data },
        70,
      );
      assert.is(hex(derived.finish()), hex(hkdfSync(`sha${bits}`, sixteen, nonce, data, 70)));
      const [keys, key] = storeWith(KeyType.PASSWORD, ALL, pbkdf2);
      const work = api.deriveKey(
        keys,
        key,
        { algorithm: pbkdf2, salt: data, iterations: 99 },
        { type: KeyType.AES, bits: 192, usage: ALL },
      );
      keys.destroyKey(key);
      assert.is(hex(keys.exportKey(work.finish())), hex(pbkdf2Sync(sixteen, data, 99, 24, `sha${bits}`)));
    }
  });

  test("a password registers a SPAKE2+ key pair, and a cancelled derivation leaves no key", () => {
    const [keys, key] = storeWith(KeyType.PASSWORD, ALL, Algorithm.PBKDF2_SHA512);
    const start = () =>
      api.deriveKey(
        keys,
        key,
        { algorithm: Algorithm.PBKDF2_SHA512, salt: data, iterations: 5 },
        { type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, bits: 384 },
      );
    start().cancel();
    assert.equal(keys.listKeys(), [key]);
    const { Fn, BASE } = p384.Point;
    const [w0, w1] = hex(pbkdf2Sync(sixteen, data, 5, 112, "sha512"))
      .match(/.{112}/g)
      .map((half) => Fn.create(BigInt(`0x${half}`)));
    assert.is(hex(keys.exportPublicKey(start().finish())), hex(Fn.toBytes(w0)) + BASE.multiply(w1).toHex(false));
    throws(() => keys.exportPublicKey(key), "INVALID_ARGUMENT");
  });

  test("generates, copies no wider, and purges", () => {
    const keys = new KeyStore(nodeHost, new MemoryFlash());
    const policy = {
      type: KeyType.AES,
      bits: 256,
      usage: Usage.COPY | Usage.EXPORT | Usage.ENCRYPT,
      algorithm: withTagAtLeast(Algorithm.GCM, 12),
    };
    const key = keys.generateKey({ id: 16, ...policy });
    assert.not.equal(keys.exportKey(key), keys.exportKey(keys.generateKey(policy)));
    const copy = keys.copyKey(key, {
      usage: Usage.EXPORT | Usage.DECRYPT,
      algorithm: withTagAtLeast(Algorithm.GCM, 4),
    });
    keys.purgeKey(key);
    assert.equal(keys.exportKey(copy), keys.exportKey(key));
    assert.equal(keys.getKeyAttributes(copy), { ...policy, id: copy, usage: Usage.EXPORT, persistent: false });
    assert.is(keys.getKeyAttributes(keys.copyKey(key, { algorithm: Algorithm.GCM })).algorithm, Algorithm.GCM);
    throws(() => keys.copyKey(copy), "NOT_PERMITTED");
    for (const attributes of [
      { algorithm: Algorithm.CCM },
      { algorithm: withTagSize(Algorithm.GCM, 8) },
      { type: KeyType.HMAC },
      { bits: 128 },
    ])
      throws(() => keys.copyKey(key, attributes), "INVALID_ARGUMENT");
    throws(() => keys.generateKey({ type: KeyType.AES, bits: 64 }), "INVALID_ARGUMENT", /AES/);
    throws(() => keys.generateKey({ type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, bits: 256 }), "NOT_SUPPORTED");
  });
});

describe("checkKeyUsage", (test) => {
  const pairOf = (size) => new Uint8Array(size).fill(1);
  const verifier = (() => {
    const [keys, key] = storeWith(KeyType.SPAKE2P_KEY_PAIR_SECP_R1, 0, 0, pairOf(64));
    return keys.exportPublicKey(key);
  })();
  const SPAKE = Algorithm.SPAKE2P_HMAC_SHA256;
  const SPAKE_SHA1 = (SPAKE & ~0xff) | 5;

  test("answers as PSA says", () => {
    const aes = [KeyType.AES, ALL, withTagAtLeast(Algorithm.GCM, 8)];
    const device = [KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, Usage.DERIVE, SPAKE, verifier];
    const cases = [
      [undefined, aes, Algorithm.NONE, Usage.EXPORT],
      [undefined, aes, withTagSize(Algorithm.GCM, 12), Usage.DECRYPT],
      [undefined, device, SPAKE, Usage.DERIVE_PUBLIC],
      ["INVALID_ARGUMENT", aes, Algorithm.GCM, Usage.COPY],
      ["INVALID_ARGUMENT", aes, Algorithm.NONE, Usage.ENCRYPT],
      ["INVALID_ARGUMENT", aes, aes[2], Usage.ENCRYPT],
      ["INVALID_ARGUMENT", aes, withTagSize(Algorithm.GCM, 9), Usage.ENCRYPT],
      ["INVALID_ARGUMENT", aes, Algorithm.GCM, Usage.SIGN_MESSAGE],
      ["INVALID_ARGUMENT", aes, Algorithm.GCM, Usage.ENCRYPT | Usage.DECRYPT],
      ["INVALID_ARGUMENT", [KeyType.HMAC, ALL, Algorithm.GCM], Algorithm.GCM, Usage.ENCRYPT],
      ["INVALID_ARGUMENT", device, SPAKE_SHA1, Usage.DERIVE_PUBLIC],
      ["INVALID_ARGUMENT", device, SPAKE, Usage.DERIVE],
      [
        "INVALID_ARGUMENT",
        [KeyType.SPAKE2P_KEY_PAIR_SECP_R1, ALL, Algorithm.SPAKE2P_MATTER, pairOf(96)],
        Algorithm.SPAKE2P_MATTER,
        Usage.DERIVE,
      ],
      ["INVALID_ARGUMENT", [KeyType.DERIVE, ALL, Algorithm.HKDF_SHA256], Algorithm.HKDF_SHA256, Usage.DERIVE_PUBLIC],
      ["NOT_PERMITTED", aes, withTagSize(Algorithm.GCM, 4), Usage.ENCRYPT],
      ["NOT_PERMITTED", aes, Algorithm.CCM, Usage.ENCRYPT],
      ["NOT_PERMITTED", device, Algorithm.NONE, Usage.EXPORT],
      ["NOT_PERMITTED", device.with(1, Usage.DERIVE_PUBLIC), SPAKE, Usage.DERIVE_PUBLIC],
    ];
    for (const [code, attributes, algorithm, usage] of cases) {
      const [keys, key] = storeWith(...attributes);
      throws(() => keys.checkKeyUsage(key, algorithm, usage), code);
    }
    throws(() => new KeyStore(nodeHost).checkKeyUsage(5, Algorithm.NONE, Usage.EXPORT), "INVALID_HANDLE");
  });

  test("does no driver work, even for a key that is only in flash", () => {
    let calls = 0;
    const counting = (methods) =>
      Object.fromEntries(
        Object.entries(methods).map(([name, method]) => [name, (...args) => (calls++, method(...args))]),
      );
    const primitives = Object.fromEntries(
      Object.entries(nodeHost.drivers[0].primitives).map(([name, methods]) => [name, counting(methods)]),
    );
    const keys = new KeyStore({ ...nodeHost, drivers: [{ name: "counting", primitives }] }, new MemoryFlash());
    keys.importKey(
      { id: 16, type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, usage: Usage.DERIVE, algorithm: SPAKE },
      verifier,
    );
    const before = calls;
    keys.checkKeyUsage(16, SPAKE, Usage.DERIVE_PUBLIC);
    assert.ok(before > 0 && calls === before);
  });

  test("refuses exactly when the real operation does", () => {
    const random = seeded("policy");
    const materials = [
      ...["RAW_DATA", "HMAC", "DERIVE", "PASSWORD", "PASSWORD_HASH", "AES"].map((name) => [KeyType[name], sixteen]),
      [KeyType.SPAKE2P_KEY_PAIR_SECP_R1, pairOf(64)],
      [KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, verifier],
    ];
    const suites = [
      api.spake2pMatter,
      api.spake2p({ curve: "p256", hash: "sha256", mac: "hmac" }),
      api.cpace({ group: "x25519" }),
      api.jpake({ confirmed: false }),
    ];
    const symmetric = Object.values(Algorithm).filter((each) => each >>> 24 < 0x0a);
    const tagged = [Algorithm.GCM, Algorithm.CCM, Algorithm.CMAC, Algorithm.HMAC_SHA256].flatMap((each) =>
      [3, 8, 9, 17].flatMap((size) => [withTagSize(each, size), withTagAtLeast(each, size)]),
    );
    const anyAlgorithm = () =>
      random.pick(random.pick([symmetric, symmetric, tagged, suites.map((suite) => suite.algorithm)]));

    function operate(keys, key, algorithm, usage) {
      const suite = suites.find((each) => each.algorithm === algorithm);
      if (usage === Usage.ENCRYPT) return api.encrypt(keys, key, algorithm, nonce, data, data);
      if (usage === Usage.DECRYPT) return api.decrypt(keys, key, algorithm, nonce, data, sixteen);
      if (usage === Usage.SIGN_MESSAGE) return api.computeMac(keys, key, algorithm, data);
      if (usage === Usage.VERIFY_MESSAGE) return api.verifyMac(keys, key, algorithm, data, sixteen);
      if (usage === Usage.EXPORT) return keys.exportKey(key);
      if (usage === Usage.COPY) return keys.copyKey(key);
      if (!suite && usage === Usage.DERIVE)
        return api
          .deriveBytes(keys, key, { algorithm, iterations: algorithm >= Algorithm.PBKDF2_SHA256 ? 1 : undefined }, 8)
          .finish();
      const operation = new api.PakeOperation(keys);
      operation.setup(key, suite ?? { ...suites[0], algorithm });
      if (usage === Usage.DERIVE_PUBLIC) operation.setRole(PakeRole.SERVER);
      else if (suites.indexOf(suite) < 2) operation.setRole(PakeRole.CLIENT);
    }

    function refuses(action) {
      try {
        action();
      } catch (error) {
        return error.code !== "INVALID_SIGNATURE";
      }
      return false;
    }

    const allowed = new Set();
    for (let run = 0; run < 20_000; run++) {
      const [[type, material], usage] = [random.pick(materials), random.pick(Object.values(Usage))];
      const algorithm = usage <= Usage.COPY ? Algorithm.NONE : anyAlgorithm();
      const [keys, key] = storeWith(
        type,
        ALL & (random.below(0x10000) | random.below(0x10000)),
        random.below(4) ? algorithm : anyAlgorithm(),
        material,
      );
      const refused = refuses(() => keys.checkKeyUsage(key, algorithm, usage));
      assert.is(
        refuses(() => operate(keys, key, algorithm, usage)),
        refused,
        JSON.stringify([keys.getKeyAttributes(key), algorithm, usage]),
      );
      if (!refused) allowed.add(usage);
    }
    assert.is(allowed.size, Object.keys(Usage).length);
  });
});
