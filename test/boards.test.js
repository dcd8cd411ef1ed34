// The boards' adapters, on Node, against models of the Moddable SDK.
import * as assert from "uvu/assert";
import { nodeHost } from "../dist/hosts/node/index.js";
import {
  connectBle,
  joinLinks,
  joinWifi,
  KeyStore,
  KeyType,
  scanWifi,
  sendMessage,
  serveWifi,
  Usage,
} from "../dist/modules/index.js";
import { esp32Flash, esp32Gatt, esp32Wifi, importOn, nrf52Flash, nrf52Gatt } from "./models/moddable.js";
import { FlashModel, PowerCut } from "./support/flash-model.js";
import { bytes, describe, hex, rejects, seeded, throws, utf8 } from "./support/harness.js";
import { PASSCODE, World, WRONG } from "./support/world.js";

const FLASHES = {
  "ESP32, plain": (random) => ["esp32", new FlashModel(random, { blockSize: 4096 })],
  "ESP32, encrypted": (random) => ["esp32", new FlashModel(random, { blockSize: 4096, encrypted: true })],
  nRF52: () => ["nrf52"],
};

describe("flash adapters", (test) => {
  for (const [name, choose] of Object.entries(FLASHES))
    test(`${name}: a device is provisioned, and seeded changes with cuts or silent failures lose nothing`, async () => {
      const random = seeded(name);
      const [chip, model] = choose(random);
      const vendor = model
        ? esp32Flash(model)
        : nrf52Flash(new Uint8Array(4 * 4096).fill(0xff), () => !random.below(10));
      const { openFlash } = await importOn(`hosts/${chip}/flash.js`, vendor);
      KeyStore.format(nodeHost, openFlash());
      const world = new World({ flash: openFlash(), provisioning: {} });
      const expected = {};
      for (let step = 0; step < 600; step++) {
        const [id, value] = [16 + random.below(4), random.below(4) ? random.bytes(1 + random.below(200)) : undefined];
        const read = (keys) => (keys.log.has(id) ? hex(keys.exportKey(id)) : undefined);
        const keys = new KeyStore(nodeHost, openFlash());
        assert.is(read(keys), expected[id]);
        if (model && !random.below(4)) model.fuse = random.below(4);
        try {
          keys.replaceKeys(
            value ? [[{ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, value]] : [],
            value ? [] : [id],
          );
          expected[id] = value && hex(value);
        } catch (error) {
          if (!(error instanceof PowerCut)) assert.is(error.code, "STORAGE_FAILURE", error.stack);
          model?.reboot();
          const after = new KeyStore(nodeHost, openFlash());
          after.log.tidy();
          assert.ok([expected[id], value && hex(value)].includes(read(after)));
          expected[id] = read(after);
        }
        model?.reboot();
      }
      world.boot();
      await world.pairAndClose();
    });

  test("name a missing partition, and keep clear of the program and the file system", async () => {
    const esp32 = await importOn("hosts/esp32/flash.js", esp32Flash({}));
    throws(() => esp32.openFlash("other"), "DOES_NOT_EXIST", /partitions.csv/);
    const { openFlash } = await importOn(
      "hosts/nrf52/flash.js",
      nrf52Flash(new Uint8Array(16384), () => true),
    );
    throws(() => openFlash(0xdc000), "INVALID_ARGUMENT", /file system/);
    throws(() => openFlash(0xa0000), "INVALID_ARGUMENT", /program/);
    assert.is(openFlash().erase(0), false);
  });
});

describe("GATT adapters", (test) => {
  for (const [chip, model] of [
    ["esp32", esp32Gatt],
    ["nrf52", nrf52Gatt],
  ])
    for (const mtu of [23, 247])
      test(`${chip}, MTU ${mtu}: a wrong code, a broken fragment, then a session`, async () => {
        const world = new World({ provisioning: { discriminator: 1018 } });
        const { air, vendor } = model(world.clock, mtu);
        const { openBle } = await importOn(`hosts/${chip}/ble.js`, vendor);
        world.deviceOptions = { link: joinLinks(openBle(world.clock), world.link("device")) };
        world.boot();
        const pair = async (code) => {
          await world.clock.advance(1000);
          return world.clock.settle(connectBle(world.clock, air.client()).then((link) => world.start(code, { link })));
        };
        await rejects(pair(WRONG), "WRONG_CODE");
        await world.clock.advance(1000);
        assert.is(air.advertising, "PAKE-3FA");
        air.client().write(bytes("0102"));
        const session = await pair(PASSCODE);
        assert.not.ok(air.advertising);
        await world.clock.settle(sendMessage(session, "x".repeat(1000)));
        session.close();
        await world.clock.advance(1000);
        await world.pairAndClose();
        assert.equal(world.messages, ["x".repeat(1000)]);
        world.device.closeWindow();
        assert.not.ok(air.advertising);
      });
});

describe("the other adapters", (test) => {
  test("ESP32 Wi-Fi: each outcome, names that are no text, and a network that comes back", async () => {
    const world = new World();
    const wifi = esp32Wifi(world.clock, { "Café’s 100% 📶": "a password", "no DHCP": "" });
    const radio = (await importOn("hosts/esp32/wifi.js", wifi.vendor)).openWifi(world.clock);
    world.deviceOptions = { services: [serveWifi(radio)] };
    world.boot();
    const session = await world.pair();
    const join = (...args) => world.clock.settle(joinWifi(session, ...args));
    const [{ ssid, secured }] = await world.clock.settle(scanWifi(session));
    assert.equal([ssid, secured], [utf8("Café’s 100% 📶"), true]);
    for (const [outcome, ...args] of [
      ["wrong-password", ssid, "another one"],
      ["not-found", "x"],
      ["no-address", "no DHCP"],
      ["connected", ssid, "a password"],
    ])
      assert.is((await join(...args)).outcome, outcome);
    for (const name of ["ff41", "4100"]) await rejects(join(bytes(name)), "REFUSED", /UTF-8/);
    wifi.change(200);
    await world.clock.advance(20_000);
    assert.is(radio.address(), "192.0.2.5");
  });

  test("UDP carries a handshake, and a send that throws is a lost datagram", async () => {
    const world = new World();
    let failures = 1;
    const UDP = function ({ onReadable }) {
      const link = world.link("device");
      link.listen(
        (data, peer) => ((this.read = () => Object.assign(data.buffer, { address: peer, port: 7 })), onReadable(1)),
      );
      this.write = (data, address, port) => (assert.ok(failures-- <= 0 && port === 7), link.send(data, address));
    };
    world.deviceOptions = {
      link: (await importOn("hosts/moddable/udp.js", { "embedded:io/socket/udp": { default: UDP } })).openUdp(),
    };
    world.boot();
    await world.pairAndClose();
    assert.is(world.eventsNamed("session-opened").length, 1);
  });
});
