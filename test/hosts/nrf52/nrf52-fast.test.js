// The nRF52840's fast characteristic, and the intervals that it asks for, against the model of the SoftDevice.
import * as assert from "uvu/assert";
import { connectBle, sendFile, sendMessage } from "../../../dist/modules/index.js";
import { importOn } from "../../models/moddable.js";
import { Central } from "../../models/nrf52/central.js";
import { Chip, needsAddons } from "../../models/nrf52/chip.js";
import { deviceOn, loseEvents, refuse } from "../../models/nrf52/device.js";
import { Client, modulesOn } from "../../models/nrf52/modules.js";
import { Event, Status } from "../../models/nrf52/softdevice.js";
import { describe, hex, rejects, seeded } from "../../support/harness.js";
import { VirtualClock, WRONG } from "../../support/world.js";

const FILE = seeded("fast file").bytes(20_000);
const SHORT = [15, 15];
const RELAXED = [60, 90];

async function fastSession(prepare, mtu) {
  const device = await deviceOn(prepare);
  const central = (await device.connect(mtu)).hurry();
  return { ...device, central, session: await device.pair(central) };
}

/** Gives the virtual milliseconds that it took. */
async function assertTakesFile({ clock, files, session }) {
  const start = clock.now();
  await clock.settle(sendFile(session, { name: "file", size: FILE.length, content: [FILE] }));
  assert.equal(files.splice(0).map(hex), [hex(FILE)]);
  return clock.now() - start;
}

describe("the nRF52840's fast characteristic", needsAddons, (test) => {
  for (const mtu of [23, 247])
    test(`MTU ${mtu}: a file takes under a third of the connection events that C1 needs`, async () => {
      const fast = await fastSession(undefined, mtu);
      const slow = await deviceOn();
      slow.session = await slow.pair(await slow.connect(mtu));
      const times = [await assertTakesFile(fast), await assertTakesFile(slow)];
      assert.ok(times[0] < times[1] / 3, String(times));
      assert.equal(await fast.failures(), []);
    });

  test("needs no further base UUID beside Moddable's client", async () => {
    const device = await fastSession((chip) => new Client(chip, 3));
    assert.ok(device.central.isFast);
    await assertTakesFile(device);
  });

  test("is not in Matter's service", async () => {
    const chip = new Chip(new VirtualClock());
    const { openBle } = await importOn("hosts/nrf52/ble.js", modulesOn(chip));
    openBle(chip.clock, true);
    assert.is(chip.softDevice.services[0].characteristics.length, 2);
  });

  test("is left out if the SoftDevice has no room for it", async () => {
    let added = 0;
    const device = await fastSession((chip) => {
      chip.intercept = (name, make) => (name === "addCharacteristic" && ++added === 3 ? Status.NO_MEM : make());
    });
    assert.not.ok(device.central.isFast);
    await assertTakesFile(device);
    assert.equal(await device.failures(), [["sd_ble_gatts_characteristic_add", Status.NO_MEM]]);
  });

  test("holds a whole window while JavaScript is busy, and gives timers a turn as it catches up", async () => {
    const device = await fastSession();
    const { clock, chip, link } = device;
    const onWrite = link.onWrite.bind(link);
    let [run, longestRun] = [0, 0];
    link.onWrite = (...write) => {
      if (!run++) clock.set(() => (run = 0), 0);
      longestRun = Math.max(run, longestRun);
      onWrite(...write);
    };
    for (const after of [100, 700]) clock.set(() => chip.stall(400), after);
    await assertTakesFile(device);
    assert.is(longestRun, 5);
  });

  test("a central that overruns the window is dropped, and the next finds nothing of it", async () => {
    const { clock, chip, central, connect, pair } = await fastSession();
    chip.stall(3000);
    for (let i = 0; i < 16; i++) await clock.settle(central.write([i]));
    await clock.advance(100);
    assert.not.ok(central.ended);
    central.write([16]);
    await clock.advance(100);
    assert.is(central.ended, "the device disconnected");
    await clock.advance(4000);
    await pair((await connect()).hurry());
  });

  test("a file arrives though no notification is reported as sent", async () => {
    const device = await fastSession((chip) => loseEvents(chip.softDevice, Event.HVN_TX_COMPLETE), 23);
    await assertTakesFile(device);
    device.link.close();
    await device.clock.advance(1500);
    assert.is(device.central.ended, "the device disconnected");
  });

  test("a queue that stays full loses the connection after five seconds", async () => {
    const { clock, chip, session, failures } = await fastSession();
    refuse(chip, ["hvx"], Status.RESOURCES, Infinity);
    const start = clock.now();
    await rejects(clock.settle(sendMessage(session, "hello")), "CLOSED");
    assert.is(Math.round((clock.now() - start) / 1000), 5);
    assert.equal(await failures(), [["sd_ble_gatts_hvx", Status.RESOURCES]]);
  });

  test("a central that takes no notification and never stops writing is dropped all the same", async () => {
    const { clock, link, central, connect, pair } = await fastSession();
    await clock.advance(100);
    central.notify = (value) => central.notifications.push(value);
    link.send(Uint8Array.of(1, 2), "ble:1");
    for (let time = 0; time < 1500 && !central.ended; time += 10) {
      central.write([0xff]);
      await clock.advance(10);
    }
    assert.is(central.ended, "the device disconnected");
    await clock.advance(100);
    await pair((await connect()).hurry());
  });

  test("the last notification leaves before the device disconnects", async () => {
    const { clock, link, central } = await fastSession();
    await clock.advance(100);
    const heard = [];
    central.onIndication = (fragment) => heard.push(hex(fragment.slice(-2)));
    link.send(Uint8Array.of(1, 2), "ble:1");
    link.close();
    await clock.advance(100);
    assert.equal([heard, central.ended], [["0102"], "the device disconnected"]);
  });

  test("a wrong code is told as that", async () => {
    const { world, clock, connect } = await deviceOn();
    const link = await clock.settle(connectBle(clock, (await connect()).hurry()));
    await rejects(world.pair(WRONG, { link }), "WRONG_CODE");
  });

  test("the first subscription counts, and ending it ends the connection", async () => {
    const device = await fastSession();
    const { clock, central } = device;
    for (const value of [2, 0]) await clock.settle(central.configure(value, central.c2));
    await assertTakesFile(device);
    central.configure(0);
    await clock.advance(100);
    assert.is(central.ended, "the device disconnected");
  });
});

