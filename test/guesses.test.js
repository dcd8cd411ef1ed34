// A guess is a Pake2: with it a peer can tell whether its code was right.
import * as assert from "uvu/assert";
import { sendMessage } from "../dist/modules/index.js";
import { FlashModel } from "./support/flash-model.js";
import { overGatt } from "./support/gatt.js";
import { describe, hex, rejects, seeded } from "./support/harness.js";
import { quickWorld } from "./support/quick.js";
import { OPCODE, opcodeOf, PASSCODE, WRONG } from "./support/world.js";

const guessesIn = (packets) => new Set(packets.filter((bytes) => opcodeOf(bytes) === OPCODE.pake2).map(hex)).size;
const withModel = (seed) => quickWorld({ seed, flash: new FlashModel(seeded(seed), { blockSize: 4096 }) });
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
    world.route = ({ opcode }) => ((confirmed ||= opcode === OPCODE.pake2), [1]);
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

  test("reconnecting over Bluetooth yields 20", async () => {
    const world = quickWorld();
    const gatt = overGatt(world, 247);
    const sent = [];
    const send = gatt.peripheral.send.bind(gatt.peripheral);
    gatt.peripheral.send = (bytes, peer) => (
      sent.push(bytes),
      send(bytes, peer),
      opcodeOf(bytes) === OPCODE.pake2 && gatt.disconnect()
    );
    for (let round = 0; round < 30; round++) await gatt.pair(WRONG).catch(() => world.clock.advance(100));
    assert.is(guessesIn(sent), 20);
    await rejects(gatt.pair(PASSCODE), "LOCKED");
  });

  test("requests that yield no guess write nothing, locked or not", async () => {
    const world = withModel("wear");
    const spoilPake1 = (packet) => (packet.opcode === OPCODE.pake1 && packet.bytes[packet.bytes.length - 2]++, [1]);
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
