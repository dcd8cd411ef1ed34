// The ESP32's adapters while its vendors fail: each call by name, and then whatever a seed draws.
import packets from "dns-packet";
import * as assert from "uvu/assert";
import {
  BleUuid,
  connectBle,
  joinLinks,
  joinWifi,
  KeyStore,
  provision,
  receiveFiles,
  sendFile,
  serveWifi,
} from "../../../dist/modules/index.js";
import { esp32Flash } from "../../models/esp32-flash.js";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, seeded, utf8 } from "../../support/harness.js";
import { PASSCODE, World } from "../../support/world.js";

const SEEDS = Number(process.env.XS_PAKE_SEEDS ?? 24);
const QUESTION = packets.encode({ type: "query", questions: [{ type: "PTR", name: "_xs-pake._udp.local" }] });
const FILE = Buffer.from(seeded("file").bytes(5000));
const ignore = () => {};

/** A whole device, whose radios start under the faults that `prepare` sets. */
async function start(prepare = ignore, { seed = 1, withEspressif = false } = {}) {
  const world = new World({ seed });
  const { clock, host } = world;
  const chip = new Esp32(world, [{ ssid: "home" }]);
  const partition = new FlashModel(seeded(seed), { blockSize: 4096 });
  provision(new KeyStore(host, partition), { passcode: PASSCODE });
  Object.assign(chip.vendor, esp32Flash({ xs_pake: partition }, chip.faults));
  const adapters = await chip.importAll("esp32/ble", "esp32/espressif", "esp32/network", "esp32/flash");
  prepare(chip);
  const { radio, link } = adapters.openNetwork(host);
  const ble = withEspressif ? adapters.openEspressifBle(clock, radio) : { link: adapters.openBle(clock) };
  const files = [];
  function openSink(name) {
    const pieces = [];
    const finish = () => void files.push({ name, bytes: Buffer.concat(pieces) });
    return { write: (bytes) => void pieces.push(Buffer.from(bytes)), finish, abort: ignore };
  }
  const services = [serveWifi(radio), receiveFiles(openSink), ...(withEspressif ? [ble.service] : [])];
  chip.faults.stop();
  world.deviceOptions = { flash: adapters.openFlash(), link: joinLinks(ble.link, link), services };
  world.boot();
  const answers = [];
  chip.network.onSend = ({ bytes }) => answers.push(bytes);
  chip.routeUdp();
  const ask = () => chip.network.deliver(QUESTION, 5353, undefined, "224.0.0.251");

  const sendTheFile = (session, name = "fast") => sendFile(session, { name, size: FILE.length, content: [FILE] });

  /** What a user does, whatever comes of it. The clock is the caller's to run. */
  const attempts = {
    ble() {
      if (!chip.ble.advertisement) return;
      const pairing = connectBle(clock, chip.client(185)).then((link) => world.start(PASSCODE, { link }));
      pairing.then((session) => sendTheFile(session, "slow").finally(() => session.close())).catch(ignore);
    },
    fast(habits = { isPassive: true }) {
      if (!chip.ble.advertisement) return;
      const sending = connectBle(clock, chip.fastClient(185, habits))
        .then((link) => world.start(PASSCODE, { link }))
        .then((session) => sendTheFile(session).finally(() => session.close()));
      sending.catch(ignore);
    },
    udp: () => void world.start().then((session) => session.close(), ignore),
    join: () => void radio.join(utf8("home"), utf8("")),
    scan: () => void radio.scan().catch(({ code }) => assert.is(code, "BAD_STATE")),
    ask,
  };

  async function assertWorks() {
    const session = await chip.pair(PASSCODE);
    assert.is((await clock.settle(radio.scan())).length, 1);
    assert.is((await clock.settle(joinWifi(session, "home"))).outcome, "connected");
    session.close();
    await clock.advance(40_000);
    const before = files.length;
    attempts.fast();
    await clock.advance(5000);
    assert.is(files.length, before + 1, "a file arrives by the fast way");
    for (const { bytes } of files) assert.ok(FILE.equals(bytes), "each file that was finished is whole");
    await world.pairAndClose();
    answers.length = 0;
    ask();
    await clock.advance(11_000);
    assert.ok(answers.length, "DNS-SD answers");
  }
  const failures = () => world.eventsNamed("vendor-failed").map(({ call, code }) => [call, code]);
  return { world, clock, chip, radio, attempts, assertWorks, failures, files };
}

