// What ends a handshake or a session, who may hold the device, and what a failing app or flash can do to it.
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import {
  acceptRekeying,
  connectBle,
  encodeManualCode,
  joinLinks,
  KeyStore,
  KeyType,
  PakeError,
  provision,
  rekey,
  sendMessage,
  Usage,
} from "../../../dist/modules/index.js";
import { attemptsIn } from "../../../dist/modules/device/gate/guess-limits.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { chooseSuite } from "../../../dist/tools/build/suites.js";
import { overGatt } from "../../support/gatt.js";
import { describe, rejects, throws, utf8 } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { quickWorld } from "../../support/quick.js";
import { OPCODE, PASSCODE, WRONG } from "../../support/world.js";
import { Task } from "../../../dist/modules/support/task.js";
import { proven } from "../../support/attempts.js";

const NEW = 24681357;
const outcomeOf = (world, promise) =>
  world.clock.settle(promise).then(
    () => "session",
    ({ code }) => code,
  );

/** Runs the clock for so many turns of the event loop, or until the device has opened that many sessions. */
async function runTurns(world, turns, sessions = 1) {
  let turn = 0;
  const opened = () => world.eventsNamed("session-opened").length >= sessions;
  await world.clock.runUntil(() => turn++ === turns || opened());
  return opened();
}

/** A world that knows how many secret buffers are not yet wiped. */
function watchingSecrets(options) {
  const world = quickWorld(options);
  const { memory } = nobleDriver.primitives;
  const live = new Set();
  const counting = {
    allocate(size) {
      const secret = memory.allocate(size);
      live.add(secret);
      return secret;
    },
    release(secret) {
      live.delete(secret);
      memory.release(secret);
    },
  };
  world.host.drivers = [{ name: "counting", primitives: { memory: counting } }, ...world.host.drivers];
  world.boot();
  return { world, live };
}

