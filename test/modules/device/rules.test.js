// The device's rules, on a virtual clock.
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { KeyStore, sendMessage } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { P256 } from "../../../dist/modules/pake/spake2p-matter.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { describe, hex, rejects } from "../../support/harness.js";
import { OPCODE, PASSCODE, World, WRONG } from "../../support/world.js";
import { setCounts } from "../../support/counts.js";

const toDevice = ({ to }) => to.startsWith("device");
const storedAttempts = (world) => new KeyStore(world.host, world.flash).log.state.counts[0];

/** Swaps the payload of the commissioner's message with that opcode. */
function replacePayload(world, opcode, change) {
  world.route = (packet) => {
    const start = packet.bytes[16] & 2 ? 26 : 22;
    if (toDevice(packet) && packet.opcode === opcode)
      packet.bytes = new Uint8Array([...packet.bytes.subarray(0, start), ...change(packet.bytes.subarray(start))]);
    return [1];
  };
}

async function pairsAgain(world) {
  world.route = () => [1];
  await world.pairAndClose();
  assert.is(world.device.attempts, 0);
}

describe("handshake", (test) => {
  test("counts the attempt in flash before its confirmation leaves, and clears it on success", async () => {
    const world = new World();
    const stored = [];
    world.route = ({ opcode }) => {
      if (opcode === OPCODE.pake2) stored.push(storedAttempts(world));
      return [1];
    };
    await world.pairAndClose();
    assert.equal([...stored, storedAttempts(world)], [1, 0]);
    assert.equal(
      world.events.map(({ event }) => event),
      ["window-opened", "handshake-started", "session-opened", "session-closed"],
    );
  });

  test("a device that computes for 5 s acknowledges first, and a second Pake1 costs nothing", async () => {
    let computations = 0;
    const { p256: group } = nobleDriver.primitives;
    function multiply(...args) {
      const job = group.multiply(...args);
      if (!args[3] || world.sent.some(({ opcode }) => opcode === OPCODE.pake2)) return job;
      computations++;
      const step = () => {
        world.clock.time += 560;
        return job.step();
      };
      return { ...job, step };
    }
    const world = new World({
      drivers: [{ name: "slow", primitives: { ...nobleDriver.primitives, p256: { ...group, multiply } } }],
    });
    const stored = [];
    world.route = ({ opcode }) => {
      if (opcode === OPCODE.pake2) stored.push(storedAttempts(world));
      return opcode === OPCODE.pake1 ? [1, 1, 2000] : [1];
    };
    await world.pairAndClose();
    const fromPake1 = world.sent.slice(world.sent.findIndex(({ opcode }) => opcode === OPCODE.pake1));
    const [pake1, first] = fromPake1;
    assert.equal([first.from, first.opcode, first.time - pake1.time], ["device", OPCODE.ack, 1]);
    assert.ok(fromPake1.find(({ opcode }) => opcode === OPCODE.pake2).time - pake1.time >= 5000);
    assert.equal([computations, stored], [1, [1]]);
  });

  test("a wrong code, then the right one at once", async () => {
    const world = new World();
    await rejects(world.pair(WRONG), "WRONG_CODE");
    assert.equal(
      world.eventsNamed("handshake-failed").map(({ code, attempts }) => [code, attempts]),
      [["WRONG_CODE", 1]],
    );
    await pairsAgain(world);
    assert.ok(world.clock.time < 100);
  });

  for (const last of ["request", "pake1", "pake3"])
    test(`a commissioner that vanishes after ${last} gives way after 10 s`, async () => {
      const world = new World();
      let gone = false;
      world.route = ({ from, opcode }) => {
        if (from !== "commissioner1") return [1];
        const delays = gone ? [] : [1];
        gone ||= opcode === OPCODE[last];
        return delays;
      };
      world.start();
      await world.clock.advance(1000);
      await rejects(world.pair(), "BUSY", /in (9|10) s/);
      await world.clock.advance(9100);
      await world.pairAndClose();
      assert.is(world.device.attempts, 0);
    });

  test("20 wrong codes lock it, across a restart, until it is unlocked", async () => {
    const world = new World();
    for (let attempt = 0; attempt < 20; attempt++) await rejects(world.pair(WRONG), "WRONG_CODE");
    assert.is(world.eventsNamed("locked").length, 1);
    await rejects(world.pair(), "LOCKED");
    world.boot();
    await rejects(world.pair(), "LOCKED");
    world.device.unlock();
    await pairsAgain(world);
  });

  test("the right code still works as the twentieth attempt", async () => {
    const world = new World();
    setCounts(world.device.keys, 19);
    await pairsAgain(world);
  });

  test("one wrong code for a name with several addresses costs one attempt", async () => {
    const world = new World();
    const peers = ["nowhere", "device#2", "device#3", "device"];
    await rejects(world.pair(WRONG, { peers }), "WRONG_CODE");
    await world.clock.advance(30_000);
    assert.equal([world.device.attempts, world.eventsNamed("handshake-started").length], [1, 1]);
    await world.pairAndClose(PASSCODE, { peers });
  });

  test("the window opens and closes by time, and closing it spares a session", async () => {
    const world = new World({ window: 0 });
    await rejects(world.pair(), "WINDOW_CLOSED");
    world.device.openWindow(60);
    const session = await world.pair();
    await world.clock.advance(60_000);
    await world.clock.settle(sendMessage(session, "still here"));
    session.close();
    await rejects(world.pair(), "WINDOW_CLOSED");
    assert.equal(world.messages, ["still here"]);
  });

  test("retransmits with Matter's backoff, then gives up", async () => {
    const world = new World();
    world.route = () => [];
    await rejects(world.pair(), "NO_ANSWER", /5 tries/);
    const times = [...world.sent.map(({ time }) => time), world.clock.time];
    assert.is(new Set(world.sent.map(({ bytes }) => hex(bytes))).size, 1);
    [1, 1, 1.6, 2.56, 4.096].forEach((factor, i) => {
      const ratio = (times[i + 1] - times[i]) / (550 * factor);
      assert.ok(ratio > 0.999 && ratio < 1.251, `wait ${i} is ${ratio} times the base`);
    });
  });

  test("survives the loss of each packet in turn", async () => {
    for (let lost = 0; lost < 13; lost++) {
      const world = new World();
      world.route = () => (world.sent.length - 1 === lost ? [] : [1]);
      await world.clock.settle(sendMessage(await world.pair(), "once"));
      assert.equal(world.messages, ["once"]);
    }
  });

  test("a late copy of a request starts nothing, and a closed device leaves no timer", async () => {
    const world = new World();
    await world.pairAndClose();
    await world.pairAndClose();
    world.inject(world.sent[0].bytes, "commissioner1");
    await world.clock.advance(5);
    assert.is(world.eventsNamed("handshake-started").length, 2);
    world.device.close();
    assert.equal(world.clock.timers, []);
  });
});

