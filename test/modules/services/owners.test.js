// Owners and invitations, on the virtual clock.
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import {
  becomeOwner,
  connectAsOwner,
  decodeOwnerKey,
  encodeOwnerKey,
  invite,
  listOwners,
  rekey,
  revokeOwner,
} from "../../../dist/modules/commissioner.js";
import { joinLinks } from "../../../dist/modules/device.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { chooseSuite } from "../../../dist/tools/build/suites.js";
import { FlashModel } from "../../support/flash-model.js";
import { overGatt } from "../../support/gatt.js";
import { describe, hex, rejects, seeded, throws } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { quickWorld } from "../../support/quick.js";
import { SUITES } from "../../support/suites.js";
import { OPCODE, PASSCODE, WRONG } from "../../support/world.js";
import { srpBeside } from "../../../dist/modules/device/credential.js";

const NEW = 24681357;
const save = () => {};
const modelled = (seed, options) =>
  ownableWorld({ seed, flash: new FlashModel(seeded(seed), { blockSize: 4096, blockCount: 4 }), ...options });
const forged = (key) => ({ ...key, secret: new Uint8Array(64).fill(7) });
const codeOf = (world, promise) =>
  world.run(promise).then(
    () => "done",
    ({ code }) => code,
  );

async function refused(world, promise, remoteCode, pattern) {
  assert.is((await rejects(world.run(promise), "REFUSED", pattern)).remoteCode, remoteCode);
}

async function lock(world) {
  while (!world.device.locked) await rejects(world.pair(WRONG), "WRONG_CODE");
}

/** The first byte of the service data, after the UUID. */
const windowOpenIn = ({ scanResponse }) => scanResponse[0x21][16] === 0;