describe("a handshake under way", (test) => {
  const CHANGES = {
    "closing the window": ({ device }) => device.closeWindow(),
    "a reset": ({ device }) => device.forgetOwner(),
    "closing the device": ({ device }) => device.close(),
    "provisioning anew": ({ device, suite }) =>
      provision(device.keys, { passcode: NEW, salt: new Uint8Array(32), suite, replace: true }),
  };
  for (const name of ["matter", "jpake-p256", "cpace-x25519"])
    for (const [change, make] of Object.entries(CHANGES))
      test(`${name}: ${change} at any turn leaves it no session`, async () => {
        const { suite } = chooseSuite(name);
        let turns = 0;
        for (; ; turns++) {
          const world = quickWorld({ suite });
          await world.clock.advance(1);
          const pairing = world.start();
          if (await runTurns(world, turns)) break;
          if (!world.eventsNamed("handshake-started").length) continue;
          make(world);
          if (change !== "provisioning anew") assert.is(world.eventsNamed("handshake-failed").length, 1, "at once");
          assert.is.not(await outcomeOf(world, pairing), "session", `turn ${turns}`);
          assert.equal([world.eventsNamed("session-opened"), world.eventsNamed("error")], [[], []]);
        }
        assert.ok(turns > 15);
      });

  test("with the old code cannot win against a re-key that succeeded, however the two are timed", async () => {
    const outcomes = new Set();
    for (let turns = 0; turns < 12; turns++) {
      const world = quickWorld({ device: { services: [acceptRekeying()] } });
      const owner = await world.pair();
      await world.clock.advance(11_000);
      const held = {};
      world.route = (packet) => {
        const name = packet.opcode === OPCODE.pake3 ? "pake3" : packet.from === "commissioner1" && "rekey";
        if (name) held[name] ??= packet;
        return name ? [] : [1];
      };
      const stranger = world.start();
      await world.clock.runUntil(() => held.pake3);
      const rekeying = rekey(owner, NEW);
      rekeying.catch(() => {});
      await world.clock.runUntil(() => held.rekey);
      world.route = () => [1];
      const order = turns < 4 ? [held.rekey, held.pake3] : [held.pake3, held.rekey];
      world.inject(order[0].bytes, order[0].from);
      await runTurns(world, turns < 4 ? turns : turns - 4, 2);
      world.inject(order[1].bytes, order[1].from);
      const rekeyed = (await outcomeOf(world, rekeying)) === "session";
      const entered = (await outcomeOf(world, stranger)) === "session";
      assert.is(entered, !rekeyed, `turn ${turns}`);
      await world.clock.advance(11_000);
      await world.pair(rekeyed ? NEW : PASSCODE);
      outcomes.add(rekeyed);
    }
    assert.is(outcomes.size, 2);
  });

  test("with the old code gets no session while a re-key waits for the flash", async () => {
    const world = quickWorld({ device: { services: [acceptRekeying()] } });
    const { gate, keys } = world.device.parts;
    const owner = await world.pair();
    await world.clock.advance(11_000);
    const stranger = gate.admit({ address: "another protocol", end() {} });
    proven(world.device, stranger);
    const { log } = keys;
    const { save } = log;
    let isWaiting = false;
    log.save = (steps) => {
      isWaiting = true;
      return save.call(log, steps);
    };
    const rekeying = rekey(owner, NEW);
    await world.clock.runUntil(() => isWaiting);
    throws(() => new Task(gate.opening(stranger, assert.unreachable)).finish(), "CLOSED", /changed/);
    await world.clock.settle(rekeying);
    assert.is(gate.handshake, undefined);
  });

  test("can be ended from any event's handler, and nothing is left of it", async () => {
    for (const at of ["handshake-started", "session-opened"])
      for (const action of ["forgetOwner", "close"]) {
        const seen = [];
        const onEvent = ({ event }) => {
          seen.push(event);
          if (event === at) world.device[action]();
        };
        const { world, live } = watchingSecrets({ device: { onEvent } });
        const session = await world.pair().catch(() => undefined);
        await world.clock.advance(100);
        assert.ok(!session || session.closed);
        world.device.close();
        assert.equal([live.size, seen.includes("error")], [0, false]);
      }
  });

  test("ends after 60 seconds, however its peer keeps it alive", async () => {
    const world = quickWorld();
    world.route = ({ opcode }) => (opcode === OPCODE.pake1 ? [] : [1]);
    world.start();
    await world.clock.advance(400);
    world.receivers.delete("commissioner1");
    await world.clock.advance(59_000);
    assert.equal(world.eventsNamed("handshake-failed"), []);
    await world.clock.advance(1000);
    assert.match(world.eventsNamed("handshake-failed")[0].reason, "60 seconds");
  });

  test("that fails at no cost in attempts is rate-limited, until an unlock", async () => {
    const world = quickWorld();
    world.route = ({ opcode, bytes }) => {
      if (opcode === OPCODE.pake1) bytes[bytes.length - 2]++;
      return [1];
    };
    const codes = [];
    for (let round = 0; round < 50; round++) codes.push(await outcomeOf(world, world.start(WRONG)));
    assert.equal(codes, [...Array(32).fill("REFUSED"), ...Array(18).fill("BUSY")]);
    await world.clock.advance(2000);
    await rejects(world.pair(), "REFUSED");
    await rejects(world.pair(), "BUSY", /again in 2 s/);
    world.route = () => [1];
    world.device.unlock();
    await world.pair();
  });
});

