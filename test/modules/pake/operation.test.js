// The PAKE operation across its protocols, against a model of what each may do next.
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519.js";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import {
  cpace,
  inputThreadRound,
  jpake,
  KeyStore,
  KeyType,
  outputThreadRound,
  PakeOperation,
  PakeRole,
  PakeStep,
  spake2p,
  spake2pMatter,
  Usage,
} from "../../../dist/modules/index.js";
import { describe, hex, seeded, throws, utf8 } from "../../support/harness.js";

const { KEY_SHARE, ZK_PUBLIC, ZK_PROOF, CONFIRM, SESSION_ID } = PakeStep;
const SHARED = { type: KeyType.DERIVE, usage: Usage.EXPORT };
const PROVED = [KEY_SHARE, ZK_PUBLIC, ZK_PROOF];
const out = (...steps) => steps.map((step) => `output ${step}`);
const into = (...steps) => steps.map((step) => `input ${step}`);
const eitherOrder = (...steps) => [
  [...out(...steps), ...into(...steps)],
  [...into(...steps), ...out(...steps)],
];
const then = (...phases) =>
  phases.reduce((orders, phase) => orders.flatMap((order) => phase.map((rest) => [...order, ...rest])));

const SPAKE = [
  { role: PakeRole.CLIENT, orders: [[...out(KEY_SHARE), ...into(KEY_SHARE, CONFIRM), ...out(CONFIRM)]] },
  { role: PakeRole.SERVER, orders: [[...into(KEY_SHARE), ...out(KEY_SHARE, CONFIRM), ...into(CONFIRM)]] },
];
const JPAKE_ORDERS = then(eitherOrder(...PROVED, ...PROVED), eitherOrder(...PROVED));
/** For each side, every order of calls that its protocol allows. */
const MODELS = {
  matter: { suite: spake2pMatter, type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, sides: SPAKE },
  edwards: {
    suite: spake2p({ curve: "edwards25519", hash: "sha512", mac: "cmac" }),
    type: KeyType.SPAKE2P_KEY_PAIR_EDWARDS,
    sides: SPAKE,
  },
  cpace: {
    suite: cpace({ group: "ristretto255" }),
    sides: [
      {
        role: PakeRole.FIRST,
        orders: then([[...out(SESSION_ID, KEY_SHARE), ...into(KEY_SHARE)]], eitherOrder(CONFIRM)),
      },
      {
        role: PakeRole.SECOND,
        orders: then([[...into(SESSION_ID, KEY_SHARE), ...out(KEY_SHARE)]], eitherOrder(CONFIRM)),
      },
    ],
  },
  symmetric: {
    suite: cpace({ group: "x25519" }),
    sides: Array(2).fill({ orders: then(eitherOrder(SESSION_ID), eitherOrder(KEY_SHARE), eitherOrder(CONFIRM)) }),
  },
  jpake: {
    suite: jpake({ confirmed: false }),
    sides: [
      { names: ["a", "b"], orders: JPAKE_ORDERS },
      { names: ["b", "a"], orders: JPAKE_ORDERS },
    ],
  },
};

function open({ suite, type = KeyType.PASSWORD, sides }, index, { fill = 1, random = nodeHost.random } = {}) {
  const keys = new KeyStore({ ...nodeHost, random });
  const operation = new PakeOperation(keys);
  const { role, names, orders } = sides[index];
  operation.setup(
    keys.importKey({ type, usage: Usage.DERIVE, algorithm: suite.algorithm }, new Uint8Array(64).fill(fill)),
    suite,
  );
  if (role) operation.setRole(role);
  if (names) {
    operation.setUser(utf8(names[0]));
    operation.setPeer(utf8(names[1]));
  }
  return { keys, operation, orders, history: [], inbox: [], failed: false };
}

function attempt(action) {
  try {
    return { value: action() };
  } catch (error) {
    assert.is(error.name, "PakeError", error.stack);
    return undefined;
  }
}

