import { createCipheriv, createHmac, hkdfSync, pbkdf2Sync } from "node:crypto";
import { p384 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import * as api from "../../../dist/modules/index.js";
import { describe, hex, seeded, throws, utf8 } from "../../support/harness.js";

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
  function verifierOf(type) {
    const [keys, key] = storeWith(type, 0, 0, pairOf(64));
    return keys.exportPublicKey(key);
  }
  const verifier = verifierOf(KeyType.SPAKE2P_KEY_PAIR_SECP_R1);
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
        Object.entries(methods).map(([name, method]) => [
          name,
          (...args) => {
            calls++;
            return method(...args);
          },
        ]),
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

  const T = KeyType;
  const MATERIALS = {
    RAW_DATA: [T.RAW_DATA, sixteen],
    HMAC: [T.HMAC, sixteen],
    DERIVE: [T.DERIVE, sixteen],
    AES: [T.AES, sixteen],
    PASSWORD: [T.PASSWORD, sixteen],
    "a long password": [T.PASSWORD, pairOf(129)],
    PASSWORD_HASH: [T.PASSWORD_HASH, sixteen],
    "an SRP record": [T.PASSWORD_HASH, pairOf(400)],
    "a pair": [T.SPAKE2P_KEY_PAIR_SECP_R1, pairOf(64)],
    "a verifier": [T.SPAKE2P_PUBLIC_KEY_SECP_R1, verifier],
    "an Edwards pair": [T.SPAKE2P_KEY_PAIR_EDWARDS, pairOf(64)],
    "an Edwards verifier": [T.SPAKE2P_PUBLIC_KEY_EDWARDS, verifierOf(T.SPAKE2P_KEY_PAIR_EDWARDS)],
  };
  const PASSWORDS = ["PASSWORD", "a long password"];
  const PAIRS = ["a pair", "an Edwards pair"];

  function suiteOf(algorithm, type) {
    const curve = (type & 0xff) === 0x42 ? "edwards25519" : "p256";
    return [
      api.spake2pMatter,
      ...["hmac", "cmac"].flatMap((mac) => ["sha256", "sha512"].map((hash) => api.spake2p({ curve, hash, mac }))),
      ...["p256", "p384", "x25519"].map((group) => api.cpace({ group })),
      api.jpake({ confirmed: false }),
      api.srp6a,
    ].find((suite) => suite.algorithm === algorithm);
  }

  function startPake(keys, key, algorithm, role) {
    const operation = new api.PakeOperation(keys);
    operation.setup(key, suiteOf(algorithm, keys.getKeyAttributes(key).type));
    operation.setRole(role);
    operation.abort();
  }

  const how = (algorithm) => ({ algorithm, iterations: algorithm >= Algorithm.PBKDF2_SHA256 ? 1 : undefined });
  const MACS = [
    [/^HMAC/, ["HMAC"]],
    [/^CMAC/, ["AES"]],
  ];
  const AEADS = [[/^[CG]CM/, ["AES"]]];
  const DERIVATIONS = [
    [/^HKDF/, ["DERIVE"]],
    [/^PBKDF2/, ["DERIVE", ...PASSWORDS]],
  ];
  /** Each function's usage flag, the algorithms and keys that it takes (from PSA's text), and a call of it. */
  const FUNCTIONS = {
    computeMac: [Usage.SIGN_MESSAGE, MACS, (...args) => api.computeMac(...args, data)],
    verifyMac: [Usage.VERIFY_MESSAGE, MACS, (...args) => api.verifyMac(...args, data, sixteen)],
    encrypt: [Usage.ENCRYPT, AEADS, (...args) => api.encrypt(...args, nonce, data, data)],
    decrypt: [Usage.DECRYPT, AEADS, (...args) => api.decrypt(...args, nonce, data, sixteen)],
    deriveBytes: [
      Usage.DERIVE,
      DERIVATIONS,
      (keys, key, algorithm) => api.deriveBytes(keys, key, how(algorithm), 8).finish(),
    ],
    deriveKey: [
      Usage.DERIVE,
      DERIVATIONS,
      (keys, key, algorithm) => api.deriveKey(keys, key, how(algorithm), { type: T.AES, bits: 128 }).finish(),
    ],
    "a PAKE with the password": [
      Usage.DERIVE,
      [
        [/^SPAKE2P_MATTER/, ["a pair"]],
        [/^SPAKE2P/, PAIRS],
        [/^CPACE/, [...PASSWORDS, "PASSWORD_HASH", "an SRP record"]],
        [/^JPAKE/, ["PASSWORD", "PASSWORD_HASH"]],
        [/^SRP/, [...PASSWORDS, "an SRP record"]],
      ],
      (keys, key, algorithm) => {
        const isSrp = algorithm === Algorithm.SRP6A_SHA512;
        const hasRoles = isSrp || suiteOf(algorithm, 0)?.curve?.M;
        const isServer = isSrp && keys.getKeyAttributes(key).type === T.PASSWORD_HASH;
        startPake(keys, key, algorithm, isServer ? PakeRole.SERVER : hasRoles ? PakeRole.CLIENT : PakeRole.NONE);
      },
    ],
    "SPAKE2+'s verifier": [
      Usage.DERIVE_PUBLIC,
      [
        [/^SPAKE2P_MATTER/, ["a pair", "a verifier"]],
        [/^SPAKE2P/, [...PAIRS, "a verifier", "an Edwards verifier"]],
      ],
      (...args) => startPake(...args, PakeRole.SERVER),
    ],
  };

  /** A wrong tag is no refusal of the key. */
  function outcomeOf(action) {
    try {
      action();
    } catch (error) {
      if (!error.code) throw error;
      if (error.code !== "INVALID_SIGNATURE") return error.code;
    }
    return "works";
  }

  test("every function takes just its own algorithms and types of key, and checkKeyUsage agrees both ways", () => {
    assert.equal(new Set(Object.values(MATERIALS).map(([type]) => type)).size, Object.keys(KeyType).length);
    for (const [name, algorithm] of Object.entries(Algorithm))
      for (const [kind, [type, material]] of Object.entries(MATERIALS)) {
        const served = new Set();
        for (const [call, [usage, takes, operate]] of Object.entries(FUNCTIONS)) {
          const isPake = /PAKE/.test(call);
          // A PakeOperation gets its algorithm from a suite, and only SPAKE2+ has a role that needs no password.
          if (isPake && !(usage === Usage.DERIVE ? suiteOf(algorithm, type) : name.startsWith("SPAKE2P"))) continue;
          const what = `${call}, ${name}, ${kind}`;
          const fits = takes.find(([pattern]) => pattern.test(name))?.[1].includes(kind);
          const tryWith = (flags, policy) => {
            const key = storeWith(type, flags, policy, material);
            return [operate, (keys, id) => keys.checkKeyUsage(id, algorithm, usage)].map((each) =>
              outcomeOf(() => each(...key, algorithm)),
            );
          };
          assert.is(tryWith(ALL, algorithm)[0], fits ? "works" : "INVALID_ARGUMENT", what);
          if (!fits) continue;
          served.add(usage);
          const flag = usage === Usage.DERIVE_PUBLIC ? Usage.DERIVE : usage;
          assert.equal(tryWith(flag, algorithm), ["works", "works"], what);
          assert.equal(tryWith(ALL & ~flag, algorithm), ["NOT_PERMITTED", "NOT_PERMITTED"], what);
          for (const other of Object.values(Algorithm).filter((each) => each !== algorithm))
            assert.equal(tryWith(ALL, other), ["NOT_PERMITTED", "NOT_PERMITTED"], what);
        }
        const [keys, key] = storeWith(type, ALL, algorithm, material);
        for (const usage of Object.values(Usage).filter((each) => each > Usage.COPY))
          assert.is(
            outcomeOf(() => keys.checkKeyUsage(key, algorithm, usage)) === "works",
            served.has(usage),
            `${name}, ${kind}`,
          );
      }
  });

  test("exporting and copying need their flag, whatever the key", () => {
    for (const [type, material] of Object.values(MATERIALS))
      for (const [usage, call] of [
        [Usage.EXPORT, "exportKey"],
        [Usage.COPY, "copyKey"],
      ])
        for (const flags of [usage, ALL & ~usage]) {
          const [keys, key] = storeWith(type, flags, Algorithm.NONE, material);
          for (const action of [() => keys[call](key), () => keys.checkKeyUsage(key, Algorithm.NONE, usage)])
            assert.is(outcomeOf(action), flags === usage ? "works" : "NOT_PERMITTED");
        }
  });

  test("agrees with the operation on every size of tag, and on wildcards", () => {
    const random = seeded("policy");
    const outcomes = new Set();
    for (let run = 0; run < 3000; run++) {
      const [usage, , operate] = FUNCTIONS[random.pick(["computeMac", "verifyMac", "encrypt", "decrypt"])];
      const base = Algorithm[random.pick(usage >= Usage.SIGN_MESSAGE ? ["CMAC", "HMAC_SHA256"] : ["CCM", "GCM"])];
      const tagged = () => random.pick([withTagSize, withTagAtLeast])(base, 1 + random.below(34));
      const algorithm = tagged();
      const [keys, key] = storeWith(base & 0xff ? T.HMAC : T.AES, ALL, random.below(3) ? tagged() : algorithm);
      const outcome = outcomeOf(() => keys.checkKeyUsage(key, algorithm, usage));
      assert.is(
        outcomeOf(() => operate(keys, key, algorithm)),
        outcome,
      );
      outcomes.add(outcome);
    }
    assert.is(outcomes.size, 3);
  });
});