describe("an open session", (test) => {
  const ENDINGS = {
    "its commissioner": (_, session) => session.close(),
    "a reset": (world) => world.device.forgetOwner(),
    "five idle minutes": (world) => world.clock.advance(300_000),
    async "a newer one"(world) {
      await world.clock.advance(11_000);
      world.device.openWindow();
      await world.pairAndClose();
    },
  };
  for (const [name, end] of Object.entries(ENDINGS))
    test(`is ended by ${name}: its services close, and both sides wipe its keys`, async () => {
      let open = 0;
      const service = () => {
        open++;
        return { endpoints: {}, close: () => open-- };
      };
      const { world, live } = watchingSecrets({ device: { services: [service] } });
      const session = await world.pair();
      world.device.closeWindow();
      assert.is(open, 1);
      await end(world, session);
      await world.clock.advance(100);
      assert.ok(session.closed);
      assert.is((await session.ended).code, "CLOSED");
      world.device.closeWindow();
      for (const id of [1, 2]) world.device.keys.purgeKey(id);
      assert.equal([open, live.size], [0, 0]);
    });

  test("closing the device wipes every key in memory, volatile ones too", async () => {
    const { world, live } = watchingSecrets();
    const { keys } = world.device;
    const attributes = { type: KeyType.RAW_DATA, usage: Usage.EXPORT };
    const volatile = keys.importKey(attributes, utf8("volatile"));
    keys.exportKey(keys.importKey({ ...attributes, id: 16 }, utf8("stored")));
    await world.pair();
    world.device.close();
    await world.clock.advance(100);
    assert.is(live.size, 0);
    throws(() => keys.exportKey(volatile), "INVALID_HANDLE");
  });

  test("an endpoint that ends it still has its answer sent", async () => {
    const reset = () => {
      world.device.forgetOwner();
      return utf8("done");
    };
    const world = quickWorld({ device: { endpoints: { reset } } });
    const session = await world.pair();
    assert.equal(await world.clock.settle(session.call("reset")), utf8("done"));
    await world.clock.settle(session.ended);
  });

  test("an endpoint at work keeps others out, but not for ever", async () => {
    const world = quickWorld({ device: { endpoints: { hang: () => new Promise(() => {}) } } });
    (await world.pair()).call("hang").catch(() => {});
    await world.clock.advance(30_000);
    world.route = ({ from }) => (from === "commissioner1" ? [] : [1]);
    await rejects(world.pair(), "BUSY");
    await world.clock.advance(31_000);
    await world.pair();
  });

  for (const copied of ["device", "commissioner1"])
    test(`goes on although copies of all that goes to the ${copied} arrive first, from many addresses`, async () => {
      const world = quickWorld();
      const session = await world.pair();
      await world.clock.advance(1000);
      world.route = ({ to, bytes }) => {
        if (to === copied) for (let i = 0; i < 3; i++) world.inject(bytes, `stranger${world.random.below(99)}`, to);
        return [5];
      };
      const { time } = world.clock;
      for (let i = 0; i < 10; i++) await world.clock.settle(sendMessage(session, String(i)));
      assert.is(world.messages.join(""), "0123456789");
      assert.ok(world.clock.time - time <= 100, "nothing had to be sent twice");
    });

  test("a copy does no harm to a handshake either, or to a commissioner that has moved", async () => {
    const world = quickWorld();
    let address = "commissioner1";
    world.route = ({ from, to, bytes }) => {
      if (from === "commissioner1") {
        world.inject(bytes, "stranger");
        world.clock.set(() => world.inject(bytes, address), 5);
      } else if (to === address) world.clock.set(() => world.inject(bytes, "device", "commissioner1"), 5);
      return [];
    };
    const session = await world.pair();
    await world.clock.settle(sendMessage(session, "here"));
    address = "elsewhere";
    await world.clock.settle(sendMessage(session, "there"));
    assert.equal(world.messages, ["here", "there"]);
  });

  for (const name of ["matter", "cpace-p256"])
    test(`${name}: a manual code, which has no vendor id, works on a maker's device`, async () => {
      const provisioning = { vendorId: 0x131b, discriminator: 0 };
      const world = quickWorld({ suite: chooseSuite(name).suite, provisioning });
      for (const vendorId of [undefined, 0x131b]) {
        const session = await world.pair(encodeManualCode({ passcode: PASSCODE, shortDiscriminator: 0 }), { vendorId });
        await world.clock.settle(sendMessage(session, "hello"));
        await world.clock.advance(11_000);
      }
      assert.is(world.messages.length, 2);
    });
});

