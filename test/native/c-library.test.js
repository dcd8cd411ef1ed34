// SPAKE2+ in C, under AddressSanitizer: against the published vectors, our TypeScript and matter.js, and its refusals.
import { spawn } from "node:child_process";
import { createHash, pbkdf2Sync } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Spake2p } from "@matter/general";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { nodeHost } from "../../dist/hosts/node/index.js";
import { KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, spake2pMatter, Usage } from "../../dist/modules/psa.js";
import { spake2p } from "../../dist/modules/spake2p.js";
import { filesIn } from "../../dist/tools/build/cache.js";
import { run, STRICT } from "../../dist/tools/build/compiler.js";
import { cachedObjects } from "../../dist/tools/build/objects.js";
import { desktopToolchain } from "../../dist/tools/build/simulator.js";
import { ROOT, runCommand } from "../support/cli.js";
import { bytes, describe, hex, needs, scratch, seeded, utf8, vectors } from "../support/harness.js";
import { matterCrypto } from "../support/matter.js";

// The headers' numbers. A compiled program holds them, so they must never change.
const [RFC9383, MATTER, SHARE, CONFIRM, PROVER, VERIFIER] = [1, 2, 3, 4, 5, 6];
const FAULT = {
  OUTPUT_TOO_SMALL: -1,
  BAD_POINT: -2,
  BAD_SCALAR: -3,
  INFINITY: -4,
  BAD_KEY: -5,
  BAD_LENGTH: -8,
  NOT_AUTHENTIC: -9,
  BAD_ITERATIONS: -10,
  ENDED: -12,
  NOT_SUPPORTED: -14,
  OUT_OF_ORDER: -15,
};

const { BASE, Fn, Fp } = p256.Point;
const M = p256.Point.fromHex("02886e2f97ace46e55ba9dd7242579f2993b64e16ef3dcab95afd497333d8fa12f");
const N = p256.Point.fromHex("03d8bbd6c639c62937b04d997f38c3770719c629d7014d49a24b4f98baa1292b49");
const wide = (value) => value.toString(16).padStart(64, "0");
const scalarFrom = (data) => Fn.create(BigInt(`0x${hex(data)}`));
const keysOf = (w0, w1) => ({
  [PROVER]: wide(w0) + wide(w1),
  [VERIFIER]: wide(w0) + BASE.multiply(w1).toHex(false),
});
const passwordOf = (passcode) => hex(Uint32Array.of(passcode).buffer);

async function buildShell() {
  const [toolchain, program] = [desktopToolchain(), join(scratch(), "shell")];
  const sanitize = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
  const sources = [`${ROOT}test/native/spake2p-shell.c`, ...filesIn(["native/kernels", "native/spake2p"], ".c")];
  const headers = ["include", "kernels", "spake2p"].map((name) => `${ROOT}native/${name}`);
  const objects = await cachedObjects(toolchain, [...STRICT, "-O1", "-g", ...sanitize], headers, sources);
  await run(toolchain.compiler, [...sanitize, ...objects, "-o", program]);
  return program;
}

let program;
let shell;
let answers;

function describeInC(title, ...rest) {
  const define = rest.pop();
  describe(title, needs.compiler, ...rest, (test) => {
    test.before(async () => {
      program ??= await buildShell();
      shell = spawn(program, { stdio: ["pipe", "pipe", "inherit"] });
      answers = createInterface(shell.stdout)[Symbol.asyncIterator]();
    });
    test.after(async () => {
      shell.stdin.end();
      if (shell.exitCode === null) await once(shell, "exit");
    });
    define(test);
  });
}

/** Calls xsp_spake2p_NAME. Bytes go and come as hex. */
async function call(name, ...args) {
  shell.stdin.write(`${[name, ...args.map((each) => (typeof each === "number" ? each : `=${each}`))].join(" ")}\n`);
  const { value } = await answers.next();
  assert.ok(value, `${name} crashed`);
  const [status, wiped, buffer] = value.split(" ");
  return { status: Number(status), isWiped: wiped === "1", buffer };
}