describe("bad arguments", (test) => {
  test("are refused by name", () => {
    const [keys, aes] = storeWith(KeyType.AES, ALL, Algorithm.GCM);
    const make = (type, algorithm) => keys.importKey({ type, usage: ALL, algorithm }, sixteen);
    const [hmac, hkdf, pbkdf2] = [Algorithm.HMAC_SHA256, Algorithm.HKDF_SHA256, Algorithm.PBKDF2_SHA256];
    const [macKey, secret, password] = [
      make(KeyType.HMAC, hmac),
      make(KeyType.DERIVE, hkdf),
      make(KeyType.PASSWORD, pbkdf2),
    ];
    const big = (size) => new Uint8Array(size);
    const derived = (attributes) => api.deriveKey(keys, secret, { algorithm: hkdf }, attributes);
    const pair = KeyType.SPAKE2P_KEY_PAIR_SECP_R1;
    const verifier = keys.exportPublicKey(keys.importKey({ type: pair }, big(64).fill(1)));
    const cases = [
      [/usage/, () => keys.importKey({ type: KeyType.HMAC, usage: 0x10000 }, sixteen)],
      [/algorithm/, () => keys.importKey({ type: KeyType.HMAC, algorithm: -1 }, sixteen)],
      [/128 bits, not 256/, () => keys.importKey({ type: KeyType.HMAC, bits: 256 }, sixteen)],
      [/65 bytes/, () => keys.importKey({ type: pair }, big(65))],
      [/w0 must/, () => keys.importKey({ type: pair }, big(64).fill(1, 32))],
      [/w1 must/, () => keys.importKey({ type: pair }, big(64).fill(1, 0, 32))],
      [
        /L is not/,
        () => keys.importKey({ type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 }, verifier.with(96, verifier[96] ^ 1)),
      ],
      [/divided by 8/, () => keys.generateKey({ type: KeyType.HMAC, bits: 12 })],
      [/source's type/, () => keys.copyKey(aes, { type: KeyType.HMAC })],
      [/no public part/, () => keys.exportPublicKey(aes)],
      [/only a MAC/, () => withTagSize(hkdf, 8)],
      [/tag's size/, () => withTagSize(hmac, 64)],
      [/a message/, () => api.computeMac(keys, macKey, hmac, big(0xff00))],
      [/a tag/, () => api.verifyMac(keys, macKey, hmac, data, "tag")],
      [/a nonce must be 1 to 256/, () => api.encrypt(keys, aes, Algorithm.GCM, big(257), data, data)],
      [/associated data/, () => api.encrypt(keys, aes, Algorithm.GCM, nonce, big(0xff00), data)],
      [/a message/, () => api.decrypt(keys, aes, Algorithm.GCM, nonce, data, big(0xff10))],
      [/info goes with/, () => api.deriveBytes(keys, secret, { algorithm: hkdf, iterations: 1 }, 8)],
      [/info goes with/, () => api.deriveBytes(keys, password, { algorithm: pbkdf2, iterations: 1, info: data }, 8)],
      [/the salt/, () => api.deriveBytes(keys, secret, { algorithm: hkdf, salt: big(1025) }, 8)],
      [/the info/, () => api.deriveBytes(keys, secret, { algorithm: hkdf, info: big(1025) }, 8)],
      [/output's size/, () => api.deriveBytes(keys, secret, { algorithm: hkdf }, 1025)],
      [/needs its bits/, () => derived({ type: KeyType.HMAC, bits: 12 })],
      [/cannot be derived/, () => derived({ type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, bits: 256 })],
      [/256, 384 or 521/, () => derived({ type: pair, bits: 255 })],
    ];
    for (const [pattern, action] of cases) throws(action, "INVALID_ARGUMENT", pattern);
    throws(() => keys.importKey({ type: 7 }, sixteen), "NOT_SUPPORTED", /no key type/);
  });
});