describe("the Bluetooth connection", (test) => {
  /** How long a central that sends this every few seconds keeps it. */
  async function heldFor(world, gatt, send) {
    const link = await world.clock.settle(gatt.connect());
    link.listen(
      () => {},
      () => {},
    );
    const { time } = world.clock;
    for (let second = 0; gatt.connection && second < 1000; second++) {
      send(link, second);
      await world.clock.advance(1000);
    }
    return Math.round((world.clock.time - time) / 1000);
  }
  const junk = (link) => link.send(Uint8Array.of(0), link.peers[0]);

  test("is not held by junk, or by one handshake after another", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    assert.is(await heldFor(world, gatt, junk), 62);
    const again = (link, second) => second % 12 || world.start(WRONG, { link: { ...link, close() {} } });
    assert.is(await heldFor(world, gatt, again), 62);
    assert.ok(world.device.attempts > 3);
  });

  test("is dropped soon after the window closes", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    const held = await heldFor(world, gatt, (link, second) => (second === 5 ? world.device.closeWindow() : junk(link)));
    assert.is(held, 8);
  });

  for (const joined of [false, true])
    test(`is held by a session for as long as that lasts${joined ? ", behind joinLinks" : ""}`, async () => {
      const world = quickWorld();
      const gatt = overGatt(world, 247);
      if (joined) world.deviceOptions.link = joinLinks(world.link("device"), gatt.peripheral);
      world.boot();
      const link = await world.clock.settle(gatt.connect());
      const session = await world.pair(PASSCODE, { link: { ...link, close() {} } });
      world.device.closeWindow();
      for (let i = 0; i < 3; i++) {
        await world.clock.advance(290_000);
        await world.clock.settle(sendMessage(session, "still here"));
      }
      world.device.forgetOwner();
      for (let second = 0; second < 3; second++) {
        junk(link);
        await world.clock.advance(1000);
      }
      assert.not.ok(gatt.connection);
    });

  test("outlasts a handshake's limit behind a wrapper that knows only the first release's Link", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    const inner = new gatt.peripheral.constructor(world.clock, gatt.server);
    const names = ["listen", "send", "close", "isReliable", "advertise"];
    world.deviceOptions.link = Object.fromEntries(names.map((name) => [name, inner[name].bind(inner)]));
    gatt.peripheral = inner;
    world.boot();
    const session = await gatt.pair();
    await world.clock.advance(290_000);
    await world.clock.settle(sendMessage(session, "still here"));
  });

  test("has its server closed once, also if the peer leaves while the device says goodbye", async () => {
    for (const leaves of [false, true]) {
      const world = quickWorld();
      const gatt = overGatt(world, 247);
      let closings = 0;
      gatt.server.close = () => closings++;
      await gatt.pair();
      world.device.close();
      if (leaves) gatt.peripheral.onDisconnect();
      await world.clock.advance(100);
      assert.is(closings, 1);
    }
  });

  test("is tried three times, if connectBle is given a way to open it", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    let tries = 0;
    const failing = (error) => async () => {
      tries++;
      throw error;
    };
    await rejects(world.clock.settle(connectBle(world.clock, failing(new PakeError("CLOSED", "lost")))), "CLOSED");
    await rejects(
      world.clock.settle(connectBle(world.clock, failing(new PakeError("WRONG_CODE", "no")))),
      "WRONG_CODE",
    );
    assert.is(tries, 3 + 1);
    const open = async () => {
      if (++tries === 5) throw new Error("GATT error 133");
      gatt.breakAt = tries === 6 ? 1 : Infinity;
      return gatt.client();
    };
    await world.pair(PASSCODE, { link: await world.clock.settle(connectBle(world.clock, open)) });
    assert.is(tries, 7);
  });
});

describe("a device's flash", (test) => {
  for (const [name, fill] of Object.entries({
    zeros: () => 0,
    ones: () => 0xff,
    noise: (at) => (at * 197) ^ (at >> 3),
  }))
    test(`with any block lost to ${name} lets it start, keeps its owner and attempts, and tells the app`, async () => {
      const first = ownableWorld();
      const key = await first.own();
      await rejects(first.pair(WRONG), "WRONG_CODE");
      let reports = 0;
      for (let block = 0; block < first.flash.blockCount; block++) {
        const image = first.flash.image.map((byte, at) => (at >> 12 === block ? fill(at) : byte));
        const world = ownableWorld({ flash: new MemoryFlash(image), provisioning: undefined });
        assert.is(world.device.attempts, 1);
        await world.leave(await world.connect(key));
        world.device.forgetOwner();
        await world.pair();
        assert.equal(world.eventsNamed("error"), []);
        if (world.eventsNamed("storage-damaged").length) reports++;
      }
      assert.ok(reports >= 2, "each of the two copies is missed");
    });

  test("that fails does not keep the button from opening the window", async () => {
    const world = quickWorld();
    await rejects(world.pair(WRONG), "WRONG_CODE");
    const press = async () => {
      world.device.closeWindow();
      world.events.length = 0;
      world.device.shortPress();
      await world.clock.advance(10);
      const names = world.events.map(({ event }) => event).filter((name) => name !== "storage-damaged");
      return [...names, world.device.attempts];
    };
    world.flash.write = () => assert.unreachable("the flash is broken");
    assert.equal(await press(), ["error", "window-opened", 1]);
    delete world.flash.write;
    assert.equal(await press(), ["unlocked", "window-opened", 0]);
  });

  test("keeps its own keys from the app", async () => {
    const world = quickWorld();
    const { keys } = world.device;
    throws(() => keys.destroyKey(1), "NOT_PERMITTED");
    throws(() => keys.importKey({ id: 3, type: KeyType.RAW_DATA }, utf8("x")), "NOT_PERMITTED");
    await world.pair();
  });

  test("has each guess before the answer also when counting it moves the log", async () => {
    const world = quickWorld();
    const { log } = world.device.keys;
    const stored = [];
    world.route = ({ opcode }) => {
      if (opcode === OPCODE.pake2) stored.push(attemptsIn(new KeyStore(world.host, world.flash)));
      return [0];
    };
    const { sequence } = log.state;
    // No pause is long enough for the log to move by itself.
    while (log.state.sequence < sequence + 2) {
      await world.pairAndClose();
      if (log.state.sequence > sequence) await rejects(world.pair(WRONG), "WRONG_CODE");
      world.device.unlock();
    }
    assert.equal(new Set(stored), new Set([1]));
  });
});