async function must(...args) {
  const { status, buffer } = await call(...args);
  assert.ok(status >= 0, `${args[0]} gave ${status}`);
  return buffer.slice(0, 2 * status);
}

async function refuses(fault, ...args) {
  const { status, isWiped, buffer } = await call(...args);
  assert.is(status, FAULT[fault], args.join(" "));
  assert.ok(isWiped, `${args[0]} left something behind`);
  assert.match(buffer, /^0*$/);
}

/** The C as one side, with the calls that `inTypeScript` has. */
async function inC(schedule, key, random, context) {
  await must("setup", schedule, key, random);
  if (context) await must("set_context", ...context);
  return {
    output: (step) => must("output", step, 80),
    input: async (step, data) => assert.is((await call("input", step, data)).status, data.length / 2),
    async key() {
      const { status, isWiped, buffer } = await call("shared_key", 32);
      assert.ok(status > 0 && isWiped);
      return buffer.slice(0, 2 * status);
    },
  };
}

function inTypeScript(schedule, role, key, [context, prover, verifier]) {
  const suite = schedule === MATTER ? spake2pMatter : spake2p({ curve: "p256", hash: "sha256", mac: "hmac" });
  const keys = new KeyStore(nodeHost);
  const operation = new PakeOperation(keys);
  const type = role === PROVER ? KeyType.SPAKE2P_KEY_PAIR_SECP_R1 : KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1;
  operation.setup(keys.importKey({ type, usage: Usage.DERIVE, algorithm: suite.algorithm }, bytes(key)), suite);
  operation.setRole(role === PROVER ? PakeRole.CLIENT : PakeRole.SERVER);
  const [user, peer] = role === PROVER ? [prover, verifier] : [verifier, prover];
  if (user) operation.setUser(bytes(user));
  if (peer) operation.setPeer(bytes(peer));
  if (context) operation.setContext(bytes(context));
  const STEPS = { [SHARE]: PakeStep.KEY_SHARE, [CONFIRM]: PakeStep.CONFIRM };
  return {
    output: (step) => hex(operation.output(STEPS[step])),
    input: (step, data) => operation.input(STEPS[step], bytes(data)),
    key: () => hex(keys.exportKey(operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT }))),
  };
}

/** A side that says and expects what a record has. */
function recorded(role, { shareP, shareV, confirmP, confirmV, shared }) {
  const sides = [
    { [SHARE]: shareP, [CONFIRM]: confirmP },
    { [SHARE]: shareV, [CONFIRM]: confirmV },
  ];
  const [own, peer] = role === PROVER ? sides : sides.reverse();
  return { output: (step) => own[step], input: (step, data) => assert.is(data, peer[step]), key: () => shared };
}

async function agree(prover, verifier) {
  await verifier.input(SHARE, await prover.output(SHARE));
  await prover.input(SHARE, await verifier.output(SHARE));
  await prover.input(CONFIRM, await verifier.output(CONFIRM));
  await verifier.input(CONFIRM, await prover.output(CONFIRM));
  assert.is(await prover.key(), await verifier.key());
}

async function followsInBothRoles(schedule, record) {
  const { w0, w1, L, x, y, context } = record;
  await agree(await inC(schedule, w0 + w1, x, context), recorded(VERIFIER, record));
  await agree(recorded(PROVER, record), await inC(schedule, w0 + L, y, context));
}

async function register(role, password, salt, iterations) {
  await must("register_start", role, iterations, password, salt);
  const { status, isWiped, buffer } = await call("register_step", 97);
  assert.ok(status > 0 && isWiped);
  return buffer.slice(0, 2 * status);
}

