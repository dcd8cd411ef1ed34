// The nRF52840's adapters, their C included, against a model of the SoftDevice and of Moddable's host.
import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import {
  acceptOwners,
  becomeOwner,
  connectBle,
  KeyStore,
  KeyType,
  sendMessage,
  Usage,
} from "../../../dist/modules/index.js";
import { importOn } from "../../models/moddable.js";
import { Central, Write } from "../../models/nrf52/central.js";
import { Chip, needsAddons } from "../../models/nrf52/chip.js";
import { modulesOn } from "../../models/nrf52/modules.js";
import { Event } from "../../models/nrf52/softdevice.js";
import { ROOT } from "../../support/cli.js";
import { bytes, describe, hex, rejects, seeded, throws } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { PASSCODE, VirtualClock, World, WRONG } from "../../support/world.js";

const MATTER_SERVICE = "0000fff6-0000-1000-8000-00805f9b34fb";
const BTP_REQUEST = bytes("656c04000000000006");

async function flashOn(options, root) {
  const chip = new Chip(new VirtualClock(), options);
  return { chip, ...(await importOn("hosts/nrf52/flash.js", modulesOn(chip), root)) };
}

/** A device that advertises. */
async function deviceOn({ root = ROOT, asMatter = false, services } = {}) {
  const world = new World({ provisioning: { discriminator: 1018 } });
  const { clock } = world;
  const chip = new Chip(clock);
  const { service } = JSON.parse(
    readFileSync(`${root}/hosts/nrf52/bleservices/xs_pake${asMatter ? "_matter" : ""}.json`),
  );
  const { openBle } = await importOn("hosts/nrf52/ble.js", modulesOn(chip, service), root);
  const link = openBle(clock, asMatter);
  world.deviceOptions = { link, ...(services && { services }) };
  world.boot();
  await clock.advance(100);
  const { softDevice } = chip;
  const connect = (mtu = 247) =>
    clock.settle(new Central(clock, softDevice).prepare(mtu, asMatter ? MATTER_SERVICE : undefined));
  const openBtp = async (central) => clock.settle(connectBle(clock, central ?? (await connect())));
  const pair = async (code = PASSCODE, central) => world.pair(code, { link: await openBtp(central) });
  return { world, clock, chip, softDevice, link, openBle, connect, openBtp, pair };
}

/** What the adapters of the last release got wrong, each with how it showed there. */
const MENDED = {
  "a phone finds C1 and C2 by their UUIDs": [
    /the service has 7c9a2ef5-\S+ and 7c9a2ef5-/,
    async (root) => (await deviceOn({ root })).connect(),
  ],
  "a phone finds them under Matter's service": [
    /the service has 00002ef5-\S+ and 00002ef5-/,
    async (root) => (await deviceOn({ root, asMatter: true })).connect(),
  ],
  "the GAP name is the advertised one, and no stranger can change it": [
    /Moddable/,
    async (root) => {
      const { softDevice } = await deviceOn({ root });
      assert.is(softDevice.name, "PAKE-3FA", `the name is ${softDevice.name}`);
      assert.is(String(softDevice.advertising.data[0x09]), "PAKE-3FA");
      assert.not.ok(softDevice.nameIsWritable);
    },
  ],
  "the advertisement can change just as a phone connects": [
    /start advertising failed/,
    async (root) => {
      const { link, clock, softDevice } = await deviceOn({ root });
      const central = new Central(clock, softDevice);
      link.advertise({ discriminator: 1, vendorId: 1, productId: 1 });
      await clock.settle(central.prepare(247));
      central.disconnect();
      await clock.advance(100);
      assert.ok(softDevice.advertising);
    },
  ],
  "a phone's first request is answered while JavaScript is busy": [
    /the device disconnected/,
    async (root) => {
      const { clock, chip, softDevice } = await deviceOn({ root });
      chip.stall(200);
      assert.is(
        await clock.settle(new Central(clock, softDevice).ask(Event.EXCHANGE_MTU_REQUEST, { detail: 517 })),
        247,
      );
    },
  ],
  "a flood of events during a flash operation does not block the task that ends it": [
    /waits for JavaScript/,
    async (root) => {
      const { clock, chip, softDevice, pair } = await deviceOn({ root });
      const central = new Central(clock, softDevice);
      [, central.c2] = softDevice.services[0].characteristics;
      await clock.advance(100);
      chip.stall(500);
      for (let i = 0; i < 30; i++) await clock.settle(central.configure(i & 2));
      await clock.advance(1000);
      assert.is(central.ended, "the device disconnected");
      await pair();
    },
  ],
  "key slots inside the program are refused": [
    /expected INVALID_ARGUMENT/,
    async (root) => {
      const { openFlash } = await flashOn({ programEnd: 0xa0001 }, root);
      for (const address of [0, 0x30000, 0xa1000]) throws(() => openFlash(address), "INVALID_ARGUMENT", /the program/);
      assert.is(openFlash(0xa2000).blockCount, 4);
    },
  ],
  "a program that has grown into the usual slots is refused": [
    /expected INVALID_ARGUMENT/,
    async (root) => {
      (await flashOn({ programEnd: 0xda000 }, root)).openFlash();
      throws((await flashOn({ programEnd: 0xda001 }, root)).openFlash, "INVALID_ARGUMENT", /0xdb000 .* the program/);
    },
  ],
  "a build with mods is refused": [
    /expected INVALID_ARGUMENT/,
    async (root) => throws((await flashOn({ mods: true }, root)).openFlash, "INVALID_ARGUMENT", /room for mods/),
  ],
};