describe("what throws", (test) => {
  const fail = (what) => () => {
    throw new Error(what);
  };
  const errorsIn = (events) => events.filter(({ event }) => event === "error").map(({ error }) => error.message);

  test("in a service as it starts or closes is an event, and the other services work", async () => {
    const services = [
      fail("start"),
      () => ({ endpoints: {}, close: fail("close") }),
      () => ({ endpoints: { echo: (data) => data } }),
    ];
    const world = quickWorld({ device: { services } });
    for (let round = 0; round < 2; round++) {
      const session = await world.pair();
      assert.equal(await world.clock.settle(session.call("echo", utf8("x"))), utf8("x"));
      session.close();
      await world.clock.advance(5);
    }
    assert.equal(errorsIn(world.events), ["start", "close", "start", "close"]);
  });

  test("in onEvent or the link's advertise does not stop the device", async () => {
    const events = [];
    const onEvent = (event) => {
      events.push(event);
      throw new Error(event.event);
    };
    const world = quickWorld({ device: { onEvent } });
    world.deviceOptions.link = { ...world.link("device"), advertise: fail("advertise") };
    events.length = 0;
    world.boot(1);
    await world.pairAndClose();
    await world.clock.advance(2000);
    assert.equal(errorsIn(events), [
      "advertise",
      "window-opened",
      "handshake-started",
      "session-opened",
      "session-closed",
      "advertise",
      "window-closed",
    ]);
  });

  test("in the host's randomness, at any draw, costs at most that session", async () => {
    for (let draw = 0; draw < 8; draw++) {
      const world = quickWorld();
      const { random } = world.host;
      let left = draw;
      world.deviceOptions = {
        host: { ...world.host, random: (bytes) => (left-- ? random(bytes) : fail("entropy")()) },
      };
      world.boot();
      await world.pairAndClose().catch(() => {});
      await world.clock.advance(11_000);
      left = -1;
      await world.clock.settle(sendMessage(await world.pair(), "after"));
    }
  });

  test("in the flash tests no guess, and leaves the device starting and its button working", async () => {
    const flash = new MemoryFlash();
    const world = quickWorld({ flash, device: { services: [acceptRekeying()] } });
    const session = await world.pair();
    await world.clock.settle(rekey(session, NEW));
    Object.assign(flash, { write: fail("write"), erase: fail("erase") });
    await rejects(
      world.clock.settle(
        session.call("pake.rekey", encodeTlv([1000, new Uint8Array(16), world.device.keys.slot(1).material])),
      ),
      "REFUSED",
    );
    world.boot();
    world.sent.length = 0;
    await rejects(world.pair(NEW), "REFUSED");
    assert.not.ok(world.sent.some(({ opcode }) => opcode === OPCODE.pake2));
    delete flash.write;
    delete flash.erase;
    world.device.forgetOwner();
    await world.pair();
  });

  test("as the owner's code cannot be read leaves no code working until a reset", async () => {
    const world = quickWorld({ device: { services: [acceptRekeying()] } });
    await world.clock.settle(rekey(await world.pair(), NEW));
    const verifier = Buffer.from(world.device.keys.slot(3).material.subarray(0, 32));
    const { image } = world.flash;
    for (let at; (at = Buffer.from(image).indexOf(verifier)) >= 0;) image.fill(0x55, at, at + 32);
    world.events.length = 0;
    world.boot();
    for (const code of [PASSCODE, NEW]) await rejects(world.pair(code), "REFUSED");
    assert.is(world.eventsNamed("error")[0].error.code, "DATA_CORRUPT");
    world.device.forgetOwner();
    await world.pair();
  });
});
