// Espressif's GATT service on the ESP32, on Node, against the model of NimBLE.
import * as assert from "uvu/assert";
import { BleUuid, joinLinks, serveWifi } from "../../../dist/modules/index.js";
import { discriminatorIn } from "../../../dist/modules/wire/ble-advertising.js";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { EspressifClient } from "../../support/espressif-client.js";
import { EspressifWorld } from "../../support/espressif-world.js";
import { describe, hex, throws, utf8 } from "../../support/harness.js";
import { PASSCODE, WRONG } from "../../support/world.js";

const READ_AND_WRITE = 2 | 8;
const failure = (promise) => promise.then(assert.unreachable, (error) => error);

async function start() {
  const world = new EspressifWorld();
  const { clock } = world;
  world.device.close();
  const chip = new Esp32(world, [{ ssid: "home", password: "a password" }, { ssid: "open" }]);
  const radio = (await chip.import("esp32/wifi")).openWifi(clock);
  const endpoints = {
    echo: (request) => request,
    soon: async () => utf8("soon"),
    late: () => new Promise((resolve) => clock.set(resolve, 1000)),
    long: () => new Uint8Array(497),
  };
  const { openEspressifBle } = await chip.import("esp32/espressif");
  const { link, service } = openEspressifBle(clock, radio, Object.keys(endpoints));
  world.deviceOptions = { link: joinLinks(link), services: [serveWifi(radio), service], endpoints };
  world.boot();
  await clock.advance(3000);

  /** As the apps do: the advertised service, and each endpoint by its descriptor. */
  function app(mtu = 185) {
    const advertised = hex(Buffer.from(chip.ble.advertisement.data[7]).reverse());
    const phone = chip.ble.connect(mtu);
    const { uuid, characteristics } = phone.services.find((each) => each.uuid.replaceAll("-", "") === advertised);
    assert.ok(characteristics.every(({ properties }) => properties === READ_AND_WRITE));
    const nameOf = ({ descriptors }) =>
      `${phone.readDescriptor(descriptors.find((each) => each.uuid.startsWith("00002901-")))}`;
    const uuids = Object.fromEntries(characteristics.map((each) => [nameOf(each), each.uuid]));
    const call = (name, bytes) => phone.write(uuid, uuids[name], bytes).then(() => phone.read(uuid, uuids[name]));
    return Object.assign(new EspressifClient((...args) => clock.settle(call(...args))), { phone, uuids });
  }
  return { world, clock, chip, radio, app, openEspressifBle };
}

describe("Espressif's service on an ESP32", needsAddons, (test) => {
  for (const mtu of [23, 517])
    test(`MTU ${mtu}: a wrong password costs one attempt, and then an app scans and joins`, async () => {
      const { world, clock, chip, radio, app } = await start();
      const wrong = app(mtu);
      await failure(wrong.pair(WRONG));
      assert.is(world.device.attempts, 1);
      wrong.phone.disconnect();
      await clock.advance(2500);
      const client = app(mtu);
      assert.is(client.uuids["prov-session"], "1775ff51-6b43-439b-877c-060f2d9bed07");
      assert.is((await client.version()).prov.sec_ver, 2);
      await clock.advance(60_000);
      await client.pair(PASSCODE);
      assert.equal((await client.scan())[0], { ssid: "home", channel: 6, rssi: -50, bssid: "0200000000a0", auth: 3 });
      const join = (password) => client.join("home", password, () => clock.advance(5000));
      assert.is((await join("another one")).reason, "wrong password");
      assert.is((await join("a password")).address, radio.address());
      client.phone.disconnect();
      await clock.advance(100);
      await chip.pair(PASSCODE, mtu);
    });

  test("the interval is relaxed while an app rests, and short again when it goes on", async () => {
    const { clock, app } = await start();
    const client = app();
    await client.pair(PASSCODE);
    await clock.advance(15_000);
    const atRest = client.phone.interval * 1.25;
    await client.version();
    await clock.advance(3000);
    assert.equal([atRest, client.phone.interval * 1.25], [90, 15]);
  });

  test("after a wrong password, a new handshake on the same connection starts afresh", async () => {
    const { world, clock, app } = await start();
    const client = app();
    for (const attempts of [1, 2]) {
      assert.is((await failure(client.pair(WRONG))).message, "ATT error 4");
      assert.is(world.device.attempts, attempts);
      await clock.advance(20_000);
    }
    await client.pair(PASSCODE);
    await clock.advance(100_000);
    assert.is(`${await client.call("echo", Buffer.from("still here"))}`, "still here");
  });

  test("wrong passwords gain a connection no time", async () => {
    const { clock, chip, app } = await start();
    const client = app();
    for (let i = 0; i < 4; i++) {
      assert.ok(chip.ble.isConnected);
      await failure(client.pair(WRONG));
      await clock.advance(30_000);
    }
    assert.not.ok(chip.ble.isConnected);
  });

  test("the advertisement is for the apps and for us, and ends with the window", async () => {
    const { world, clock, chip } = await start();
    const { advertisement } = chip.ble;
    assert.equal([`${advertisement.data[9]}`, chip.ble.gapName], ["PROV_F00", "PROV_F00"]);
    assert.is(discriminatorIn(advertisement), 0xf00);
    assert.is(
      hex(Buffer.from(advertisement.scanResponse[0x21]).subarray(0, 16).reverse()),
      BleUuid.SERVICE.replaceAll("-", ""),
    );
    world.device.closeWindow();
    await clock.advance(3000);
    assert.not.ok(chip.ble.advertisement);
  });

  test("the app's endpoints answer, and one that is too late or too long ends the session", async () => {
    const { world, clock, chip, app } = await start();
    for (const name of ["late", "long"]) {
      const client = app();
      await client.pair(PASSCODE);
      assert.is(`${await client.call("echo", Buffer.alloc(496, "x"))}`, "x".repeat(496));
      assert.is(`${await client.call("soon", Buffer.alloc(0))}`, "soon");
      await failure(client.call(name, Buffer.alloc(0)));
      await clock.advance(2500);
      assert.ok(chip.ble.advertisement, name);
    }
    assert.is(world.eventsNamed("session-closed").length, 2);
  });

  test("a peer that goes on writing after a failure is dropped all the same", async () => {
    const { clock, chip, app } = await start();
    const client = app();
    const began = clock.now();
    while (chip.ble.isConnected && clock.now() - began < 5000)
      await client.send("prov-session", [1, 2, 3]).catch(() => {});
    assert.ok(clock.now() - began < 2500);
  });

  test("an endpoint's name that cannot work is refused", async () => {
    const { clock, radio, openEspressifBle } = await start();
    for (const name of ["", "prov-scan", "café", "x".repeat(33)])
      throws(() => openEspressifBle(clock, radio, [name]), "INVALID_ARGUMENT");
  });
});
