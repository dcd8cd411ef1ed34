// The ESP32's fast way over Bluetooth, and what it asks of a central, on the model of NimBLE.
import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { BleUuid, connectBle, receiveFiles, sendFile } from "../../../dist/modules/index.js";
import { ROOT } from "../../support/cli.js";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { describe, rejects, seeded } from "../../support/harness.js";
import { PASSCODE, World } from "../../support/world.js";

const FILE = Buffer.from(seeded("file").bytes(20_000));
/** For a phone's discovery of the services, in milliseconds. */
const DISCOVERY = 200;

async function start(mtu, habits) {
  const world = new World();
  const { clock } = world;
  const chip = new Esp32(world, []);
  const { openBle } = await chip.importAll("esp32/ble");
  let pieces = [];
  const sink = { write: (bytes) => void pieces.push(Buffer.from(bytes)), finish() {}, abort() {} };
  const link = openBle(clock);
  world.deviceOptions = {
    link,
    services: [receiveFiles(() => sink)],
    endpoints: { echo: (request) => request },
  };
  world.boot();
  await clock.advance(100);
  const client = chip.fastClient(mtu, habits);
  await clock.advance(DISCOVERY);
  const { mtu: firstMtu, dataLength: firstLength } = client.phone;
  const session = await world.pair(PASSCODE, { link: await clock.settle(connectBle(clock, client)) });

  async function assertFileArrives(onProgress) {
    pieces = [];
    await clock.settle(sendFile(session, { name: "f", size: FILE.length, content: [FILE], onProgress }));
    assert.ok(FILE.equals(Buffer.concat(pieces)));
  }
  const echo = (size) => clock.settle(session.call("echo", FILE.subarray(0, size)));
  const failures = () => world.eventsNamed("vendor-failed").map(({ call, code }) => [call, code]);
  return { world, clock, chip, link, phone: client.phone, firstMtu, firstLength, assertFileArrives, echo, failures };
}

describe("the ESP32's fast way", needsAddons, (test) => {
  for (const mtu of [23, 247])
    test(`MTU ${mtu}: a file arrives whole, and a long answer waits for NimBLE's buffers`, async () => {
      const { chip, assertFileArrives, echo, failures } = await start(mtu);
      await assertFileArrives();
      // The others are with the controller, as they can be on the ESP32-C6.
      chip.ble.freeBuffers -= 8;
      assert.ok(FILE.subarray(0, 1000).equals(await echo(1000)));
      assert.ok(chip.ble.shortages);
      assert.equal(failures(), []);
    });

  test("a machine that stalls neither holds NimBLE's task nor gets a full queue", async () => {
    const { chip, assertFileArrives } = await start(247);
    const waited = chip.board.ticksWaited;
    chip.board.keepsQueueFree = true;
    await assertFileArrives((sent) => void (sent % 4096 || chip.board.stall(500)));
    assert.is(chip.board.ticksWaited, waited);
  });

  test("a write waits for RAM, and for a place in the machine's queue", async () => {
    const { chip, assertFileArrives } = await start(247);
    chip.faults.start(seeded("faults"), 5);
    // Only calls fail here: a wrong answer about the connection would end it.
    chip.ble.ble_gap_conn_find = () => 1;
    await assertFileArrives();
    for (const call of ["calloc", "os_mbuf_copydata"]) assert.ok(chip.faults.failed.has(call), call);
  });

  test("buffers that never come back are named, and cost one connection", async () => {
    const { world, clock, chip, echo, failures } = await start(247);
    await clock.advance(100);
    const { freeBuffers } = chip.ble;
    chip.ble.freeBuffers = 0;
    await rejects(echo(10), "CLOSED");
    assert.equal(failures(), [["ble_gatts_notify_custom", 6]]);
    chip.ble.freeBuffers = freeBuffers;
    await clock.advance(3000);
    await chip.pair(PASSCODE);
    assert.equal(world.eventsNamed("error"), []);
  });

  test("the last notification leaves before the device disconnects", async () => {
    const { clock, chip, link, phone } = await start(247);
    const heard = [];
    await clock.settle(phone.subscribe(BleUuid.SERVICE, BleUuid.FAST, (bytes) => heard.push([...bytes.slice(-2)])));
    link.send(Uint8Array.of(1, 2), "ble:1");
    link.close();
    await clock.advance(1000);
    assert.equal([heard, chip.ble.isConnected], [[[1, 2]], false]);
  });

  test("is not in Matter's service", async () => {
    const world = new World();
    const chip = new Esp32(world, []);
    const { openBle } = await chip.importAll("esp32/ble");
    world.deviceOptions = { link: openBle(world.clock, true) };
    world.boot();
    await world.clock.advance(100);
    assert.is(chip.ble.connect(247).services.at(-1).characteristics.length, 2);
  });

  test("a phone that overruns the window of a stalled machine is dropped, and the next one is served", async () => {
    const { clock, chip, phone } = await start(247);
    chip.board.stall(1000);
    for (let i = 0; i < 40; i++) phone.command(BleUuid.SERVICE, BleUuid.FAST, FILE.subarray(0, 244));
    await clock.advance(4000);
    assert.not.ok(chip.ble.isConnected);
    await chip.pair(PASSCODE);
  });
});

describe("what the ESP32 asks of a central", needsAddons, (test) => {
  test("one that starts nothing gets long packets before its first write", async () => {
    const { firstMtu, firstLength, failures } = await start(517, { isPassive: true });
    assert.equal([firstMtu, firstLength, failures()], [247, 251, []]);
  });

  test("the manifests keep NimBLE's GATT client, which has the MTU exchange", () => {
    for (const name of ["ble", "ble-matter"]) {
      const { platforms } = JSON.parse(readFileSync(`${ROOT}manifests/${name}.json`, "utf8"));
      assert.is(platforms.esp32.defines.ble.client, true, name);
    }
  });

  test("15 ms while it is busy and more when it rests, within Apple's rules", async () => {
    const { clock, phone, echo } = await start(247);
    const intervals = [phone.interval * 1.25];
    await clock.advance(15_000);
    intervals.push(phone.interval * 1.25);
    await echo(10);
    await clock.advance(1000);
    assert.equal([...intervals, phone.interval * 1.25], [15, 90, 15]);
    assert.is(phone.requests.length, 3);
    for (const { min, max, latency, timeout } of phone.requests) {
      assert.ok(min >= 15 && min % 15 === 0 && (max >= min + 15 || max === 15));
      assert.ok(latency <= 30 && max * (latency + 1) <= 2000 && 3 * max * (latency + 1) < timeout && timeout <= 6000);
    }
  });

  test("work that comes while the interval is being relaxed gets the short one straight after", async () => {
    const { clock, phone, echo } = await start(247);
    while (phone.requests.length < 2) await clock.advance(5);
    await echo(10);
    await clock.advance(700);
    assert.equal([phone.requests.length, phone.interval], [3, 12]);
  });

  test("one that is faster already is not slowed, and one that goes back to its own interval is asked again", async () => {
    const { clock, phone } = await start(247, { interval: 6 });
    assert.equal(phone.requests, []);
    phone.setInterval(36);
    await clock.advance(500);
    assert.is(phone.interval, 12);
  });

  test("one that refuses everything is asked three times, and is served all the same", async () => {
    const { phone, assertFileArrives, failures } = await start(247, { isPassive: true, refuses: true });
    await assertFileArrives();
    assert.equal([phone.mtu, phone.interval, phone.requests.length], [23, 24, 3]);
    assert.equal(failures(), [["ble_gap_set_data_len", 0x21a]]);
  });
});