/** A whole handshake as matter.js works it out. */
async function byMatterJs(w0, w1, x, y, context) {
  const [prover, verifier] = [x, y].map((scalar) => new Spake2p(matterCrypto, context, scalar, w0));
  const [X, Y, L] = [prover.computeX(), verifier.computeY(), BASE.multiply(w1).toBytes(false)];
  const { Ke, hAY } = await prover.computeSecretAndVerifiersFromY(w1, X, Y);
  const { hBX } = await verifier.computeSecretAndVerifiersFromX(L, X, Y);
  return {
    ...{ w0: wide(w0), w1: wide(w1), L: hex(L), x: wide(x), y: wide(y), context: [hex(context), "", ""] },
    ...{ shareP: hex(X), shareV: hex(Y), confirmP: hex(hAY), confirmV: hex(hBX), shared: hex(Ke) },
  };
}

// For the refusals. It is awaited before the first suite, as uvu runs suites together if an await lies between them.
const W0 = 0xc0ffeen;
const RUN = await byMatterJs(W0, 0xbeefn, 0x1234n, 0x5678n, utf8("refusals"));

describeInC("SPAKE2+ in C, and the published vectors", needs.vectors, (test) => {
  const contextOf = (v) => [v.context, v.idProver, v.idVerifier];

  test("RFC 9383", async () => {
    const v = vectors("spake2plus-rfc9383.json").find(({ name }) => name === "P256-SHA256-HKDF-SHA256-HMAC-SHA256");
    await followsInBothRoles(RFC9383, { ...v, context: contextOf(v), shared: v.K_shared });
  });

  test("draft 01", async () => {
    for (const v of vectors("spake2plus-matter.json", "handshake")) {
      const messages = { shareP: v.X, shareV: v.Y, confirmP: v.cA, confirmV: v.cB, shared: v.Ke };
      await followsInBothRoles(MATTER, { ...v, ...messages, context: contextOf(v) });
    }
  });

  test("Matter's verifiers", async () => {
    for (const v of vectors("spake2plus-matter.json", "verifier"))
      assert.is(await register(VERIFIER, passwordOf(v.passcode), v.salt, v.iterations), v.verifier);
  });

  test("Matter's responders", async () => {
    for (const v of vectors("spake2plus-matter.json", "pase_responder")) {
      const hashed = bytes(hex(utf8("CHIP PAKE V1 Commissioning")) + v.pbkdfParamRequest + v.pbkdfParamResponse);
      const verifier = await inC(MATTER, v.verifier, v.y, [createHash("sha256").update(hashed).digest("hex"), "", ""]);
      await verifier.input(SHARE, v.X);
      assert.equal([await verifier.output(SHARE), await verifier.output(CONFIRM)], [v.Y, v.cB]);
    }
  });
});