describe("an owner", (test) => {
  for (const name of SUITES)
    test(`of a ${name} device returns after a restart, with the window closed, writes nothing, and invites`, async () => {
      const { suite } = chooseSuite(name);
      const world = modelled(name, { suite });
      const key = decodeOwnerKey(encodeOwnerKey(await world.own()));
      world.boot(0);
      const { operations } = world.flash;
      let session = await world.connect(key);
      assert.equal(await world.who(session), { id: 1, name: "phone" });
      assert.is(world.flash.operations, operations);
      if (name !== "matter") {
        await rejects(invite(session), "INVALID_ARGUMENT", name);
        await world.leave(session);
        session = await world.connect(key, { suite });
      }
      const { qrCode } = await world.run(invite(session));
      await world.leave(session);
      assert.is(await world.who(await world.pair(qrCode)), null);
    });

  test("gets in while the device is locked, neither clears nor adds to its attempts, and outlasts a new code", async () => {
    const world = ownableWorld();
    const key = await world.own();
    await lock(world);
    await rejects(world.connect(forged(key)), "UNKNOWN_OWNER");
    const session = await world.connect(key);
    assert.equal([world.device.attempts, world.device.locked], [20, true]);
    await refused(world, invite(session), "LOCKED");
    await world.run(rekey(session, NEW));
    await world.leave(session);
    await world.connect(key);
  });

  test("is named to services and events, from the moment that it is one", async () => {
    const world = ownableWorld();
    let caller;
    world.deviceOptions.services.push((_, given) => ({ endpoints: {}, close: () => (caller = given) }));
    world.boot();
    world.events.length = 0;
    const session = await world.pair();
    assert.is(await world.who(session), null);
    const key = await world.run(becomeOwner(session, { name: "Zoë’s 📱\n", save }));
    await refused(world, becomeOwner(session, { name: "twice", save }), "ALREADY_EXISTS");
    await refused(
      world,
      session.call("pake.owner.add", encodeTlv([2, "twice", world.device.keys.slot(1).material])),
      "ALREADY_EXISTS",
    );
    await world.leave(session);
    assert.equal(caller, { peer: "commissioner1", owner: { id: 1, name: "Zoë’s 📱\n" } });
    await world.leave(await world.connect(key));
    assert.equal(
      world.events.map(({ event, owner }) => `${event} ${owner ?? "-"}`),
      [
        "handshake-started -",
        "session-opened -",
        "owner-added 1",
        "session-closed 1",
        "handshake-started 1",
        "session-opened 1",
        "session-closed 1",
      ],
    );
  });

  test("is one of at most 8, whose ids are not used twice, and whose verifiers leave the flash with them", async () => {
    const world = modelled("eight");
    const keys = [];
    for (let i = 0; i < 8; i++) keys.push(await world.own(String(i).repeat(32)));
    let session = await world.pair();
    const neverSaved = () => assert.unreachable();
    await refused(world, becomeOwner(session, { name: "ninth", save: neverSaved }), "INSUFFICIENT_STORAGE", /8 owners/);
    assert.ok(world.flash.holds(keys[2].secret.subarray(0, 32)));
    assert.not.ok(world.flash.holds(keys[2].secret.subarray(32)), "w1 is the owner's alone");
    await world.run(revokeOwner(session, 3));
    await world.run(revokeOwner(session, 8));
    assert.not.ok(world.flash.holds(keys[2].secret.subarray(0, 32)));
    await refused(world, revokeOwner(session, 3), "DOES_NOT_EXIST", /no owner 3/);
    world.boot();
    keys.push(await world.own("ninth"));
    assert.is(new Set(keys.map(({ deviceId }) => deviceId)).size, 1);
    for (const key of keys) {
      if ([3, 8].includes(key.id)) await rejects(world.connect(key), "UNKNOWN_OWNER");
      else {
        session = await world.connect(key);
        assert.equal(
          await world.run(listOwners(session)),
          [1, 2, 4, 5, 6, 7, 9].map((id) => ({ id, name: keys[id - 1].name, self: id === key.id })),
        );
        await world.leave(session);
      }
    }
    await rejects(world.connect({ ...keys[0], id: 2 }), "UNKNOWN_OWNER");
  });

  test("is refused for a bad name, id, verifier or key", async () => {
    const world = ownableWorld();
    const session = await world.pair();
    for (const name of ["", "é".repeat(17), "\ud800", undefined])
      await rejects(becomeOwner(session, { name, save }), "INVALID_ARGUMENT");
    await rejects(becomeOwner(session, { name: "x" }), "INVALID_ARGUMENT", /save/);
    const verifier = world.device.keys.slot(1).material;
    for (const members of [
      [2, "x", verifier],
      [1, "", verifier],
      [1, "x".repeat(33), verifier],
      [1, Uint8Array.of(0xff), verifier],
      [1, "x", new Uint8Array(97).fill(4)],
    ])
      await rejects(world.run(session.call("pake.owner.add", encodeTlv(members))), "REFUSED");
    await refused(world, invite(session), "NOT_PERMITTED");
    assert.equal(world.device.owners, []);
    await rejects(world.connect({ id: 1 }), "INVALID_ARGUMENT", /deviceId/);
    const key = await world.run(becomeOwner(session, { name: "x", save }));
    await rejects(world.connect(key, { suite: chooseSuite("jpake-p256").suite }), "INVALID_ARGUMENT", /suite matter/);
  });

  test("cannot be had on a device without the service", async () => {
    const key = await ownableWorld().own();
    const world = quickWorld();
    await rejects(world.connect(key), "UNKNOWN_OWNER");
    await rejects(world.clock.settle(becomeOwner(await world.pair(), { name: "x", save })), "NOT_SUPPORTED");
    throws(() => world.device.revokeOwner(1), "DOES_NOT_EXIST");
  });

  test("loses its session when it revokes itself, or the app revokes it, but not for another's revoking", async () => {
    const world = ownableWorld();
    const keys = [await world.own(), await world.own(), await world.own()];
    let session = await world.connect(keys[0]);
    await world.run(revokeOwner(session, 3));
    await world.run(revokeOwner(session, 1));
    await world.run(session.ended);
    session = await world.connect(keys[1]);
    world.device.revokeOwner(2);
    await world.run(session.ended);
    await rejects(world.run(session.call("who")), "CLOSED");
    session = await world.pair();
    await world.run(revokeOwner(session, (await world.run(becomeOwner(session, { name: "brief", save }))).id));
    await world.run(session.ended);
    assert.equal(
      world.eventsNamed("owner-revoked").map(({ owner }) => owner),
      [3, 1, 2, 4],
    );
  });

  for (const [change, admits] of [
    ["revokeOwner", false],
    ["forgetOwner", false],
    ["closeWindow", true],
  ])
    test(`${admits ? "gets its" : "gets no"} session after ${change} at any turn of its handshake`, async () => {
      for (let turns = 0, opened = false; !opened; turns++) {
        const world = ownableWorld();
        const connecting = world.startOwner(await world.own());
        let turn = 0;
        await world.clock.runUntil(() => (opened = world.eventsNamed("session-opened").length > 1) || turn++ === turns);
        world.device[change](1);
        const outcome = await codeOf(
          world,
          connecting.then((session) => session.call("who")),
        );
        assert.is(outcome === "done", admits, `turn ${turns}: ${outcome}`);
        assert.equal(world.eventsNamed("error"), []);
      }
    });

  test("has no endpoint from the turn in which its verifier leaves the flash", async () => {
    const world = ownableWorld();
    const session = await world.connect(await world.own());
    const { gate, keys } = world.device.parts;
    const revoking = revokeOwner(session, 1);
    await world.clock.runUntil(() => !keys.log.has(8));
    throws(() => gate.call(gate.session.peer, "who", new Uint8Array()), "CLOSED", /revoked/);
    await world.run(revoking);
  });

  for (const change of ["forgetOwner", "revokeOwner", "close"])
    test(`that is being stored meets ${change} at any turn, and memory and flash agree`, async () => {
      const first = ownableWorld();
      await first.own();
      const outcomes = new Set();
      for (let turns = 0, done = false; !done; turns++) {
        const world = ownableWorld({ flash: new MemoryFlash(first.flash.image.slice()), provisioning: undefined });
        const session = await world.pair();
        let isSaved = false;
        const owning = becomeOwner(session, { name: "second", save: () => void (isSaved = true) });
        owning.then(
          () => (done = true),
          () => {},
        );
        let turn = 0;
        await world.clock.runUntil(() => done || (isSaved && turn++ === turns));
        const wasDone = done;
        world.device[change](1);
        await codeOf(world, owning);
        done = wasDone;
        const ids = world.device.owners.map(({ id }) => id);
        world.boot();
        assert.equal(
          world.device.owners.map(({ id }) => id),
          ids,
        );
        assert.equal(world.eventsNamed("error"), []);
        outcomes.add(ids.join());
      }
      assert.equal([...outcomes], { forgetOwner: [""], revokeOwner: ["2"], close: ["1", "1,2"] }[change]);
    });

  test("gets no session once the button's reset has begun, which takes many turns", async () => {
    for (let turns = 0, opened = false; !opened; turns++) {
      const world = ownableWorld();
      const key = await world.own();
      const connecting = world.startOwner(key);
      let turn = 0;
      await world.clock.runUntil(() => (opened = world.eventsNamed("session-opened").length > 1) || turn++ === turns);
      world.device.longPress();
      assert.is(world.device.owners.length, 1);
      const calling = connecting.then((session) => session.call("who"));
      assert.is.not(await codeOf(world, calling), "done", `turn ${turns}`);
      await world.clock.advance(10);
      assert.equal([world.device.owners, world.eventsNamed("owner-forgotten").length], [[], 1]);
      assert.equal(world.eventsNamed("error"), []);
    }
  });

  test("is forgotten by a reset, after which the device has another id", async () => {
    const world = ownableWorld();
    const before = await world.own();
    world.device.forgetOwner();
    assert.equal(world.device.owners, []);
    await rejects(world.connect(before), "UNKNOWN_OWNER");
    const after = await world.own();
    assert.ok(after.id === 1 && after.deviceId !== before.deviceId);
    await rejects(world.connect(before), "UNKNOWN_OWNER");
  });

  test("finds its handshake prepared: the device multiplies once after the request", async () => {
    const world = ownableWorld();
    const keys = [await world.own(), await world.own()];
    const { multiply } = world.host.drivers[0].primitives.p256;
    let count = 0;
    const counted = (...args) => {
      count++;
      return multiply(...args);
    };
    const drivers = [{ name: "counting", primitives: { p256: { multiply: counted } } }, ...world.host.drivers];
    world.deviceOptions.host = { ...world.host, drivers };
    world.boot(0);
    const counts = [];
    for (const key of [keys[0], keys[1], keys[1]]) {
      await world.clock.advance(100);
      count = 0;
      const session = await world.connect(key);
      counts.push(count);
      await world.leave(session);
    }
    assert.equal(counts, [1, 3, 1]);
  });
});