describe("random call orders", (test) => {
  for (const [name, model] of Object.entries(MODELS))
    test(`never give a key that they should not (${name})`, () => {
      const random = seeded(name);
      let completed = 0;
      for (let run = 0; run < 60; run++) {
        const samePassword = random.below(4) > 0;
        const sides = [0, 1].map((index) =>
          open(model, index, { fill: samePassword ? 1 : 1 + index, random: random.fill }),
        );
        const chaos = random.pick([0, 0, 5, 20]);
        const shared = [];
        for (let turn = 0; turn < 120 && shared.length < 2; turn++) {
          const index = random.below(2);
          const [side, peer] = [sides[index], sides[1 - index]];
          const fitting = side.failed
            ? []
            : side.orders.filter((order) => side.history.every((call, i) => call === order[i]));
          const legal = fitting.map((order) => order[side.history.length] ?? "key");
          const wild = random.below(100) < chaos || side.failed;
          const possible = legal.filter((call) => !call.startsWith("input") || side.inbox.length);
          if (!wild && !possible.length) continue;
          const call = wild
            ? random.pick(["key", ...out(...PROVED, CONFIRM, SESSION_ID), ...into(...PROVED, CONFIRM)])
            : random.pick(possible);
          const [verb, step] = [call.split(" ")[0], Number(call.split(" ")[1])];
          const genuine =
            verb !== "input" || (legal.includes(call) && side.inbox.length > 0 && !(wild && random.below(2)));
          const bytes =
            verb !== "input" ? undefined : genuine ? side.inbox.shift() : random.bytes(model.suite.stepSize(step) || 1);
          side.forged ||= !genuine;

          const result = attempt(() =>
            verb === "key" ? side.operation.getSharedKey(SHARED) : side.operation[verb](step, bytes),
          );
          const honest = samePassword && !sides.some(({ forged }) => forged);
          if (!legal.includes(call)) assert.not.ok(result, `${call} after ${side.history}`);
          else if (honest) assert.ok(result, `${call} failed after ${side.history}`);
          side.history.push(call);
          side.failed = !result || verb === "key";
          if (result && verb === "output") peer.inbox.push(result.value);
          if (result && verb === "key") {
            if (model.suite.confirmed) assert.ok(samePassword && !side.forged, `a confirmed key after ${side.history}`);
            shared.push(hex(side.keys.exportKey(result.value)));
          }
        }
        if (shared.length === 2) {
          assert.is(shared[0] === shared[1], samePassword);
          completed++;
        }
        for (const { operation } of sides) operation.abort();
      }
      assert.ok(completed >= 5, `only ${completed} runs were complete`);
    });
});

describe("PSA's error rules", (test) => {
  const { suite, type } = MODELS.matter;
  const keyIn = (keys, attributes, fill = 1) =>
    keys.importKey(
      { type, usage: Usage.DERIVE, algorithm: suite.algorithm, ...attributes },
      new Uint8Array(64).fill(fill),
    );

  test("a failed setup leaves an inactive operation ready, and holding no secret", () => {
    const [driver] = nodeHost.drivers;
    const { memory } = driver.primitives;
    let held = 0;
    const counting = {
      ...memory,
      allocate(size) {
        held++;
        return memory.allocate(size);
      },
      release(bytes) {
        held--;
        memory.release(bytes);
      },
    };
    const drivers = [{ ...driver, primitives: { ...driver.primitives, memory: counting } }];
    const keys = new KeyStore({ ...nodeHost, drivers });
    const good = keyIn(keys);
    const { suite: jpakeSuite } = MODELS.jpake;
    const zero = keyIn(keys, { type: KeyType.PASSWORD, algorithm: jpakeSuite.algorithm }, 0);
    for (const [key, wanted, code] of [
      [999, suite, "INVALID_HANDLE"],
      [keyIn(keys, { usage: Usage.EXPORT }), suite, "NOT_PERMITTED"],
      [good, jpakeSuite, "INVALID_ARGUMENT"],
      // This one is refused only after the operation has copied it.
      [zero, jpakeSuite, "INVALID_ARGUMENT"],
    ])
      for (const abortsFirst of [false, true]) {
        const operation = new PakeOperation(keys);
        const before = held;
        throws(() => operation.setup(key, wanted), code);
        assert.is(held, before);
        if (abortsFirst) operation.abort();
        operation.setup(good, suite);
        assert.ok(held > before);
        operation.setRole(PakeRole.CLIENT);
        assert.is(operation.output(KEY_SHARE).length, 65);
      }
  });

  test("a failed setup leaves an active operation as it was, at every step", () => {
    const sides = [0, 1].map((index) => open(MODELS.matter, index));
    for (const [from, step] of [
      [0, KEY_SHARE],
      [1, KEY_SHARE],
      [1, CONFIRM],
      [0, CONFIRM],
    ]) {
      for (const { keys, operation } of sides) throws(() => operation.setup(keyIn(keys, {}, 2), suite), "BAD_STATE");
      sides[1 - from].operation.input(step, sides[from].operation.output(step));
    }
    const [a, b] = sides.map(({ keys, operation }) => keys.exportKey(operation.getSharedKey(SHARED)));
    assert.equal(a, b);
  });

  test("any other error, on an inactive operation too, leaves one that only abort clears", () => {
    const bytes = utf8("x");
    for (const [call, code] of [
      [(operation) => operation.setRole(PakeRole.CLIENT), "BAD_STATE"],
      [(operation) => operation.setUser(new Uint8Array(1025)), "INVALID_ARGUMENT"],
      [(operation) => operation.setPeer(null), "INVALID_ARGUMENT"],
      [(operation) => operation.setContext("text"), "INVALID_ARGUMENT"],
      [(operation) => operation.output(ZK_PROOF), "INVALID_ARGUMENT"],
      [(operation) => operation.output(CONFIRM), "BAD_STATE"],
      [(operation) => operation.input(CONFIRM, bytes), "BAD_STATE"],
      [(operation) => operation.input(KEY_SHARE, bytes), "INVALID_ARGUMENT"],
      [(operation) => operation.getSharedKey(SHARED), "BAD_STATE"],
    ])
      for (const isActive of [true, false]) {
        const { keys, operation } = open(MODELS.matter, 1);
        if (!isActive) operation.abort();
        throws(() => call(operation), isActive ? code : "BAD_STATE");
        for (let again = 0; again < 2; again++) throws(() => operation.setup(keyIn(keys), suite), "BAD_STATE");
        throws(() => operation.setUser(bytes), "BAD_STATE", /abort/);
        operation.abort();
        operation.setup(keyIn(keys), suite);
      }
  });
});

