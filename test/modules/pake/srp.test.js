// SRP-6a: its arithmetic against OpenSSL's, and its PAKE operation against a client on node:crypto.
import { getDiffieHellman } from "node:crypto";
import * as assert from "uvu/assert";
import { SRP_PRIME } from "../../../dist/modules/driver/srp-group.js";
import {
  KeyStore,
  KeyType,
  PakeOperation,
  PakeRole,
  PakeStep,
  srp6a,
  srpVerifier,
  Usage,
} from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { EspressifClient, N, power, toBytes, toNumber } from "../../support/espressif-client.js";
import { describe, hex, seeded, throws, utf8 } from "../../support/harness.js";
import { describeProbes } from "../../support/probes.js";
import { places } from "../../support/xs.js";

/** OpenSSL refuses the bases and the exponent whose powers need no arithmetic. */
function product(terms, plus = 0n) {
  const powers = terms.map(([number, exponent]) => {
    const base = number % N;
    if (base === 1n || exponent === 0n) return 1n;
    return base === N - 1n ? (exponent % 2n ? base : 1n) : power(base, exponent);
  });
  return hex(toBytes((powers.reduce((a, b) => (a * b) % N) + plus) % N));
}

function powerCases() {
  const random = seeded("srp");
  const any = (size) => toNumber(random.bytes(size));
  const edges = [
    1n,
    2n,
    5n,
    N - 2n,
    N - 1n,
    N + 1n,
    N + 2n,
    2n ** 3072n - 1n,
    2n ** 3071n,
    2n ** 32n,
    2n ** 3040n - 1n,
  ];
  const cases = edges.flatMap((base) => [0n, 1n, 2n, 0xffffn].map((exponent) => [2, [[base, exponent]], edges[3]]));
  cases.push([64, [[N - 2n, 2n ** 512n - 1n]]], [33, [[any(384), 2n ** 256n]]]);
  for (let i = 0; i < 24; i++) {
    const size = i < 3 ? 64 : 1 + random.below(40);
    const terms = Array.from({ length: 1 + (i % 3) }, () => [i % 4 ? any(384) : random.pick(edges), any(size)]);
    cases.push([size, terms, i % 2 ? any(384) : undefined]);
  }
  return cases
    .map(([size, terms, plus]) => ({
      expected: product(terms, plus),
      call: [
        "srp3072",
        "power",
        384,
        terms.map(([base]) => hex(toBytes(base))).join(""),
        terms.map(([, exponent]) => hex(toBytes(exponent, size))).join(""),
        plus ? hex(toBytes(plus)) : null,
      ],
    }))
    .map((each) => (/^0+$/.test(each.expected) ? { ...each, expected: "!INVALID_ARGUMENT" } : each));
}

describe("SRP's group", (test) => {
  test("has OpenSSL's prime", () => assert.is(hex(SRP_PRIME), getDiffieHellman("modp15").getPrime("hex")));
});

const cases = powerCases();
for (const place of places.filter(({ slow }) => !slow))
  describe(`SRP's arithmetic on ${place.name}`, place.needs, (test) => {
    test("agrees with OpenSSL on seeded and edge inputs", async () => {
      const calls = cases.map(({ call }) => call);
      const expected = cases.map((each) => each.expected);
      assert.equal(await place.run("calls.js", "callAll", calls), expected);
    });
  });

const secrets = [seeded(1).bytes(128), new Uint8Array(128).fill(0xff), new Uint8Array(128).fill(1, 127)];
describeProbes("SRP", "probe-srp.c", { srp_one: secrets, srp_three: secrets }, (name, secret) => {
  const number = (n) => toNumber(Buffer.from(Array.from({ length: 384 }, (_, i) => secret[(i + n) % 128])));
  const term = (n) => [number(n), toNumber(secret.subarray(2 * n, 2 * n + 2))];
  return name === "srp_one" ? product([term(0)], number(3)) : product([0, 1, 2].map(term));
});