describe("becoming an owner leaves a working owner or none", (test) => {
  async function outcome(world, saved, told) {
    world.route = () => [1];
    await world.clock.advance(11_000);
    const works = saved && (await codeOf(world, world.startOwner(saved))) === "done";
    assert.is(world.device.owners.length, works ? 1 : 0);
    assert.ok(works || !told);
    return `${saved ? "saved" : "unsaved"}, ${works ? "stored" : "not stored"}, ${told ? "told" : "untold"}`;
  }

  async function attempt(world, session) {
    let saved;
    const options = {
      name: "phone",
      async save(key) {
        await new Promise((resolve) => world.clock.set(resolve, 50));
        assert.equal(world.device.owners, []);
        saved = key;
      },
    };
    const code = await codeOf(world, becomeOwner(session, options));
    session.close();
    return [saved, code === "done"];
  }

  test("after a break at any packet", async () => {
    const outcomes = new Set();
    for (let packets = 0; packets < 8; packets++) {
      const world = ownableWorld();
      const session = await world.pair();
      await world.clock.advance(1000);
      let left = packets;
      world.route = () => (left-- > 0 ? [1] : []);
      outcomes.add(await outcome(world, ...(await attempt(world, session))));
    }
    assert.equal(
      [...outcomes],
      ["unsaved, not stored, untold", "saved, not stored, untold", "saved, stored, untold", "saved, stored, told"],
    );
  });

  test("if the key cannot be saved", async () => {
    const world = ownableWorld();
    const failing = () => Promise.reject(Object.assign(new Error("disk full"), { code: "ENOSPC" }));
    await rejects(world.run(becomeOwner(await world.pair(), { name: "x", save: failing })), "ENOSPC");
    assert.equal(world.device.owners, []);
  });

  /** From the cut on, nothing that the device sends arrives. */
  function cutAfter(world, writes) {
    world.flash.fuse = writes;
    world.route = ({ from }) => (from === "device" && world.flash.dead ? [] : [1]);
  }

  test("after a power cut at any write", async () => {
    const outcomes = new Set();
    for (let writes = 0, cut = true; cut; writes++) {
      const world = modelled(writes);
      const session = await world.pair();
      cutAfter(world, writes);
      const result = await attempt(world, session);
      cut = world.flash.dead;
      world.flash.reboot();
      world.boot();
      outcomes.add(await outcome(world, ...result));
    }
    assert.equal([...outcomes].sort(), ["saved, not stored, untold", "saved, stored, told", "saved, stored, untold"]);
  });

  test("and so does revoking one, which never harms another", async () => {
    const first = modelled("revoking");
    const keys = [await first.own(), await first.own()];
    const outcomes = new Set();
    for (let writes = 0, cut = true; cut; writes++) {
      const world = ownableWorld({ seed: writes, flash: first.flash.clone(), provisioning: undefined });
      const session = await world.connect(keys[0]);
      cutAfter(world, writes);
      const told = (await codeOf(world, revokeOwner(session, 2))) === "done";
      cut = world.flash.dead;
      world.flash.reboot();
      world.route = () => [1];
      world.boot();
      await world.leave(await world.connect(keys[0]));
      const works = (await codeOf(world, world.startOwner(keys[1]))) === "done";
      assert.equal(
        [world.device.owners.length, world.flash.holds(keys[1].secret.subarray(0, 32))],
        works ? [2, true] : [1, false],
      );
      assert.not.ok(told && works);
      outcomes.add(works);
    }
    assert.is(outcomes.size, 2);
  });
});