describe("bad handshake input", (test) => {
  const offCurve = Uint8Array.from(P256.M, (byte, i) => (i === 64 ? byte ^ 1 : byte));
  const cases = {
    "a point off the curve": [OPCODE.pake1, () => encodeTlv([offCurve])],
    "the point at infinity": [OPCODE.pake1, () => encodeTlv([new Uint8Array(1)])],
    "a point of zeros": [OPCODE.pake1, () => encodeTlv([new Uint8Array(65)])],
    "a truncated Pake1": [OPCODE.pake1, (payload) => payload.subarray(0, 40)],
    "an empty Pake1": [OPCODE.pake1, () => []],
    "a truncated request": [OPCODE.request, (payload) => payload.subarray(0, 20)],
    "the id of no owner": [OPCODE.request, () => encodeTlv([new Uint8Array(32), 1, 7, false]), 0, /status 13\/2/],
    "a wrong confirmation": [OPCODE.pake3, () => encodeTlv([new Uint8Array(32)]), 1],
    "a short confirmation": [OPCODE.pake3, () => encodeTlv([new Uint8Array(31)]), 1],
  };
  for (const [name, [opcode, change, attempts = 0, status = /status 1\/2/]] of Object.entries(cases))
    test(`${name} ends in a status report, and the device goes on`, async () => {
      const world = new World();
      replacePayload(world, opcode, change);
      await rejects(world.pair(), "REFUSED", status);
      assert.equal([world.device.attempts, world.eventsNamed("session-opened").length], [attempts, 0]);
      await pairsAgain(world);
    });

  test("a share that unmasks to infinity is a guess, and is counted", async () => {
    const world = new World();
    const w0 = BigInt(`0x${hex(world.device.keys.slot(1).material.subarray(0, 32))}`);
    replacePayload(world, OPCODE.pake1, () => encodeTlv([p256.Point.fromBytes(P256.M).multiply(w0).toBytes(false)]));
    await rejects(world.pair(), "REFUSED");
    assert.is(storedAttempts(world), 1);
    await pairsAgain(world);
  });

  test("Pake3 in place of Pake1 ends the handshake", async () => {
    const world = new World();
    world.route = (packet) => {
      if (packet.opcode === OPCODE.pake1) packet.bytes[17] = OPCODE.pake3;
      return [1];
    };
    await rejects(world.pair(), "REFUSED");
    assert.match(world.eventsNamed("handshake-failed")[0].reason, /out of order/);
    await pairsAgain(world);
  });

  test("an altered request breaks the confirmation", async () => {
    const world = new World();
    replacePayload(world, OPCODE.request, (payload) => [...payload.subarray(0, -1), 0x24, 9, 0, 0x18]);
    await rejects(world.pair(), "WRONG_CODE");
  });

  test("oversized, cut and stray packets are dropped without an answer", async () => {
    const other = new World({ seed: 2 });
    await other.pairAndClose();
    const [request, ...rest] = other.sent.filter(toDevice).map(({ bytes }) => bytes);
    const world = new World();
    const cut = Array.from({ length: 22 }, (_, size) => request.subarray(0, size));
    for (const bytes of [...rest, ...cut, new Uint8Array([...request, ...new Uint8Array(1300)])])
      await world.deliver(bytes);
    await world.clock.advance(1000);
    assert.equal(world.sent, []);
    await pairsAgain(world);
  });

  test("the commissioner refuses a device's bad point and bad parameters", async () => {
    const changes = [
      [OPCODE.pake2, (bytes) => (bytes[40] ^= 1), /curve/],
      [OPCODE.response, (bytes) => (bytes[Buffer.from(bytes).indexOf("2501e803", "hex") + 3] = 0), /1000 to 100000/],
    ];
    for (const [opcode, change, pattern] of changes) {
      const world = new World();
      world.route = (packet) => {
        if (packet.opcode === opcode) change(packet.bytes);
        return [1];
      };
      await rejects(world.pair(), "PROTOCOL_ERROR", pattern);
    }
  });
});