describe("the nRF52840, where Moddable's modules fall short", needsAddons, (test) => {
  for (const [name, [, check]] of Object.entries(MENDED)) test(name, () => check(ROOT));
});

describe("the nRF52840's model shows what the last release got wrong", needsAddons, needsRelease, (test) => {
  for (const [name, [symptom, check]] of Object.entries(MENDED))
    test(name, async () => {
      const outcome = await check(releasedRoot()).then(() => "it passed", String);
      assert.match(outcome, symptom, outcome);
    });
});

describe("the nRF52840's GATT service", needsAddons, (test) => {
  for (const mtu of [23, 185, 517])
    test(`MTU ${mtu}: a wrong code, a broken fragment, then a session`, async () => {
      const { world, clock, softDevice, connect, pair } = await deviceOn();
      await rejects(pair(WRONG, await connect(mtu)), "WRONG_CODE");
      await clock.advance(1000);
      const broken = await connect(mtu);
      broken.write(bytes("0102")).catch(() => {});
      await clock.advance(1000);
      assert.is(broken.ended, "the device disconnected");

      const central = await connect(mtu);
      const session = await pair(PASSCODE, central);
      assert.is(central.mtu, Math.min(mtu, 247));
      await clock.settle(sendMessage(session, "x".repeat(1000)));
      assert.equal(world.messages, ["x".repeat(1000)]);
      session.close();
      await clock.advance(3000);
      assert.ok(softDevice.advertising);
      world.device.closeWindow();
      assert.not.ok(softDevice.advertising);
    });

  test("advertises the identity, and for owners alone less often", async () => {
    const { world, clock, softDevice, pair } = await deviceOn({ services: [acceptOwners({ stayConnectable: true })] });
    const shown = () => [
      softDevice.advertising.milliseconds,
      hex(softDevice.advertising.scanResponse[0x21]).slice(32, 38),
    ];
    assert.is(hex(softDevice.advertising.data[0x07]), "6b61702d7378419a524d6f3b105e9a7c");
    assert.equal(shown(), [30, "00fa03"]);
    const session = await pair();
    await clock.settle(becomeOwner(session, { name: "phone", save() {} }));
    session.close();
    world.device.closeWindow();
    await clock.advance(3000);
    assert.equal(shown(), [417.5, "01fa03"]);
  });

  test("refuses pairing and long writes, ignores a write command, and goes on", async () => {
    const { clock, connect, pair } = await deviceOn();
    const central = await connect();
    assert.is(await clock.settle(central.ask(Event.SEC_PARAMS_REQUEST)), 0x85);
    for (const event of [Event.SEC_INFO_REQUEST, Event.USER_MEM_REQUEST]) await clock.settle(central.ask(event));
    await rejects(clock.settle(central.write(BTP_REQUEST, Write.PREPARE)), undefined, /ATT error 0x106/);
    await clock.settle(central.write([], Write.CANCEL));
    await central.write(bytes("02"), Write.COMMAND);
    await clock.settle(central.configure(0));
    await pair(PASSCODE, central);
  });

  test("ends the connection when the phone turns indications off, or the SoftDevice times out", async () => {
    const { clock, softDevice, connect, pair } = await deviceOn();
    for (const quit of [(central) => central.configure(0), () => softDevice.report(Event.TIMEOUT)]) {
      const central = await connect();
      await pair(PASSCODE, central);
      quit(central);
      await clock.advance(100);
      assert.is(central.ended, "the device disconnected");
    }
  });

  test("advertises again after a connection that came and went unseen", async () => {
    const { world, clock, chip, softDevice, pair } = await deviceOn();
    chip.stall(200);
    new Central(clock, softDevice).disconnect();
    await clock.advance(300);
    assert.ok(softDevice.advertising);
    world.device.closeWindow();
    assert.not.ok(softDevice.advertising);
    world.device.openWindow();
    await pair();
  });

  test("leaves the app's own connections alone", async () => {
    const { world, clock, softDevice, pair } = await deviceOn();
    const session = await pair();
    softDevice.report(Event.CONNECTED, { connection: 1, detail: 2 });
    softDevice.report(Event.DISCONNECTED, { connection: 1 });
    await clock.settle(sendMessage(session, "still here"));
    assert.equal(world.messages, ["still here"]);
  });

  test("closes by disconnecting and then stopping the stack, and opens again on the same task", async () => {
    const { world, clock, chip, softDevice, link, openBle, connect, pair } = await deviceOn();
    throws(() => openBle(clock), "BAD_STATE", /open already/);
    const central = await connect();
    link.close();
    link.close();
    await clock.advance(1000);
    assert.equal([central.ended, softDevice.state], ["the device disconnected", "off"]);
    world.deviceOptions = { link: openBle(clock) };
    world.boot();
    await pair();
    assert.is(chip.tasks, 1);
  });
});