describe("an invitation", (test) => {
  async function invited(options) {
    const world = ownableWorld();
    const key = await world.own();
    const session = await world.connect(key);
    const invitation = await world.run(invite(session, options));
    await world.leave(session);
    return { world, key, ...invitation };
  }

  test("admits one commissioner, who can become an owner, and never the label's code", async () => {
    const { world, manualCode } = await invited();
    assert.equal(world.eventsNamed("window-opened").at(-1), { event: "window-opened", invitedBy: 1 });
    await rejects(world.pair(PASSCODE), "WRONG_CODE");
    throws(
      () =>
        world.device.parts.gate.admit({
          address: "another protocol",
          verifierBeside: (key) => srpBeside(world.device.keys, key),
          end() {},
        }),
      "WINDOW_CLOSED",
    );
    assert.is(world.device.attempts, 1);
    const guest = await world.own("guest", manualCode);
    for (const code of [manualCode, PASSCODE]) await rejects(world.pair(code), "WINDOW_CLOSED");
    assert.equal(await world.who(await world.connect(guest)), { id: 2, name: "guest" });
  });

  test("yields at most 20 guesses, which a new one does not give back", async () => {
    const { world, key, passcode } = await invited();
    for (let i = 0; i < 12; i++) await rejects(world.pair(WRONG), "WRONG_CODE");
    const session = await world.connect(key);
    const second = await world.run(invite(session));
    await world.leave(session);
    await rejects(world.pair(passcode), "WRONG_CODE");
    for (let i = 0; i < 7; i++) await rejects(world.pair(WRONG), "WRONG_CODE");
    await rejects(world.pair(second.passcode), "LOCKED");
  });

  const ENDINGS = {
    "its time": (world) => world.clock.advance(60_000),
    closeWindow: ({ device }) => device.closeWindow(),
    "the button": ({ device }) => device.openWindow(),
    "its owner's revoking": ({ device }) => device.revokeOwner(1),
    "a reset": ({ device }) => device.forgetOwner(),
    "a restart": (world) => world.boot(0),
  };
  for (const [name, end] of Object.entries(ENDINGS))
    test(`ends with ${name}, also in mid-handshake, and its verifier is wiped`, async () => {
      const { world, passcode } = await invited({ seconds: 60 });
      const volatile = () => world.device.keys.listKeys().filter((id) => id >= 0x40000000).length;
      assert.is(volatile(), 1);
      world.route = ({ opcode }) => (opcode === OPCODE.pake3 && name === "its time" ? [] : [1]);
      const pairing = world.start(passcode);
      await world.clock.runUntil(() => world.device.attempts === 1);
      await end(world);
      assert.is.not(await codeOf(world, pairing), "done");
      world.route = () => [1];
      await rejects(world.pair(passcode), name === "the button" ? "WRONG_CODE" : "WINDOW_CLOSED");
      assert.is(volatile(), 0);
    });

  test("ends a handshake with the label's code", async () => {
    const world = ownableWorld();
    const session = await world.connect(await world.own());
    await world.clock.advance(11_000);
    world.route = ({ opcode }) => (opcode === OPCODE.pake3 ? [200] : [1]);
    const pairing = world.start();
    await world.clock.runUntil(() => world.device.attempts === 1);
    await world.run(invite(session));
    assert.is.not(await codeOf(world, pairing), "done");
  });
});