describe("the nRF52840's connection interval", needsAddons, (test) => {
  async function sessionAt(interval, settings, prepare) {
    const device = await deviceOn(prepare);
    const central = Object.assign(new Central(device.clock, device.softDevice, interval), settings);
    await device.clock.settle(central.prepare(247));
    return { ...device, central, session: await device.pair(central.hurry()) };
  }

  test("is short while a session is busy and relaxed while it rests, by Apple's rules", async () => {
    const device = await sessionAt(45);
    const { clock, central } = device;
    assert.is(central.interval, 15);
    await clock.advance(12_000);
    assert.is(central.interval, 90);
    await assertTakesFile(device);
    assert.equal([central.interval, central.intervalsAsked], [15, [SHORT, RELAXED, SHORT]]);
  });

  test("is left alone if it is shorter already", async () => {
    const device = await sessionAt(7.5);
    await assertTakesFile(device);
    assert.equal(device.central.intervalsAsked, []);
  });

  test("a slow answer costs only speed, and the latest wish follows it", async () => {
    const device = await sessionAt(30, { pacesAfter: 25_000 });
    const { clock, central, failures } = device;
    await assertTakesFile(device);
    await clock.advance(15_000);
    assert.equal([central.interval, central.intervalsAsked], [30, [SHORT]]);
    await clock.advance(12_000);
    assert.equal([central.intervalsAsked, await failures()], [[SHORT, RELAXED], []]);
  });

  test("a request that fails costs only speed", async () => {
    const device = await sessionAt(30, {}, (chip) => refuse(chip, ["askInterval"], Status.NO_MEM));
    await assertTakesFile(device);
    assert.equal(await device.failures(), [["sd_ble_gap_conn_param_update", Status.NO_MEM]]);
  });
});