describe("SRP's PAKE operation", (test) => {
  const keys = new KeyStore({ drivers: [nobleDriver], random: seeded(2).fill });
  const user = utf8("wifiprov");
  const record = srpVerifier(keys, user, utf8("20202021"));

  function start(type, material, role) {
    const operation = new PakeOperation(keys);
    const key = keys.importKey({ type, usage: Usage.DERIVE, algorithm: srp6a.algorithm }, material);
    try {
      operation.setup(key, srp6a);
    } finally {
      keys.destroyKey(key);
    }
    operation.setRole(role);
    if (role === PakeRole.CLIENT) operation.setUser(user);
    else operation.setPeer(user);
    return operation;
  }
  const newServer = () => start(KeyType.PASSWORD_HASH, record, PakeRole.SERVER);
  const newClient = (password = "20202021") => start(KeyType.PASSWORD, utf8(password), PakeRole.CLIENT);
  const shared = (operation) =>
    hex(keys.exportKey(operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT })));

  function shares(client, server) {
    server.input(PakeStep.KEY_SHARE, client.output(PakeStep.KEY_SHARE));
    for (const step of [PakeStep.KEY_SHARE, PakeStep.SALT]) client.input(step, server.output(step));
  }

  test("the server has the key and the proof of a client on node:crypto", () => {
    const server = newServer();
    const a = toNumber(seeded(3).bytes(32));
    const A = toBytes(power(5n, a));
    server.input(PakeStep.KEY_SHARE, A);
    const [B, salt] = [PakeStep.KEY_SHARE, PakeStep.SALT].map((step) => Buffer.from(server.output(step)));
    const { K, M1, M2 } = new EspressifClient().proofFor(20202021, {
      a,
      A,
      B,
      salt,
      user: "wifiprov",
      form: (bytes) => bytes,
    });
    server.input(PakeStep.CONFIRM, M1);
    assert.is(hex(server.output(PakeStep.CONFIRM)), hex(M2));
    assert.is(shared(server), hex(K));
  });

  test("the client agrees with that server, and checks its proof", () => {
    for (const isTampered of [false, true]) {
      const [client, server] = [newClient(), newServer()];
      shares(client, server);
      server.input(PakeStep.CONFIRM, client.output(PakeStep.CONFIRM));
      const M2 = server.output(PakeStep.CONFIRM);
      M2[63] ^= isTampered;
      if (isTampered) throws(() => client.input(PakeStep.CONFIRM, M2), "INVALID_SIGNATURE");
      else {
        client.input(PakeStep.CONFIRM, M2);
        assert.is(shared(client), shared(server));
      }
    }
  });

  test("a wrong password gets no proof, and there is no key before the proof", () => {
    const [client, server, early] = [newClient("20202022"), newServer(), newServer()];
    shares(client, server);
    throws(() => server.input(PakeStep.CONFIRM, client.output(PakeStep.CONFIRM)), "INVALID_SIGNATURE");
    throws(() => server.output(PakeStep.CONFIRM), "BAD_STATE");
    shares(newClient(), early);
    throws(() => shared(early), "BAD_STATE");
  });

  test("both sides refuse a share that is zero modulo N, or too long", () => {
    for (const share of [Uint8Array.of(0), toBytes(0n), toBytes(N), toBytes(2n * N, 385)]) {
      const cause = share.length > 384 ? /at most 384 bytes/ : /must not be zero/;
      throws(() => newServer().input(PakeStep.KEY_SHARE, share), "INVALID_ARGUMENT", cause);
      const client = newClient();
      client.output(PakeStep.KEY_SHARE);
      client.input(PakeStep.KEY_SHARE, share);
      throws(() => client.input(PakeStep.SALT, record.subarray(0, 16)), "INVALID_ARGUMENT", cause);
    }
  });

  test("a key has one role, and a verifier one size", () => {
    throws(() => start(KeyType.PASSWORD_HASH, record, PakeRole.CLIENT), "INVALID_ARGUMENT", /only be the server/);
    throws(() => start(KeyType.PASSWORD, user, PakeRole.SERVER), "INVALID_ARGUMENT", /only be SRP's client/);
    throws(() => start(KeyType.PASSWORD_HASH, record.subarray(1), PakeRole.SERVER), "INVALID_ARGUMENT", /type or size/);
  });
});
