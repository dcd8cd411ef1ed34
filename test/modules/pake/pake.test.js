import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import {
  Algorithm,
  KeyStore,
  KeyType,
  PakeOperation,
  PakeRole,
  PakeStep,
  spake2pMatter,
  Usage,
} from "../../../dist/modules/index.js";
import { P256 } from "../../../dist/modules/pake/spake2p-matter.js";
import { describe, throws, utf8 } from "../../support/harness.js";

const { KEY_SHARE, CONFIRM } = PakeStep;
const SHARED = { type: KeyType.DERIVE, usage: Usage.EXPORT };
const PAIR = { type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, usage: Usage.DERIVE, algorithm: Algorithm.SPAKE2P_MATTER };

function side(role, { fill = 1, host = nodeHost, attributes = PAIR } = {}) {
  const keys = new KeyStore(host);
  const key = keys.importKey(attributes, new Uint8Array(64).fill(fill));
  const operation = new PakeOperation(keys);
  operation.setup(key, spake2pMatter);
  operation.setRole(role);
  return Object.assign(operation, { keys, key });
}

function exchangeShares(client, server) {
  server.input(KEY_SHARE, client.output(KEY_SHARE));
  client.input(KEY_SHARE, server.output(KEY_SHARE));
}

describe("PAKE operation", (test) => {
  test("gives both sides one key, even if the password's key is destroyed on the way", () => {
    const [client, server] = [side(PakeRole.CLIENT), side(PakeRole.SERVER)];
    client.keys.destroyKey(client.key);
    exchangeShares(client, server);
    client.input(CONFIRM, server.output(CONFIRM));
    server.input(CONFIRM, client.output(CONFIRM));
    assert.equal(
      client.keys.exportKey(client.getSharedKey(SHARED)),
      server.keys.exportKey(server.getSharedKey(SHARED)),
    );
    throws(() => client.getSharedKey(SHARED), "BAD_STATE");
  });

  test("fails at confirmation for another password or context", () => {
    for (const differ of ["password", "context"]) {
      const [client, server] = [side(PakeRole.CLIENT), side(PakeRole.SERVER, { fill: differ === "password" ? 2 : 1 })];
      if (differ === "context") server.setContext(utf8("other"));
      exchangeShares(client, server);
      throws(() => client.input(CONFIRM, server.output(CONFIRM)), "INVALID_SIGNATURE");
      throws(() => client.output(CONFIRM), "BAD_STATE", /abort/);
    }
  });

  test("gives no key before confirmation, and works again after abort", () => {
    const [client, server] = [side(PakeRole.CLIENT), side(PakeRole.SERVER)];
    exchangeShares(client, server);
    server.output(CONFIRM);
    throws(() => server.getSharedKey(SHARED), "BAD_STATE");
    throws(() => server.setup(server.key, spake2pMatter), "BAD_STATE");
    server.abort();
    server.abort();
    server.setup(server.key, spake2pMatter);
  });

  test("refuses steps out of order, late settings, and keys whose policy forbids it", () => {
    throws(() => side(PakeRole.SERVER).output(KEY_SHARE), "BAD_STATE");
    throws(() => side(PakeRole.CLIENT).setRole(PakeRole.CLIENT), "BAD_STATE");
    const client = side(PakeRole.CLIENT);
    client.output(KEY_SHARE);
    throws(() => client.setContext(utf8("late")), "BAD_STATE");
    throws(() => side(PakeRole.CLIENT, { attributes: { ...PAIR, usage: Usage.EXPORT } }), "NOT_PERMITTED");
    throws(() => side(PakeRole.CLIENT, { attributes: { ...PAIR, algorithm: Algorithm.HKDF_SHA256 } }), "NOT_PERMITTED");
    throws(() => side(PakeRole.CLIENT, { attributes: { ...PAIR, type: KeyType.DERIVE } }), "INVALID_ARGUMENT");
  });

  test("refuses a share that unmasks to infinity", () => {
    const server = side(PakeRole.SERVER);
    server.beginInput(
      KEY_SHARE,
      p256.Point.fromBytes(P256.M)
        .multiply(BigInt(`0x${"01".repeat(32)}`))
        .toBytes(false),
    );
    throws(() => server.output(KEY_SHARE), "INVALID_ARGUMENT", /infinity/);
  });

  test("wipes every secret when it is aborted, at whatever slice", () => {
    const [noble] = nodeHost.drivers;
    const live = new Set();
    const memory = {
      ...noble.primitives.memory,
      allocate: (size) => [...live.add(new Uint8Array(size))].pop(),
      release: (secret) => assert.ok(live.delete(secret)),
    };
    const host = { ...nodeHost, drivers: [{ ...noble, primitives: { ...noble.primitives, memory } }] };
    for (let slices = 0; slices < 60; slices += 7) {
      const server = side(PakeRole.SERVER, { host });
      for (let i = 0; i < slices; i++) server.step();
      assert.ok(live.size > 1);
      server.abort();
      server.keys.destroyKey(server.key);
      assert.is(live.size, 0);
    }
  });
});