describe("the nRF52840's flash", needsAddons, (test) => {
  test("seeded changes with silent failures lose nothing, and touch no other page", async () => {
    const random = seeded("nRF52");
    const { chip, openFlash } = await flashOn();
    const outside = () => Buffer.concat([chip.flash.subarray(0, 0xdb000), chip.flash.subarray(0xdf000)]);
    const before = outside();
    const world = new World({ flash: openFlash(), provisioning: {} });
    chip.failing = () => !random.below(10);
    const expected = {};
    let stored = 0;
    for (let step = 0; step < 300; step++) {
      const [id, value] = [16 + random.below(4), random.bytes(1 + random.below(200))];
      const read = (keys) => (keys.log.has(id) ? hex(keys.exportKey(id)) : undefined);
      const keys = new KeyStore(nodeHost, openFlash());
      assert.is(read(keys), expected[id]);
      try {
        keys.replaceKeys([[{ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, value]], []);
        expected[id] = hex(value);
        stored++;
      } catch (error) {
        assert.is(error.code, "STORAGE_FAILURE", error.stack);
        const after = read(new KeyStore(nodeHost, openFlash()));
        assert.ok([expected[id], hex(value)].includes(after));
        expected[id] = after;
      }
    }
    assert.ok(stored > 280, `${stored} changes were stored`);
    assert.ok(before.equals(outside()));
    chip.failing = () => false;
    world.boot();
    await world.pairAndClose();
  });

  test("tries a write twice and an erase three times", async () => {
    const { chip, openFlash } = await flashOn();
    const flash = openFlash();
    let failures = 1;
    chip.failing = () => failures-- > 0;
    flash.write(8176, new Uint8Array(16).fill(0xff, 0, 15));
    assert.is(chip.flash[0xdcfff], 0);
    failures = 5;
    assert.equal([flash.erase(1), flash.erase(1), chip.flash[0xdcfff]], [false, true, 0xff]);
  });

  test("keeps clear of the file system and of parts of pages, and within its own", async () => {
    const { openFlash } = await flashOn();
    for (const where of [[0xdc000], [0xdb000, 5], [0xf4000], [0xfffff000]])
      throws(() => openFlash(...where), "INVALID_ARGUMENT", /file system/);
    for (const where of [[0xda800], [0xda000, 0], [0xda000, 1.5], [NaN]])
      throws(() => openFlash(...where), "INVALID_ARGUMENT", /whole pages|the program/);
    const flash = openFlash();
    const unit = new Uint8Array(16);
    for (const stray of [() => flash.read(-1, unit), () => flash.write(16376, unit), () => flash.erase(4)])
      throws(stray, "INVALID_ARGUMENT", /outside/);
  });
});