describe("strangers and an owner", (test) => {
  const answered = (world) =>
    new Set(world.sent.filter(({ opcode }) => opcode === OPCODE.pake2).map(({ bytes }) => hex(bytes))).size;

  test("they get five handshakes and then one in 2 s, write nothing, and the owner gets in at any moment", async () => {
    const world = modelled("strangers");
    const key = await world.own();
    world.device.closeWindow();
    world.sent.length = 0;
    const { operations } = world.flash;
    const { time } = world.clock;
    for (let round = 1; round <= 300; round++) {
      world.startOwner(forged(key));
      await world.clock.advance(round % 30 ? 60 : round / 30);
      if (round % 30 === 0) await world.leave(await world.connect(key));
    }
    const strangers = answered(world) - 10;
    assert.ok(strangers > 5 && strangers <= 5 + (world.clock.time - time) / 2000, `${strangers} handshakes`);
    assert.equal([world.flash.operations, world.device.attempts], [operations, 0]);
    world.device.openWindow();
    await world.pair();
  });

  for (const claim of ["an owner", "a commissioner"])
    test(`one who stalls as ${claim} gives way at once, and is told`, async () => {
      const world = ownableWorld();
      const key = await world.own();
      world.route = ({ from, opcode }) => (from === "commissioner2" && opcode === OPCODE.pake1 ? [] : [1]);
      const stalled = claim === "an owner" ? world.startOwner(forged(key)) : world.start(WRONG);
      await world.clock.advance(50);
      await rejects(world.connect(forged(key)), "BUSY");
      const { time } = world.clock;
      await world.connect(key);
      assert.ok(world.clock.time - time < 50);
      await rejects(world.run(stalled), "BUSY");
    });

  test("an overheard answer to the challenge is good for nothing, and an open session does not give way", async () => {
    const world = ownableWorld();
    const key = await world.own();
    const stall = () => {
      world.route = ({ opcode }) => (opcode === OPCODE.pake1 ? [] : [1]);
      world.start(WRONG);
      return world.clock.advance(50).then(() => (world.route = () => [1]));
    };
    await stall();
    const session = await world.connect(key);
    const overheard = world.sent.findLast(({ opcode }) => opcode === OPCODE.request).bytes;
    await world.leave(session);
    await stall();
    const started = world.eventsNamed("handshake-started").length;
    for (let i = 0; i < 3; i++) {
      overheard[8]++;
      await world.deliver(overheard);
    }
    assert.is(world.eventsNamed("handshake-started").length, started);
    const open = await world.connect(key);
    await rejects(world.connect(key), "BUSY");
    await world.who(open);
  });

  test("an owner who has answered the challenge does not give way to another", async () => {
    const world = ownableWorld();
    const keys = [await world.own(), await world.own()];
    for (let i = 0; i < 5; i++) await rejects(world.connect(forged(keys[0])), "UNKNOWN_OWNER");
    world.route = ({ opcode }) => (opcode === OPCODE.pake1 ? [200] : [1]);
    const first = world.startOwner(keys[0]);
    await world.clock.advance(50);
    await rejects(world.connect(keys[1]), "BUSY");
    await world.run(first);
  });
});