describe("the protocols' own rules", (test) => {
  function jpakePair(random) {
    const sides = [0, 1].map((index) => open(MODELS.jpake, index, { random }));
    const sent = [];
    for (const [from, round] of [
      [0, "one"],
      [1, "one"],
      [1, "server two"],
      [0, "client two"],
    ]) {
      sent.push(outputThreadRound(sides[from].operation, round).finish());
      inputThreadRound(sides[1 - from].operation, round, sent.at(-1)).finish();
    }
    return { sides, sent };
  }

  test("J-PAKE must be asked for an unconfirmed key, and that can only derive or MAC", () => {
    throws(() => jpake(), "NOT_SUPPORTED", /confirmed: false/);
    const [a, b] = jpakePair().sides;
    throws(() => a.operation.getSharedKey({ type: KeyType.RAW_DATA }), "INVALID_ARGUMENT", /not uniform/);
    assert.is(b.keys.getKeyAttributes(b.operation.getSharedKey({ type: KeyType.HMAC })).bits, 8 * 65);
    throws(() => open(MODELS.jpake, 0).operation.setContext(utf8("x")), "BAD_STATE");
  });

  test("J-PAKE pairs when a proof has 31 bytes, and refuses an altered one at its input", () => {
    const random = seeded("short proof");
    let rounds;
    do rounds = jpakePair(random.fill);
    while (rounds.sent.every(({ length }) => [330, 168, 165].includes(length)));
    const [a, b] = rounds.sides.map(({ keys, operation }) => hex(keys.exportKey(operation.getSharedKey(SHARED))));
    assert.is(a, b);

    const [prover, verifier] = [0, 1].map((index) => open(MODELS.jpake, index).operation);
    for (const step of [KEY_SHARE, ZK_PUBLIC]) verifier.input(step, prover.output(step));
    throws(() => verifier.input(ZK_PROOF, prover.output(ZK_PROOF).reverse()), "INVALID_SIGNATURE");
  });

  test("SPAKE2+ on edwards25519 refuses a share outside the subgroup", () => {
    const share = ed25519.Point.fromBytes(open(MODELS.edwards, 0).operation.output(KEY_SHARE));
    const shifted = share.add(ed25519.Point.fromHex(ED25519_TORSION_SUBGROUP[1])).toBytes();
    throws(() => open(MODELS.edwards, 1).operation.input(KEY_SHARE, shifted), "INVALID_ARGUMENT", /subgroup/);
  });

  test("symmetric CPace refuses its own share, and settings after its first step", () => {
    const { operation } = open(MODELS.symmetric, 0);
    operation.setSessionId(utf8("id"));
    throws(() => operation.input(KEY_SHARE, operation.output(KEY_SHARE)), "INVALID_ARGUMENT", /own/);
    const late = open(MODELS.symmetric, 0).operation;
    late.step();
    throws(() => late.setContext(utf8("late")), "BAD_STATE", /first step/);
  });

  test("an unconfirmed key comes before confirmation, if it is asked for", () => {
    const model = {
      ...MODELS.matter,
      suite: spake2p({ curve: "p256", hash: "sha256", mac: "hmac", confirmed: false }),
    };
    const [client, server] = [open(model, 0), open(model, 1)];
    server.operation.input(KEY_SHARE, client.operation.output(KEY_SHARE));
    client.operation.input(KEY_SHARE, server.operation.output(KEY_SHARE));
    const [a, b] = [client, server].map(({ keys, operation }) =>
      keys.exportKey(operation.getSharedKey({ type: KeyType.AES, usage: Usage.EXPORT })),
    );
    assert.equal(a, b);
  });
});