describeInC("SPAKE2+ in C, and others", (test) => {
  const random = seeded("c-library");
  const anyScalar = () => scalarFrom(random.bytes(40));

  for (const [name, schedule] of Object.entries({ RFC9383, MATTER }))
    test(`agrees with our TypeScript in both roles, on the schedule ${name}`, async () => {
      for (let round = 0; round < 8; round++) {
        const keys = keysOf(anyScalar(), anyScalar());
        const context = [1024, 70, 70].map((most) => hex(random.bytes(round && random.below(most + 1))));
        const ours = (role) => inC(schedule, keys[role], hex(random.bytes(32 + random.below(97))), round && context);
        await agree(await ours(PROVER), inTypeScript(schedule, VERIFIER, keys[VERIFIER], context));
        await agree(inTypeScript(schedule, PROVER, keys[PROVER], context), await ours(VERIFIER));
      }
    });

  test("agrees with matter.js in both roles, also on the smallest and largest scalars", async () => {
    const edges = [1n, 2n, Fn.ORDER - 1n, Fn.ORDER - 2n, 1n << 64n, 1n << 255n];
    for (let round = 0; round < 24; round++) {
      const [w0, w1, x, y] = Array.from({ length: 4 }, () => (random.below(2) ? random.pick(edges) : anyScalar()));
      await followsInBothRoles(MATTER, await byMatterJs(w0, w1, x, y, random.bytes(32)));
    }
  });

  test("reduces all of its randomness to the scalar", async () => {
    for (const size of [32, 33, 40, 128]) {
      const wideRandom = random.bytes(size).fill(0xff, 0, 8);
      const prover = await inC(MATTER, keysOf(1n, 1n)[PROVER], hex(wideRandom));
      assert.is(await prover.output(SHARE), BASE.multiply(scalarFrom(wideRandom)).add(M).toHex(false));
    }
  });

  test("registers as matter.js does, and any password as node:crypto does", async () => {
    const salt = random.bytes(32);
    const { w0, w1 } = await Spake2p.computeW0W1(matterCrypto, { iterations: 1000, salt }, 20202021);
    for (const role of [PROVER, VERIFIER]) {
      assert.is(await register(role, passwordOf(20202021), hex(salt), 1000), keysOf(w0, w1)[role]);
      for (const size of [0, 1, 64, 65, 300]) {
        const [password, iterations] = [random.bytes(size), 1 + random.below(100)];
        const stretched = pbkdf2Sync(password, salt, iterations, 80, "sha256");
        const keys = keysOf(scalarFrom(stretched.subarray(0, 40)), scalarFrom(stretched.subarray(40)));
        assert.is(await register(role, hex(password), hex(salt), iterations), keys[role]);
      }
    }
  });

  test("has the M and N that their generator prints", async () => {
    const { stdout } = await runCommand(process.execPath, [`${ROOT}dist/tools/generate/spake2p-points.js`]);
    assert.is(readFileSync(`${ROOT}native/spake2p/xsp_spake2p_points.c`, "utf8"), stdout);
  });
});

const SIDES = {
  prover: {
    setup: [MATTER, RUN.w0 + RUN.w1, RUN.x],
    peerMask: N.multiply(W0),
    calls: [
      ["output", SHARE, 65],
      ["input", SHARE, RUN.shareV],
      ["input", CONFIRM, RUN.confirmV],
      ["output", CONFIRM, 32],
      ["shared_key", 16],
    ],
  },
  verifier: {
    setup: [MATTER, RUN.w0 + RUN.L, RUN.y],
    peerMask: M.multiply(W0),
    calls: [
      ["input", SHARE, RUN.shareP],
      ["output", SHARE, 65],
      ["output", CONFIRM, 32],
      ["input", CONFIRM, RUN.confirmP],
      ["shared_key", 16],
    ],
  },
};

function flipped(text, at) {
  const data = bytes(text);
  data[at] ^= 1 << (at % 8);
  return hex(data);
}