describe("what a device shows", (test) => {
  test("its link hears of the window, the id and whether to stay connectable, and advertise is called as ever", async () => {
    const world = ownableWorld({ stayConnectable: true, provisioning: { discriminator: 77 } });
    const heard = [];
    const listener = {
      listen() {},
      announce: ({ window, deviceId, connectable, discriminator }) =>
        heard.push([window, deviceId, connectable, discriminator]),
      advertise: (identity) => heard.push(identity?.discriminator),
    };
    world.deviceOptions.link = joinLinks(world.link("device"), listener);
    world.boot();
    const key = await world.own();
    const id = key.deviceId;
    world.device.closeWindow();
    await world.run(invite(await world.connect(key)));
    world.device.forgetOwner();
    assert.equal(heard, [
      [0, undefined, false, 77],
      77,
      [1, undefined, true, 77],
      [1, id, true, 77],
      [0, id, true, 77],
      undefined,
      77,
      [2, id, true, 77],
      [0, id, true, 77],
      undefined,
      [0, undefined, false, 77],
    ]);
  });

  for (const stayConnectable of [true, false])
    test(`over Bluetooth, an owned device ${stayConnectable ? "stays" : "is not"} connectable with its window closed`, async () => {
      const world = ownableWorld({ stayConnectable });
      const key = await world.own();
      const gatt = overGatt(world, 23);
      assert.ok(windowOpenIn(gatt.advertisement));
      world.device.closeWindow();
      if (!stayConnectable) return assert.not.ok(gatt.advertisement);
      world.boot(0);
      assert.not.ok(windowOpenIn(gatt.advertisement));
      await rejects(gatt.pair(PASSCODE), "WINDOW_CLOSED");
      await world.clock.advance(100);
      const stranger = await world.run(gatt.connect());
      for (let second = 0; second < 11; second++) {
        stranger.send(Uint8Array.of(0));
        await world.clock.advance(1000);
      }
      const session = await world.run(connectAsOwner({ host: world.host, link: await world.run(gatt.connect()), key }));
      await world.clock.advance(200_000);
      await world.run(revokeOwner(session, 1));
      await world.clock.advance(3000);
      assert.not.ok(gatt.advertisement || gatt.connection);
    });
});

