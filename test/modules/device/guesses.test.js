// A guess is a Pake2: with it a peer can tell whether its code was right.
import * as assert from "uvu/assert";
import { acceptRekeying, KeyStore, rekey, sendMessage } from "../../../dist/modules/index.js";
import { attemptsIn } from "../../../dist/modules/device/gate/guess-limits.js";
import { chooseSuite } from "../../../dist/tools/build/suites.js";
import { FlashModel } from "../../support/flash-model.js";
import { overGatt } from "../../support/gatt.js";
import { describe, hex, rejects, seeded } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { SUITES } from "../../support/suites.js";
import { OPCODE, opcodeOf, PASSCODE, WRONG } from "../../support/world.js";

const guessesIn = (packets) => new Set(packets.filter((bytes) => opcodeOf(bytes) === OPCODE.pake2).map(hex)).size;
const withModel = (seed, suite) =>
  quickWorld({ seed, suite, flash: new FlashModel(seeded(seed), { blockSize: 4096 }) });
const storedAttempts = ({ host, flash }) => attemptsIn(new KeyStore(host, flash.clone()));
const silentAfterPake1 = ({ to, opcode }) =>
  to === "device" && ![OPCODE.request, OPCODE.pake1].includes(opcode) ? [] : [1];

const TACTICS = {
  aborting: (world) => world.pair(WRONG).catch(() => {}),
  async "going silent"(world) {
    world.route = silentAfterPake1;
    world.start(WRONG);
    await world.clock.advance(11_000);
  },
  async interleaving(world) {
    world.route = () => [world.random.below(400), world.random.below(12_000)];
    for (let i = 0; i < 3; i++) world.start(WRONG);
    await world.clock.advance(6000);
  },
  async "killing the device at its confirmation"(world) {
    let confirmed = false;
    world.route = ({ opcode }) => {
      confirmed ||= opcode === OPCODE.pake2;
      return [1];
    };
    world.start(WRONG).catch(() => (confirmed = true));
    await world.clock.runUntil(() => confirmed);
    world.flash.reboot();
    world.boot();
  },
  async "cutting the power while it counts"(world) {
    world.flash.fuse = world.random.below(20);
    await world.pair(WRONG).catch(() => {});
    world.flash.reboot();
    world.boot();
  },
};
TACTICS["a mix of them"] = (world) => world.random.pick(Object.values(TACTICS).slice(0, 5))(world);

