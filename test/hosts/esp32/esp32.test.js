// The ESP32's adapters for flash and Bluetooth, on Node, against models of its vendors' code.
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { BleUuid, connectBle, KeyStore, KeyType, sendMessage, Usage } from "../../../dist/modules/index.js";
import { Crash } from "../../models/esp32/chip.js";
import { esp32Flash } from "../../models/esp32-flash.js";
import { importOn, timeModules } from "../../models/moddable.js";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { FlashModel, PowerCut } from "../../support/flash-model.js";
import { bytes, describe, hex, rejects, seeded, throws } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { PASSCODE, VirtualClock, World, WRONG } from "../../support/world.js";

const partition = (options) => new FlashModel(seeded("partition"), { blockSize: 4096, ...options });
const importFlash = (partitions, root) =>
  importOn("hosts/esp32/flash.js", { ...esp32Flash(partitions), ...timeModules(new VirtualClock()) }, root);

describe("the ESP32's flash", (test) => {
  for (const encrypted of [false, true])
    test(`${encrypted ? "encrypted" : "plain"}: seeded changes with power cuts lose nothing, and the device pairs`, async () => {
      const random = seeded(`encrypted ${encrypted}`);
      const model = partition({ encrypted });
      const { openFlash } = await importFlash({ xs_pake: model });
      KeyStore.format(nodeHost, openFlash());
      const world = new World({ flash: openFlash(), provisioning: {} });
      const expected = {};
      for (let step = 0; step < 300; step++) {
        const [id, value] = [16 + random.below(4), random.bytes(1 + random.below(200))];
        const read = (keys) => (keys.log.has(id) ? hex(keys.exportKey(id)) : undefined);
        const keys = new KeyStore(nodeHost, openFlash());
        assert.is(read(keys), expected[id]);
        if (!random.below(4)) model.fuse = random.below(4);
        try {
          keys.replaceKeys([[{ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, value]]);
          expected[id] = hex(value);
        } catch (error) {
          if (!(error instanceof PowerCut)) assert.is(error.code, "STORAGE_FAILURE", error.stack);
          model.reboot();
          const after = new KeyStore(nodeHost, openFlash());
          after.log.tidy();
          assert.ok([expected[id], hex(value)].includes(read(after)));
          expected[id] = read(after);
        }
        model.reboot();
      }
      world.boot();
      await world.pairAndClose();
    });

  test("a missing partition is named, and those of the program, the mods and the system are refused", async () => {
    const { openFlash } = await importFlash({ factory: {}, ota_1: {}, xs: {}, nvs: {}, keys: partition() });
    throws(() => openFlash(), "DOES_NOT_EXIST", /xs_pake.*partitions.csv/);
    for (const name of ["running", "nextota", "xs", "nvs"])
      throws(() => openFlash(name), "INVALID_ARGUMENT", /would overwrite/);
    assert.is(openFlash("keys").blockSize, 4096);
  });
});

/** In milliseconds: a CONNECT that comes after the MTU exchange and the first write. */
const LATE = 100;

async function onBle({ asMatter, root, prepare } = {}) {
  const world = new World({ provisioning: { discriminator: 1018 } });
  const chip = new Esp32(world, [], root);
  prepare?.(chip);
  world.deviceOptions = { link: (await chip.import("esp32/ble")).openBle(world.clock, asMatter) };
  world.boot();
  await world.clock.advance(100);
  return { world, chip, ble: chip.ble };
}

const APP_SERVICE = "12345678-0000-4000-8000-000000000001";
const [NOTE, MODEL] = ["2", "3"].map((digit) => APP_SERVICE.slice(0, -1) + digit);
const GUEST = { advertisementFor: (ours) => ours, onDisconnect() {} };

/** An app that adds a service of its own through `xs-pake/esp32/gatt`, as 742201f let it. */
async function servesAnAppsService(root) {
  const world = new World();
  const chip = new Esp32(world, [], root);
  const gatt = new (await chip.import("esp32/gatt")).Gatt(world.clock, false);
  let note, writer;
  const characteristics = [
    {
      uuid: NOTE,
      properties: 2 | 8,
      descriptors: [{ uuid: "2901", value: bytes("6e6f7465") }],
      onRead: () => note,
      onWrite(buffer, from) {
        if (gatt.serves(from)) [note, writer] = [buffer, from];
      },
    },
    { uuid: MODEL, properties: 2, onRead: () => bytes("00aabb").subarray(1) },
  ];
  gatt.start({ ...GUEST, service: { uuid: APP_SERVICE, characteristics } });
  world.deviceOptions = { link: gatt.peripheral };
  world.boot();
  await world.clock.advance(100);
  const { phone } = chip.client();
  await world.clock.settle(phone.write(APP_SERVICE, NOTE, bytes("0102")));
  assert.is(hex(new Uint8Array(note)), "0102");
  // The model of Moddable's server has no reads.
  for (const [uuid, value] of root ? [] : Object.entries({ [NOTE]: "0102", [MODEL]: "aabb" }))
    assert.is(hex(await world.clock.settle(phone.read(APP_SERVICE, uuid))), value);
  phone.disconnect();
  await chip.pair(PASSCODE);
  assert.not.ok(gatt.serves(writer));
}

describe("the ESP32's Bluetooth", needsAddons, (test) => {
  for (const mtu of [23, 247])
    test(`MTU ${mtu}: a wrong code, a broken fragment, then a session`, async () => {
      const { world, chip, ble } = await onBle();
      assert.equal([`${ble.advertisement.data[9]}`, ble.gapName], ["PAKE-3FA", "PAKE-3FA"]);
      await rejects(chip.pair(WRONG, mtu), "WRONG_CODE");
      await world.clock.advance(1000);
      await world.clock.settle(chip.client(mtu).write(bytes("0102")));
      const session = await chip.pair(PASSCODE, mtu);
      assert.not.ok(ble.advertisement);
      await world.clock.settle(sendMessage(session, "x".repeat(1000)));
      assert.equal(world.messages, ["x".repeat(1000)]);
      session.close();
      await world.clock.advance(1000);
      assert.ok(ble.advertisement);
      world.device.closeWindow();
      await world.clock.advance(5000);
      assert.not.ok(ble.advertisement);
    });

  for (const delay of [LATE, 600_000])
    test(`the MTU event and a first write come ${delay} ms ahead of the connection`, async () => {
      for (const mtu of [23, 247]) {
        const { world, chip } = await onBle({ prepare: ({ ble }) => (ble.connectDelay = delay) });
        await world.clock.settle(sendMessage(await chip.pair(PASSCODE, mtu), "early"));
        assert.equal(world.messages, ["early"]);
      }
    });

  test("a silent central of which nothing is reported is dropped", async () => {
    const { world, chip, ble } = await onBle({ prepare: ({ ble }) => (ble.connectDelay = 600_000) });
    chip.client(23);
    await world.clock.advance(18_000);
    assert.ok(ble.advertisement && !ble.isConnected);
  });

  test("a silent central is dropped even if advertising has started again beside it", async () => {
    const prepare = ({ ble }) => Object.assign(ble, { connectDelay: 600_000, maxConnections: 3 });
    const { world, chip, ble } = await onBle({ prepare });
    chip.client(23);
    const find = ble.ble_gap_conn_find;
    ble.ble_gap_conn_find = (handle) => (ble.advertisement ? find.call(ble, handle) : -7);
    await world.clock.advance(2000);
    assert.ok(ble.advertisement && ble.isConnected);
    ble.ble_gap_conn_find = find;
    await world.clock.advance(20_000);
    assert.ok(ble.advertisement && !ble.isConnected);
  });

  test("a write that the machine is too busy to take is refused, and never delivered later", async () => {
    const { world, chip, ble } = await onBle();
    const client = chip.client();
    chip.board.isBusy = true;
    assert.is(await world.clock.settle(client.write(bytes("ff")).catch(({ message }) => message)), "ATT error 17");
    chip.board.isBusy = false;
    await world.clock.settle(connectBle(world.clock, client));
    assert.ok(ble.isConnected);
  });

  test("it opens once", async () => {
    const { clock } = new World();
    const { openBle } = await new Esp32({ clock }).import("esp32/ble");
    openBle(clock);
    throws(() => openBle(clock), "BAD_STATE", /once/);
  });

  test("it serves an app's service in Moddable's form, and refuses what it cannot serve", async () => {
    await servesAnAppsService();
    const { clock } = new World();
    const { Gatt } = await new Esp32({ clock }).import("esp32/gatt");
    const descriptors = (uuid, size) => ({ descriptors: [{ uuid, value: new Uint8Array(size) }] });
    for (const more of [{ properties: 0x10 }, { properties: 0x202 }, descriptors("2904", 7), descriptors("2901", 33)]) {
      const service = { uuid: APP_SERVICE, characteristics: [{ uuid: NOTE, properties: 2, ...more }] };
      throws(() => new Gatt(clock, false).start({ ...GUEST, service }), "NOT_SUPPORTED", /only plain reads/);
    }
  });

  test("as Matter, the service is Matter's", async () => {
    const { chip } = await onBle({ asMatter: true });
    await chip.pair(PASSCODE, 247, BleUuid.MATTER_SERVICE);
  });

  test("it advertises again after an idle connection, an unsubscription and a connection that failed", async () => {
    const { world, chip, ble } = await onBle();
    const { clock } = world;
    await clock.settle(connectBle(clock, chip.client()));
    await clock.advance(31_000);
    assert.ok(ble.advertisement && !ble.isConnected);
    const client = chip.client();
    await clock.settle(connectBle(clock, client));
    await clock.settle(client.phone.subscribe(BleUuid.SERVICE, BleUuid.C2, undefined));
    await clock.advance(100);
    assert.ok(ble.advertisement && !ble.isConnected);
    ble.failToConnect();
    await clock.advance(2500);
    await chip.pair(PASSCODE);
  });

  test("a phone can leave, or go on writing, at any moment", async () => {
    const { world, chip, ble } = await onBle();
    for (let delay = 0; delay < 200; delay += 7) {
      const client = chip.client(23);
      connectBle(world.clock, client).catch(() => {});
      await world.clock.advance(delay);
      for (const wait of delay % 2 ? [0, 5, 20] : [])
        world.clock.set(() => client.write(bytes("ff")).catch(() => {}), wait);
      if (delay % 2 === 0) client.disconnect();
      await world.clock.advance(500);
      assert.ok(ble.advertisement, `after ${delay} ms`);
    }
    await chip.pair(PASSCODE);
  });

  test("a device that closes in a session hangs up, and stays silent", async () => {
    const { world, chip, ble } = await onBle();
    await chip.pair(PASSCODE);
    world.device.close();
    await world.clock.advance(10_000);
    assert.not.ok(ble.advertisement || ble.isConnected);
  });
});

describe(
  "the last release, against the same models",
  () => needsAddons() ?? needsRelease(),
  (test) => {
    const failure = (promise) => promise.then(assert.unreachable, (error) => error);

    test("cannot open its server", async () => {
      assert.is((await failure(onBle({ root: releasedRoot() }))).message, "inconsistent onSubscribe");
    });

    test("given the missing callback, crashes as it drops a subscriber, and loses its advertising otherwise", async () => {
      function prepare({ vendor }) {
        const module = vendor["embedded:io/bluetoothle/peripheral"];
        module.GATTServer = class extends module.GATTServer {
          constructor(options) {
            options.services[0].characteristics[1].onUnsubscribe = () => {};
            super(options);
          }
        };
      }
      const idle = await onBle({ root: releasedRoot(), prepare });
      idle.chip.client();
      await idle.world.clock.advance(60_000);
      assert.not.ok(idle.ble.advertisement || idle.ble.isConnected);
      const { world, chip } = await onBle({ root: releasedRoot(), prepare });
      await world.clock.settle(connectBle(world.clock, chip.client()));
      assert.instance(await failure(world.clock.advance(60_000)), Crash);
    });

    test("742201f crashes on an MTU event ahead of the connection, and refuses a write ahead of it", async () => {
      const start = (delay) =>
        onBle({ root: releasedRoot("742201f"), prepare: ({ ble }) => (ble.connectDelay = delay) });
      await (await start(0)).chip.pair(PASSCODE, 247);
      assert.instance(await failure((await start(LATE)).chip.pair(PASSCODE, 247)), Crash);
      const { world, chip } = await start(LATE);
      assert.is((await failure(world.clock.settle(chip.client(23).write(bytes("ff"))))).message, "ATT error 14");
    });

    test("742201f serves an app's service", () => servesAnAppsService(releasedRoot("742201f")));

    test("takes the running program for its keys", async () => {
      const { openFlash } = await importFlash({ factory: partition() }, releasedRoot());
      assert.is(openFlash("running").blockSize, 4096);
    });
  },
);
