// Reads all of the simulator's writable memory from outside, and looks for secrets whose time is over.
import { closeSync, existsSync, openSync, readFileSync, readSync } from "node:fs";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { connectUdp, nodeHost } from "../../../dist/hosts/node/index.js";
import { becomeOwner, commission, connectAsOwner, revokeOwner, sendMessage } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { startDesktop } from "../../../dist/tools/simulator/desktop.js";
import { deviceProgram } from "../../../dist/tools/simulator/device.js";
import { provisioned } from "../../support/cli.js";
import { describe, hex, needs, rejects } from "../../support/harness.js";
import { OPCODE, opcodeOf } from "../../support/world.js";

const [SETTINGS, DRAW] = [1, 99];
const PIECE = 12;

function memoryOf(pid) {
  const file = openSync(`/proc/${pid}/mem`, "r");
  const regions = [...readFileSync(`/proc/${pid}/maps`, "utf8").matchAll(/^(\w+)-(\w+) rw/gm)].map(([, from, to]) => {
    const region = Buffer.alloc(Number(BigInt(`0x${to}`) - BigInt(`0x${from}`)));
    readSync(file, region, 0, region.length, BigInt(`0x${from}`));
    return region;
  });
  closeSync(file);
  return Buffer.concat(regions);
}

/** The names of those of which any 12 bytes are there, in either byte order. */
function found(pid, secrets) {
  const memory = memoryOf(pid);
  const pieces = (bytes) => Array.from({ length: bytes.length - PIECE + 1 }, (_, at) => bytes.subarray(at, at + PIECE));
  return Object.keys(secrets).filter((name) =>
    [Buffer.from(secrets[name]), Buffer.from(secrets[name]).reverse()]
      .flatMap(pieces)
      .some((piece) => memory.includes(piece)),
  );
}

/** A commissioner's host that notes what both sides derive: Z and V, and all that goes into and comes out of HKDF. */
function spy(secrets) {
  const { p256: group, "hkdf-sha256": hkdf } = nobleDriver.primitives;
  const note = (name, bytes) => (secrets[`${name} ${Object.keys(secrets).length}`] = bytes.slice());
  const multiply = (output, scalar, point, minus, ...rest) => {
    const job = group.multiply(output, scalar, point, minus, ...rest);
    const step = () => {
      const done = job.step();
      if (done && minus) note("shared point", output);
      return done;
    };
    return { ...job, step };
  };
  const derive = (output, key, ...rest) => {
    hkdf.derive(output, key, ...rest);
    note("key", key);
    note("derived key", output);
    return output.length;
  };
  return {
    ...nodeHost,
    drivers: [{ name: "spy", primitives: { p256: { multiply }, "hkdf-sha256": { derive } } }, nobleDriver],
  };
}

const scalarOf = (draw) =>
  Buffer.from((BigInt(`0x${hex(draw)}`) % p256.Point.Fn.ORDER).toString(16).padStart(64, "0"), "hex");

async function withSpiedDevice(use) {
  const { flash, passcode } = await provisioned();
  // The device tells each scalar that it draws, straight from where it lies.
  const program = deviceProgram({ driver: "native", hasSetupServices: true }).replace(
    "runDevice(board",
    `const { random } = board; board.random = (bytes) => { random(bytes); if (bytes.length === 40) board.call(${DRAW}, bytes); }; $&`,
  );
  const draws = [];
  let onDraw;
  const drawn = (count) =>
    new Promise((resolve) => (onDraw = () => draws.length >= count && setTimeout(resolve, 200))());
  const board = await startDesktop(program, { flash, udp: { host: "127.0.0.1", port: 0 } }, (kind, data) => {
    if (kind === DRAW && draws.push(Buffer.from(data))) onDraw?.();
    return kind === SETTINGS ? "{}" : "";
  });
  try {
    await drawn(1);
    const y = scalarOf(draws[0]);
    const secrets = { "y's draw": draws[0], y };
    assert.ok(found(board.pid, secrets).includes("y"), "the scan finds the scalar while it is prepared");
    const link = await connectUdp(`127.0.0.1:${board.port}`);
    const device = { pid: board.pid, link: () => connectUdp(`127.0.0.1:${board.port}`), draws, drawn };
    await use({ host: spy(secrets), link, code: passcode }, secrets, device);
    // The next scalar is drawn once the device is idle again.
    await drawn(2);
    assert.ok(Object.keys(secrets).length >= 6);
    assert.equal(found(board.pid, secrets), []);
  } finally {
    board.kill();
    await board.ended;
  }
}

describe(
  "secrets in the simulator's memory",
  needs.compiler,
  () => (existsSync("/proc/self/mem") ? undefined : "needs Linux"),
  (test) => {
    test("none is left after a session, and a planted one is found", () =>
      withSpiedDevice(async (options, secrets, { pid }) => {
        const session = await commission(options);
        const planted = Buffer.from("a secret that is planted");
        await sendMessage(session, planted.toString());
        assert.equal(found(pid, { planted }), ["planted"]);
        assert.equal(found(pid, secrets), [Object.keys(secrets).at(-1)], "only the session's keys, while it is open");
        session.close();
      }));

    test("none is left after an owner's return, nor the one prepared for an owner who is then revoked", () =>
      withSpiedDevice(async (options, secrets, { pid, link, draws, drawn }) => {
        const first = await commission(options);
        const key = await becomeOwner(first, { name: "phone", save() {} });
        secrets.w1 = key.secret.subarray(32);
        first.close();
        // One is for the next code, and then one is for the owner.
        await drawn(3);
        secrets["the owner's y"] = scalarOf(draws[2]);
        assert.equal(found(pid, secrets), ["the owner's y"]);
        (await connectAsOwner({ host: options.host, link: await link(), key })).close();
        await drawn(4);
        secrets["the owner's next y"] = scalarOf(draws[3]);
        assert.equal(found(pid, secrets), ["the owner's next y"]);
        const last = await commission({ ...options, link: await link() });
        await revokeOwner(last, key.id);
        last.close();
        await drawn(5);
      }));

    test("none is left after a handshake that fails at its last message", () =>
      withSpiedDevice(({ link, ...options }) => {
        const send = (bytes, peer) =>
          link.send(
            opcodeOf(bytes) === OPCODE.pake3
              ? bytes.map((byte, at) => (at === bytes.length - 2 ? ~byte : byte))
              : bytes,
            peer,
          );
        return rejects(commission({ ...options, link: { ...link, send } }), "REFUSED");
      }));
  },
);