describe("guesses", (test) => {
  for (const [name, tactic] of Object.entries(TACTICS))
    test(`${name} yields at most 20 between unlocks`, async () => {
      const world = withModel(name);
      for (let unlocks = 0; unlocks < 2; unlocks++) {
        for (let round = 0; round < 120; round++) await tactic(world);
        await world.clock.advance(90_000);
        const guesses = guessesIn(world.sent.splice(0).map(({ bytes }) => bytes));
        assert.ok(guesses > 10 && guesses <= 20 && world.device.locked, `${guesses} guesses`);
        world.device.unlock();
      }
    });

  for (const name of SUITES)
    test(`${name} has each guess in flash before it answers, and yields at most 20 to every tactic in turn`, async () => {
      const world = withModel(name, chooseSuite(name).suite);
      const guesses = new Set();
      const late = [];
      const push = world.sent.push.bind(world.sent);
      world.sent.push = (packet) => {
        if (packet.opcode === OPCODE.pake2 && guesses.add(hex(packet.bytes)).size > storedAttempts(world))
          late.push(guesses.size);
        return push(packet);
      };
      const tactics = Object.values(TACTICS).slice(0, 5);
      for (let round = 0; round < 200 && !world.device.locked; round++) await tactics[round % 5](world);
      for (const tactic of tactics) await tactic(world);
      await world.clock.advance(90_000);
      assert.equal(late, []);
      assert.ok(guesses.size > 10 && guesses.size <= 20, `${guesses.size} guesses`);
      world.route = () => [1];
      await rejects(world.pair(), "LOCKED");
    });

  for (const name of SUITES)
    test(`${name} gives no session for a wrong last message`, async () => {
      const world = quickWorld({ suite: chooseSuite(name).suite });
      const last = name === "jpake-p256" ? OPCODE.pake5 : OPCODE.pake3;
      world.route = ({ opcode, bytes }) => {
        if (opcode === last) bytes[bytes.length - 2] ^= 1;
        return [1];
      };
      await rejects(world.pair(), "REFUSED");
      assert.equal([world.eventsNamed("session-opened"), world.device.attempts], [[], 1]);
      assert.is(world.eventsNamed("handshake-failed")[0].code, "WRONG_CODE");
    });

  test("the successes of others leave a stranger 100 in all, across restarts and re-keying, until an unlock or a reset", async () => {
    const world = quickWorld({ device: { services: [acceptRekeying()] } });
    for (const clear of ["unlock", "forgetOwner", "unlock"]) {
      let failures = 0;
      for (let visit = 0; visit < 8 && !world.device.locked; visit++) {
        for (let i = 0; i < 17; i++)
          if ((await world.pair(WRONG).catch(({ code }) => code)) === "WRONG_CODE") failures++;
        if (world.device.locked) break;
        assert.is(world.device.attempts, 17);
        const session = await world.pair();
        assert.is(world.device.attempts, 0);
        if (visit === 1) await world.clock.settle(rekey(session, PASSCODE));
        session.close();
        await world.clock.advance(5);
        world.boot();
      }
      assert.equal([failures, world.device.attempts, world.events.at(-1).event], [100, 15, "locked"]);
      world.boot();
      await rejects(world.pair(), "LOCKED");
      world.device[clear]();
    }
  });

  test("successes count for nothing, and the last allowed attempt can be one", async () => {
    const world = quickWorld();
    for (let visit = 0; visit < 110; visit++) await world.pairAndClose();
    for (let i = 0; i < 19; i++) await rejects(world.pair(WRONG), "WRONG_CODE");
    await world.pairAndClose();
    assert.equal([world.device.attempts, world.device.locked], [0, false]);
  });

  test("reconnecting over Bluetooth yields 20", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    const sent = [];
    const send = gatt.peripheral.send.bind(gatt.peripheral);
    gatt.peripheral.send = (bytes, peer) => {
      sent.push(bytes);
      send(bytes, peer);
      if (opcodeOf(bytes) === OPCODE.pake2) gatt.disconnect();
    };
    for (let round = 0; round < 30; round++) await gatt.pair(WRONG).catch(() => world.clock.advance(100));
    assert.is(guessesIn(sent), 20);
    await rejects(gatt.pair(PASSCODE), "LOCKED");
  });

  test("requests that yield no guess write nothing, locked or not", async () => {
    const world = withModel("wear");
    // Opening the window makes the log ready for a count.
    await world.clock.advance(100);
    const spoilPake1 = (packet) => {
      if (packet.opcode === OPCODE.pake1) packet.bytes[packet.bytes.length - 2]++;
      return [1];
    };
    for (const [route, locked] of [
      [({ opcode }) => (opcode === OPCODE.pake1 ? [] : [1])],
      [spoilPake1],
      [() => [1], true],
    ]) {
      world.route = route;
      while (locked && !world.device.locked) await world.pair(WRONG).catch(() => {});
      const before = world.flash.operations;
      for (let round = 0; round < 40; round++) await world.pair(WRONG).catch(() => world.clock.advance(11_000));
      assert.is(world.flash.operations, before);
    }
  });

  test("strangers' packets cannot end a session", async () => {
    const world = quickWorld();
    const session = await world.pair();
    await world.clock.settle(sendMessage(session, "first"));
    const overheard = world.sent.map(({ bytes }) => bytes);
    for (let round = 0; round < 1500; round++) {
      const bytes = world.random.pick(overheard).slice();
      if (round % 3) bytes[world.random.below(bytes.length)] ^= 1 << world.random.below(8);
      world.inject(bytes, world.random.pick(["stranger", "commissioner1"]));
      if (round % 50 === 0) world.start(WRONG);
      await world.clock.advance(100);
    }
    await world.clock.settle(sendMessage(session, "second"));
    assert.equal([world.messages, world.eventsNamed("session-closed")], [["first", "second"], []]);
  });
});
