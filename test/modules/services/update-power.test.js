// The power is cut, and the link broken, at every step of an update. On Node, with the simulator's own slots.
import * as assert from "uvu/assert";
import { describe, hex, rejects } from "../../support/harness.js";
import { payloadOf, SECTOR, updateTo, updateWorld } from "../../support/updates.js";

async function ownedWorld() {
  const world = updateWorld({ window: 0 });
  world.device.openWindow();
  await world.own();
  return world;
}

describe("a power cut", (test) => {
  test("at any step leaves one whole firmware, a true report, and an update that can be finished", async () => {
    const world = await ownedWorld();
    const { storage } = world;
    const keys = hex(world.flash.image);
    let version = 2;
    // The second update is the first that has an older firmware to overwrite.
    await world.install(updateTo(version++));
    storage.steps = [];
    await world.install(updateTo(version++));
    const { steps } = storage;
    assert.equal([...new Set(steps)], ["read", "dropped", "erase", "write", "NEW", "PENDING_VERIFY", "VALID"]);

    const outcomes = new Set();
    for (const [index, step] of steps.entries()) {
      // A read changes nothing, so the first and the last of a run stand for all.
      if (step === "read" && steps[index - 1] === step && steps[index + 1] === step) continue;
      for (const when of { read: ["after"], write: ["amid"], erase: ["amid", "after"] }[step] ?? ["before", "after"]) {
        const name = `${when} step ${index}, ${step}`;
        const [file, restarts] = [updateTo(version), world.restarts.length];
        storage.steps = [];
        storage.cutAt = (_, number) => {
          storage.checkWhole();
          return number === index ? when : undefined;
        };
        const outcome = await world.install(file).catch((error) => error);
        storage.checkWhole();
        assert.ok(world.restarts.slice(restarts).includes(`cut at ${step}`), name);
        assert.is((outcome.firmware ?? outcome).version, world.running.version, `${name}: ${outcome.message}`);
        assert.is(world.running.version, outcome instanceof Error ? version - 1 : version, name);
        outcomes.add(outcome.code ?? "confirmed");
        if (outcome instanceof Error) await world.install(file);
        assert.equal([world.running.version, world.running.isOnTrial], [version++, false], name);
      }
    }
    assert.equal([...outcomes].sort(), ["ROLLED_BACK", "confirmed"]);
    assert.is(hex(world.flash.image), keys, "nothing was written to the key store");
  });

  test("during the rollback itself still brings the old firmware back", async () => {
    for (const when of ["before", "after"]) {
      const world = await ownedWorld();
      world.hangs = (version) => version === 2;
      world.storage.cutAt = (step) => (step === "ABORTED" && world.storage.count(step) === 1 ? when : undefined);
      const { firmware } = await rejects(world.install(updateTo(2)), "ROLLED_BACK");
      assert.equal([firmware.version, world.restarts.at(-1)], [1, "cut at ABORTED"]);
    }
  });

  test("at each try to mark the slot ends after three, with the version that runs", async () => {
    const world = await ownedWorld();
    world.storage.cutAt = (step) => (step === "NEW" ? "before" : undefined);
    const { firmware } = await rejects(world.install(updateTo(2)), "BAD_STATE", /runs version 1, not 2/);
    assert.equal([firmware.version, world.restarts.length], [1, 3]);
  });

  test("costs less than two sectors, even past the first message of digests", async () => {
    const world = await ownedWorld();
    const size = 70 * SECTOR;
    const cutWrite = 4 * 67 + 3;
    world.storage.cutAt = (step) => (step === "write" && world.storage.count(step) === cutWrite ? "amid" : undefined);
    await world.install(updateTo(2, { size }));
    assert.equal(
      world.eventsNamed("update-started").map(({ offset }) => offset / SECTOR),
      [0, 66],
    );
    assert.is(world.storage.count("erase"), 72);
    world.storage.checkWhole((version) => payloadOf(version, size));
  });
});

describe("a broken link", (test) => {
  test("at every third packet in turn delays the update, and no more", async () => {
    const world = await ownedWorld();
    const { route } = world;
    let version = 2;
    for (let lost = 12, isPast = false; !isPast; lost += 3) {
      const start = world.sent.length;
      let until;
      world.route = (packet) => {
        if (world.sent.length - start === lost) until = world.clock.time + 17_000;
        return world.clock.time < until ? [] : route(packet);
      };
      const firmware = await world.install(updateTo(version, { size: SECTOR + 700 }));
      isPast = until === undefined;
      await world.clock.advance(20_000);
      assert.equal([firmware.version, world.running.version], [version, version++]);
      assert.not.ok(world.running.isOnTrial);
    }
    assert.ok(version > 10, `only ${version - 2} updates came through`);
  });

  test("that stays broken says how far it came, and a later run goes on from there", async () => {
    const world = await ownedWorld();
    const { route } = world;
    const file = updateTo(2, { size: 6 * SECTOR });
    world.route = (packet) => (world.storage.count("write") > 17 ? [] : route(packet));
    await rejects(world.install(file), "NO_ANSWER", /stopped after 1\d{4} of 24576 bytes[^]*untouched/);
    world.route = route;
    const sectors = Math.floor(world.storage.count("write") / 4);
    const positions = [];
    await world.install(file, { onProgress: (position) => positions.push(position) });
    assert.is(positions[0], (sectors - 1) * SECTOR);
  });

  test("does not take an update up again that was cancelled during the new handshake, or before the start", async () => {
    const world = await ownedWorld();
    const signal = { aborted: false };
    let sessions = 0;
    world.storage.cutAt = (step) => (step === "write" && world.storage.count(step) === 2 ? "after" : undefined);
    async function reconnect() {
      const session = await world.startOwner(world.key);
      signal.aborted = ++sessions > 0;
      return session;
    }
    await rejects(world.install(updateTo(2), { signal, reconnect }), "CLOSED", /stopped after.*cancelled/);
    await rejects(world.install(updateTo(2), { signal }), "CLOSED", /cancelled/);
    assert.equal([sessions, world.eventsNamed("update-started").length, world.running.version], [1, 1, 1]);
  });

  test("leaves nothing that another file could take for its own", async () => {
    const world = await ownedWorld();
    const signal = { aborted: false };
    world.storage.cutAt = (step) => {
      signal.aborted = world.storage.count(step) === 9;
      return signal.aborted ? "after" : undefined;
    };
    await rejects(world.install(updateTo(2), { signal }), "NO_ANSWER");
    world.storage.cutAt = () => undefined;
    await world.install(updateTo(3));
    assert.is(world.eventsNamed("update-started")[1].offset, 0);
    world.storage.checkWhole();
  });
});