describe("a saved key", (test) => {
  const fixture = (name) => readFileSync(new URL(`../../fixtures/owner-key-1/${name}`, import.meta.url));

  test("of version 1 opens its device, and is written as it was", async () => {
    const text = fixture("key.json").toString();
    const key = decodeOwnerKey(text);
    assert.is(encodeOwnerKey(key), text);
    const world = ownableWorld({
      flash: new MemoryFlash(new Uint8Array(fixture("device.img"))),
      provisioning: undefined,
    });
    assert.equal(await world.who(await world.connect(key)), { id: 2, name: "Zoë’s laptop" });
    const { deviceId, id, discriminator, vendorId, productId, suite, secret, check } = JSON.parse(text);
    assert.is(parseInt(check, 16), crc32([deviceId, id, discriminator, vendorId, productId, suite, secret].join(" ")));
  });

  test("reads the same as an editor may save it, and with fields of another program's", () => {
    const text = fixture("key.json").toString();
    for (const variant of [
      `\ufeff${text}`,
      text.replaceAll("\n", "\r\n"),
      text.trim(),
      JSON.stringify({ address: "x", ...JSON.parse(text) }),
    ])
      assert.equal(decodeOwnerKey(variant), decodeOwnerKey(text));
  });

  test("that is damaged or of a later version is named as such, without its secret", () => {
    const text = fixture("key.json").toString();
    const key = decodeOwnerKey(text);
    throws(() => decodeOwnerKey(text.replace('"version": 1', '"version": 2')), "NOT_SUPPORTED", /version 2/);
    for (const bad of ["", "null", "[]", "{}", " ".repeat(20_000) + text])
      throws(() => decodeOwnerKey(bad), "DATA_CORRUPT");
    for (let at = 0; at < text.length - 1; at++)
      for (const damaged of [
        text.slice(0, at),
        text.slice(0, at) + (text[at] === "3" ? "4" : "3") + text.slice(at + 1),
      ]) {
        let read;
        try {
          read = decodeOwnerKey(damaged);
        } catch ({ code, message }) {
          assert.match(code, /DATA_CORRUPT|NOT_SUPPORTED/);
          assert.not.match(message, /[0-9A-F]{8}/);
          continue;
        }
        assert.equal({ ...read, name: key.name }, key);
      }
  });
});