const WITH_CODES = [
  ...["nimble_port_init", "ble_gatts_count_cfg", "ble_gatts_add_svcs", "ble_att_set_preferred_mtu"],
  ...["ble_svc_gap_device_name_set", "ble_hs_id_infer_auto", "ble_gap_adv_set_data", "ble_gap_adv_rsp_set_data"],
  ...["ble_gap_adv_start", "os_mbuf_copydata", "ble_gatts_indicate_custom", "BLE_GAP_EVENT_NOTIFY_TX"],
  ...["ble_gatts_notify_custom", "ble_gap_update_params", "ble_gap_set_data_len", "ble_gattc_exchange_mtu"],
  ...["esp_netif_init", "esp_event_loop_create_default", "esp_wifi_init", "esp_wifi_set_storage", "esp_wifi_set_mode"],
  ...["esp_wifi_start", "esp_event_handler_instance_register"],
];
/** These give no code, so each is reported with this one. */
const WITHOUT_CODES = {
  ...{ calloc: 0x101, ble_hs_mbuf_from_flat: 6, WiFi: 0x101, WIFI_EVENT_SCAN_DONE: 0x107, "DNSSD.advertise": 0x101 },
  ...{ "WiFi.scan": -1, "WiFi.connect": -1, UDP: -1, "UDP.add": -1, "UDP.write": -1, "UDP.onReadable": -1 },
};

describe("a vendor's call that fails on an ESP32", needsAddons, (test) => {
  test("a device whose vendors work reports nothing", async () => {
    const { assertWorks, failures } = await start();
    await assertWorks();
    assert.equal(failures(), []);
  });

  for (const [call, code] of [...WITH_CODES.map((each) => [each, 0x20c]), ...Object.entries(WITHOUT_CODES)])
    test(`${call} is named once, and the device works as soon as the call does`, async () => {
      const { clock, chip, attempts, assertWorks, failures } = await start(
        ({ faults }) => (faults.forced[call] = 0x20c),
      );
      for (const step of ["scan", "join", "ble", "udp", "ask", "fast"]) {
        attempts[step]();
        await clock.advance(8000);
      }
      assert.equal(
        failures().filter(([name]) => name === call),
        [[call, code]],
      );
      chip.faults.forced = {};
      await clock.advance(60_000);
      await assertWorks();
    });

  test("a hang-up, the end of advertising and a reset of the host are named, and made good", async () => {
    const { world, clock, chip, failures } = await start();
    await clock.advance(200);
    chip.faults.forced = { ble_gap_terminate: 12, ble_gap_adv_stop: 13 };
    chip.client();
    await clock.advance(30_000);
    assert.ok(chip.ble.isConnected);
    delete chip.faults.forced.ble_gap_terminate;
    await clock.advance(2500);
    chip.ble.reset(19);
    await clock.advance(100);
    world.device.closeWindow();
    await clock.advance(5000);
    assert.ok(chip.ble.advertisement);
    chip.faults.forced = {};
    await clock.advance(2500);
    assert.not.ok(chip.ble.advertisement);
    assert.equal(failures().flat(), ["ble_gap_terminate", 12, "ble_hs_reset", 19, "ble_gap_adv_stop", 13]);
  });

  test("a hang-up that crosses the phone's is no failure, unless the host never hears of the end", async () => {
    const { clock, chip, failures } = await start();
    const UNKNOWN_CONNECTION = 0x202;
    chip.faults.forced = { ble_gap_terminate: UNKNOWN_CONNECTION };
    for (const phoneLeaves of [true, true, false]) {
      await clock.advance(200);
      const client = chip.client();
      await clock.settle(client.write(Uint8Array.of(0xff)));
      assert.ok(chip.faults.failed.delete("ble_gap_terminate"));
      if (phoneLeaves) client.disconnect();
      await clock.advance(5000);
      assert.equal(failures(), phoneLeaves ? [] : [["ble_gap_terminate", UNKNOWN_CONNECTION]]);
    }
  });

  test("a packet that a check reads ahead of its news is no failure of the socket", async () => {
    const { clock, chip, radio, attempts, failures } = await start();
    await clock.settle(radio.join(utf8("home"), utf8("")));
    await clock.advance(20_000);
    chip.network.newsDelay = 6000;
    attempts.ask();
    await clock.advance(30_000);
    assert.equal(failures(), []);
  });

  test("the flash's failures are named", async () => {
    for (const call of ["Flash.read", "Flash.write", "Flash.eraseBlock"]) {
      const { world, clock, chip, failures } = await start();
      const { flash } = world.deviceOptions;
      chip.faults.forced[call] = 1;
      assert.throws(() => {
        flash.read(0, new Uint8Array(16));
        flash.write(4080, new Uint8Array(16));
        flash.erase(2);
      }, /failed/);
      await clock.advance(1);
      assert.equal(failures(), [[call, -1]]);
    }
  });

  test("too little RAM is named, with the bytes that are free, and the other radio goes on", async () => {
    const startWith = (forced, free) =>
      start(({ faults, board }) => {
        faults.forced = forced;
        board.free = free;
      });
    const noBle = await startWith({ nimble_port_init: -1 }, 40_000);
    await noBle.clock.settle(noBle.radio.join(utf8("home"), utf8("")));
    await noBle.world.pairAndClose();
    assert.equal(noBle.failures().flat(), ["nimble_port_init", -1, "too little RAM", 40_000]);
    const noWifi = await startWith({ esp_wifi_init: 0x101 }, 70_000);
    const session = await noWifi.chip.pair(PASSCODE);
    assert.is((await noWifi.clock.settle(joinWifi(session, "home"))).outcome, "failed");
    assert.equal(noWifi.failures().flat(), ["esp_wifi_init", 0x101, "too little RAM", 70_000]);
    const startedByTheApp = await startWith({ nimble_port_init: 0x103 }, 40_000);
    await startedByTheApp.clock.advance(10);
    assert.equal(startedByTheApp.failures().flat(), ["nimble_port_init", 0x103]);
    const noTask = await startWith({ xTaskCreatePinnedToCore: 1 }, 3000);
    await noTask.clock.advance(10_000);
    assert.equal(noTask.failures().flat(), ["ble_hs_synced", 22, "too little RAM", 3000]);
  });

  test("a way back to the network whose events are lost is begun again", async () => {
    const { clock, chip, radio, failures } = await start();
    await clock.settle(radio.join(utf8("home"), utf8("")));
    const [home] = chip.network.networks;
    home.noDhcp = true;
    chip.network.drop();
    await clock.advance(10_000);
    home.noDhcp = false;
    await clock.advance(80_000);
    assert.is(radio.address(), "192.0.2.5");
    assert.equal(failures(), [["IP_EVENT_STA_GOT_IP", 0x107]]);
  });
});

