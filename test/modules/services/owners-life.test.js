// What an owner does later in a device's life: rename itself, have the device show itself, and reset it.
import * as assert from "uvu/assert";
import {
  becomeOwner,
  identifyDevice,
  invite,
  listOwners,
  rekey,
  renameOwner,
  resetDevice,
} from "../../../dist/modules/commissioner.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { describe, rejects } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";

const NEW = 24681357;

async function refused(world, promise, remoteCode, pattern) {
  assert.is((await rejects(world.run(promise), "REFUSED", pattern)).remoteCode, remoteCode);
}

async function owned() {
  const world = ownableWorld();
  const keys = [await world.own("phone"), await world.own("tablet")];
  return { world, keys, session: await world.connect(keys[0]) };
}

describe("a reset over a session", (test) => {
  test("is in flash by the time that it is answered", async () => {
    const { world, keys, session } = await owned();
    await world.run(rekey(session, NEW));
    world.route = ({ from }) => {
      // The power goes as soon as the device has sent anything with the owners gone.
      if (from === "device" && !world.device.owners.length) world.powerOff();
      return [1];
    };
    assert.is(await world.run(resetDevice(session)), undefined);
    world.route = () => [1];
    world.boot();
    for (const key of keys) await rejects(world.connect(key), "UNKNOWN_OWNER");
    await rejects(world.pair(NEW), "WRONG_CODE");
    await world.pair();
  });

  test("ends the session and the invitation, with the events of the long press", async () => {
    async function eventsOf(reset) {
      const { world, session } = await owned();
      const { qrCode } = await world.run(invite(session));
      world.events.length = 0;
      await reset(world, session);
      assert.is((await world.run(session.ended)).code, "CLOSED");
      await world.clock.advance(1000);
      const events = world.events.slice();
      await rejects(world.pair(qrCode), "WINDOW_CLOSED");
      return events;
    }
    const events = await eventsOf((world, session) => world.run(resetDevice(session)));
    assert.equal(events.at(-1), { event: "owner-forgotten" });
    assert.equal(events, await eventsOf((world) => world.device.longPress()));
  });

  test("is refused to a code's session and to a guest, until they are owners", async () => {
    const { world, session } = await owned();
    const { qrCode } = await world.run(invite(session));
    await world.leave(session);
    for (const code of [qrCode, undefined]) {
      const other = await world.pair(code);
      await refused(world, resetDevice(other), "NOT_PERMITTED", "only an owner can reset");
      await refused(world, renameOwner(other, "me"), "NOT_PERMITTED", "only an owner can rename");
      await world.leave(other);
      world.device.openWindow();
    }
    assert.is(world.device.owners.length, 2);
    const buyer = await world.pair();
    await world.run(becomeOwner(buyer, { name: "buyer", save() {} }));
    await world.run(resetDevice(buyer));
    assert.equal(world.device.owners, []);
  });

  test("is refused if the flash fails, and the owner stays", async () => {
    const { world, keys, session } = await owned();
    world.flash.write = () => {};
    await refused(world, resetDevice(session), "STORAGE_FAILURE");
    delete world.flash.write;
    assert.equal(world.eventsNamed("owner-forgotten"), []);
    world.boot();
    await world.connect(keys[0]);
  });
});

describe("renaming", (test) => {
  test("changes only the caller's name, at once and for good", async () => {
    const { world, keys, session } = await owned();
    const name = "Zoë’s phone 📱";
    assert.is(await world.run(renameOwner(session, name)), undefined);
    assert.equal(await world.who(session), { id: 1, name });
    world.boot();
    assert.equal(await world.run(listOwners(await world.connect(keys[0]))), [
      { id: 1, name, self: true },
      { id: 2, name: "tablet", self: false },
    ]);
  });

  test("takes 1 to 32 bytes, at both ends", async () => {
    const { world, session } = await owned();
    for (const name of ["", "é".repeat(17), 7]) await rejects(renameOwner(session, name), "INVALID_ARGUMENT", "name");
    for (const name of ["", "é".repeat(17)])
      await rejects(world.run(session.call("pake.owner.rename", encodeTlv([name]))), "REFUSED");
    assert.is(world.device.owners[0].name, "phone");
  });
});

describe("identifying", (test) => {
  test("is an event for the app, from any session", async () => {
    const world = ownableWorld();
    assert.is(await world.run(identifyDevice(await world.pair())), undefined);
    assert.equal(world.eventsNamed("identify"), [{ event: "identify" }]);
  });
});

describe("the label's code during an invitation", (test) => {
  test("is not called wrong without the invitation as a cause", async () => {
    const { world, session } = await owned();
    await world.run(invite(session));
    await world.leave(session);
    await rejects(world.pair(), "WRONG_CODE", "invitation is open");
  });
});