for (const [role, { setup, peerMask, calls }] of Object.entries(SIDES))
  describeInC(`what the ${role} in C refuses`, (test) => {
    const turnOf = (name, step) => calls.findIndex((each) => each[0] === name && each[1] === step);
    async function reach(turn, context = RUN.context) {
      await inC(...setup, context);
      for (const each of calls.slice(0, turn)) await must(...each);
    }

    test("every call but the next, and so a key before both confirmations", async () => {
      const strays = [
        ["set_context", "", "", ""],
        ["output", MATTER, 65],
        ["input", 0, RUN.shareP],
      ];
      for (const [turn, next] of calls.entries())
        for (const other of [...calls, ...strays].filter((each) => each !== next)) {
          await reach(turn);
          await refuses("OUT_OF_ORDER", ...other);
          await refuses("ENDED", ...next);
        }
    });

    test("every call after the key", async () => {
      await reach(calls.length);
      for (const each of [...calls, ["set_context", "", "", ""]]) await refuses("ENDED", ...each);
    });

    test("another call, or another share, in the middle of long work", async () => {
      for (const [turn, [name, ...args]] of calls.slice(0, 2).entries()) {
        const otherShares = name === "input" ? [BASE.toHex(false), ""].map((share) => [name, SHARE, share]) : [];
        for (const other of [calls[turn + 1], ["set_context", "", "", ""], ...otherShares]) {
          await reach(turn, null);
          assert.is((await call(`${name}!`, ...args)).status, 0);
          await refuses("OUT_OF_ORDER", ...other);
        }
      }
    });

    test("a first context that comes after a share", async () => {
      await reach(1, null);
      await refuses("OUT_OF_ORDER", "set_context", ...RUN.context);
    });

    test("a share that is no point on the curve, or that unmasks to infinity", async () => {
      const [turn, good] = [turnOf("input", SHARE), BASE.toHex(false)];
      const unreduced = `04${wide(Fp.ORDER)}${wide(p256.Point.fromHex(`02${wide(0n)}`).y)}`;
      const misshapen = ["", "00", BASE.toHex(true), good.slice(0, -2), `${good}00`, `07${good.slice(2)}`];
      for (const share of [...misshapen, "04".padEnd(130, "0"), flipped(good, 1), flipped(good, 64), unreduced]) {
        await reach(turn);
        await refuses("BAD_POINT", "input", SHARE, share);
      }
      await reach(turn);
      await refuses("INFINITY", "input", SHARE, peerMask.toHex(false));
    });

    test("a confirmation with a wrong byte or size, its own, or one for another context", async () => {
      const turn = turnOf("input", CONFIRM);
      const right = calls[turn][2];
      const own = right === RUN.confirmP ? RUN.confirmV : RUN.confirmP;
      for (const wrong of [own, ...Array.from({ length: 32 }, (_, at) => flipped(right, at))]) {
        await reach(turn);
        await refuses("NOT_AUTHENTIC", "input", CONFIRM, wrong);
      }
      for (const wrong of ["", right.slice(0, -2), `${right}00`]) {
        await reach(turn);
        await refuses("BAD_LENGTH", "input", CONFIRM, wrong);
      }
      for (const context of [null, [RUN.context[0], "00", ""], [RUN.context[0], "", "00"]]) {
        await reach(turn, context);
        await refuses("NOT_AUTHENTIC", "input", CONFIRM, right);
      }
    });

    test("an output that is one byte too small", async () => {
      for (const [turn, each] of calls.entries()) {
        if (each[0] === "input") continue;
        await reach(turn);
        await refuses("OUTPUT_TOO_SMALL", ...each.slice(0, -1), each.at(-1) - 1);
      }
    });

    test("a bad schedule, key or randomness, even over a running handshake", async () => {
      const [, key, random] = setup;
      const outOfRange = [0n, Fn.ORDER, Fn.ORDER + 1n].map(wide);
      const badRests = role === "prover" ? outOfRange : [flipped(RUN.L, 64), "00".repeat(65)];
      const badKeys = [...outOfRange.map((w0) => w0 + key.slice(64)), ...badRests.map((rest) => RUN.w0 + rest)];
      for (const [fault, ...args] of [
        ...[0, SHARE, 256 + MATTER].map((schedule) => ["NOT_SUPPORTED", schedule, key, random]),
        ...["", key.slice(2), `${key}00`, ...badKeys].map((bad) => ["BAD_KEY", MATTER, bad, random]),
        ...[0, 31, 129].map((size) => ["BAD_LENGTH", MATTER, key, "01".repeat(size)]),
        ...["00".repeat(40), wide(Fn.ORDER)].map((zero) => ["BAD_SCALAR", MATTER, key, zero]),
      ]) {
        await reach(1);
        await refuses(fault, "setup", ...args);
      }
    });
  });

describeInC("what registration in C refuses", (test) => {
  test("no iterations, no role, a small output, and a step after the end", async () => {
    await refuses("BAD_ITERATIONS", "register_start", PROVER, 0, "01", "02");
    await refuses("NOT_SUPPORTED", "register_start", MATTER, 1, "01", "02");
    for (const [role, size] of [
      [PROVER, 64],
      [VERIFIER, 97],
    ]) {
      await must("register_start", role, 1, "01", "02");
      await refuses("OUTPUT_TOO_SMALL", "register_step", size - 1);
      await refuses("ENDED", "register_step", size);
    }
  });
});