/** For a minute or so, users and surprises come at random, while one call or event in so many goes wrong. */
async function runWild(seed) {
  const random = seeded(`esp32 ${seed}`);
  const oneIn = random.pick([3, 8, 25, 80]);
  const withEspressif = seed % 4 === 0;
  const device = await start(({ faults }) => faults.start(random, oneIn), { seed, withEspressif });
  const { world, clock, chip, radio, attempts } = device;
  const { ble, network, faults } = chip;
  const phones = [];
  ble.maxConnections = random.pick([1, 3]);
  const steps = [
    ...Object.values(attempts),
    attempts.ble,
    attempts.ble,
    () => attempts.fast({ refuses: !random.below(2), interval: random.pick([6, 24, 40]) }),
    () => attempts.fast({ isPassive: !random.below(2) }),
    () => phones.at(-1)?.command(BleUuid.SERVICE, BleUuid.FAST, random.bytes(random.below(20))),
    () => chip.board.isBusy || chip.board.stall(random.pick([20, 300])),
    () => ble.advertisement && phones.push(ble.connect(random.pick([23, 517]))),
    () =>
      phones
        .at(-1)
        ?.write(BleUuid.SERVICE, BleUuid.C1, random.bytes(random.below(30)))
        .catch(ignore),
    () => {
      const { uuid, characteristics } = phones.at(-1)?.services[0] ?? {};
      if (uuid && withEspressif) phones.at(-1).read(uuid, random.pick(characteristics).uuid).catch(ignore);
    },
    () => phones.pop()?.disconnect(),
    () => ble.advertisement && ble.failToConnect(),
    () => random.below(3) || ble.reset(19),
    () => ble.surprise(),
    () => ble.surprise(),
    () => network.surprise(),
    () => network.drop(),
    () => radio.address() && network.renew(random.pick(["192.0.2.9", undefined])),
  ];
  faults.start(random, oneIn);
  attempts.join();
  for (let i = 0; i < 60; i++) {
    ble.connectDelay = random.pick([0, 100, 5000]);
    random.pick(steps)();
    await clock.advance(random.pick([0, 1, 10, 40, 300, 2000, 6000]));
  }
  faults.stop();
  await clock.advance(150_000);
  assert.ok(radio.address(), "it has gone back to its network");
  const isFromFlash = ({ code, message }) => code === "STORAGE_FAILURE" || /^(read|write|erase) failed$/.test(message);
  for (const { error } of world.eventsNamed("error")) assert.ok(isFromFlash(error), error.stack);
  world.device.openWindow(Infinity);
  const files = device.files.filter(({ name }) => name === "fast").length;
  await device.assertWorks();
  return { calls: faults.failed, files };
}

describe("an ESP32 whose vendors fail at random", needsAddons, (test) => {
  test(`after each of ${SEEDS} runs, the next phone commissions it`, async () => {
    const failed = new Set();
    let filesUnderFaults = 0;
    for (let seed = 1; seed <= SEEDS; seed++) {
      const { calls, files } = await runWild(seed).catch((error) => {
        error.message = `seed ${seed}: ${error.message}`;
        throw error;
      });
      for (const call of calls) failed.add(call);
      filesUnderFaults += files;
    }
    assert.ok(filesUnderFaults, "some file has come by the fast way while calls failed");
    for (const call of ["ble_gatts_notify_custom", "ble_gap_update_params"])
      assert.ok(failed.has(call), `${call} has failed in some run`);
    for (const call of ["nimble_port_init", "ble_gatts_indicate_custom", "WiFi.connect", "UDP.write", "Flash.write"])
      assert.ok(failed.has(call), `${call} has failed in some run`);
  });
});
