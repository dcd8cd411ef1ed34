// The nRF52840's adapters, their C included, when the vendor's calls fail and its events go astray.
import { hkdfSync } from "node:crypto";
import * as assert from "uvu/assert";
import { connectBle, sendFile, sendMessage } from "../../../dist/modules/index.js";
import { importOn } from "../../models/moddable.js";
import { Central } from "../../models/nrf52/central.js";
import { Chip, needsAddons } from "../../models/nrf52/chip.js";
import { deviceOn, loseEvents, refuse } from "../../models/nrf52/device.js";
import { drawFaults } from "../../models/nrf52/faults.js";
import { Client, modulesOn, NOTIFICATION } from "../../models/nrf52/modules.js";
import { Event, Status } from "../../models/nrf52/softdevice.js";
import { bytes, describe, hex, rejects, seeded, throws } from "../../support/harness.js";
import { PASSCODE, World } from "../../support/world.js";

const SEEDS = Number(process.env.XS_PAKE_SEEDS ?? 50);
const BTP_REQUEST = bytes("656c04000000000006");
const FILE = seeded("a file among faults").bytes(3000);
/** A code that no header has. */
const ODD = 0x777;

/** Each of the vendor's calls, by its name in the model. */
const CALLS = {
  nrf_sdh_enable_request: ["enable"],
  nrf_sdh_ble_default_cfg_set: ["configure"],
  sd_ble_cfg_set: ["setUuidRoom"],
  nrf_sdh_ble_enable: ["enableBle"],
  sd_ble_uuid_vs_add: ["addBase"],
  sd_ble_gatts_service_add: ["addService"],
  sd_ble_gatts_characteristic_add: ["addCharacteristic"],
  sd_ble_gap_device_name_set: ["setName"],
  sd_ble_gap_adv_set_configure: ["configureAdvertising"],
  sd_ble_gap_adv_start: ["startAdvertising"],
  sd_ble_gap_adv_stop: ["stopAdvertising"],
  sd_ble_gap_disconnect: ["disconnect"],
  sd_ble_gatts_exchange_mtu_reply: ["answer", Event.EXCHANGE_MTU_REQUEST],
  sd_ble_gatts_sys_attr_set: ["answer", Event.SYS_ATTR_MISSING],
  sd_ble_user_mem_reply: ["answer", Event.USER_MEM_REQUEST],
  sd_ble_gap_phy_update: ["answer", Event.PHY_UPDATE_REQUEST],
  sd_ble_gap_sec_params_reply: ["answer", Event.SEC_PARAMS_REQUEST],
  sd_ble_gap_sec_info_reply: ["answer", Event.SEC_INFO_REQUEST],
  sd_ble_gap_data_length_update: ["updateDataLength"],
  sd_ble_gattc_exchange_mtu_request: ["askMtu"],
  sd_ble_gap_conn_param_update: ["askInterval"],
  pvPortMalloc: ["allocate"],
  sd_ble_gatts_rw_authorize_reply: ["authorize"],
  sd_ble_gatts_hvx: ["hvx"],
  modMessagePostToMachine: ["post"],
  nrf_fstorage_write: ["queueWrite"],
};

/** One visit that needs each call on a connection. */
async function useEveryCall({ clock, softDevice, pair }) {
  const central = await clock.settle(new Central(clock, softDevice, 30).prepare(247));
  for (const event of [Event.USER_MEM_REQUEST, Event.SEC_PARAMS_REQUEST, Event.SEC_INFO_REQUEST])
    await clock.settle(central.ask(event));
  await pair(central);
  await clock.settle(central.configure(0));
}

describe("a call that fails on the nRF52840", needsAddons, (test) => {
  for (const [name, call] of Object.entries(CALLS))
    test(`${name} is reported with its code, and costs at most one connection`, async () => {
      const device = await deviceOn((chip) => refuse(chip, call, ODD));
      await device.clock.advance(2000);
      await useEveryCall(device).catch((error) => assert.match(error.message, /disconnected|was lost/));
      await device.clock.advance(3000);
      await useEveryCall(device);
      assert.equal(await device.failures(), [[name, name === "pvPortMalloc" ? Status.NO_MEM : ODD]]);
    });

  test("every call on a connection is made again while the stack is busy", async () => {
    const onConnection = ["answer", "updateDataLength", "askMtu", "authorize", "hvx", "askInterval"];
    const tries = {};
    const device = await deviceOn((chip) => {
      chip.intercept = (name, make, [, detail]) => {
        const key = name === "answer" ? detail : name;
        return onConnection.includes(name) && (tries[key] = (tries[key] ?? 0) + 1) % 4 ? Status.BUSY : make();
      };
    });
    await useEveryCall(device);
    assert.is(Object.keys(tries).length, 11);
    assert.equal(await device.failures(), []);
  });

  test("a stack that stays busy loses the connection after five seconds", async () => {
    const { clock, chip, connect, failures } = await deviceOn();
    const central = await connect();
    refuse(chip, ["authorize"], Status.BUSY, Infinity);
    const start = clock.now();
    await rejects(clock.settle(central.write(BTP_REQUEST)), undefined, /device disconnected/);
    assert.is(Math.round((clock.now() - start) / 1000), 5);
    assert.equal(await failures(), [["sd_ble_gatts_rw_authorize_reply", Status.BUSY]]);
  });

  test("a start that goes on failing is reported once, and leaves the flash working", async () => {
    const { clock, chip, flash, failures } = await deviceOn((chip) => refuse(chip, ["enableBle"], 4, Infinity));
    await clock.advance(10_000);
    flash.write(4 * 4096 - 4, bytes("01020304"));
    assert.is(hex(chip.flash.subarray(0xdeffc, 0xdf000)), "01020304");
    assert.equal(await failures(), [["nrf_sdh_ble_enable", 4]]);
  });

  test("a stop that fails is reported", async () => {
    const { clock, link, failures } = await deviceOn((chip) => refuse(chip, ["disable"], ODD));
    link.close();
    await clock.advance(1000);
    assert.equal(await failures(), [["nrf_sdh_disable_request", ODD]]);
  });
});

describe("an event that never comes on the nRF52840", needsAddons, (test) => {
  test("a silent stranger whose connection went unreported is found and dropped", async () => {
    const { clock, softDevice, pair, failures } = await deviceOn();
    loseEvents(softDevice, Event.CONNECTED);
    const stranger = new Central(clock, softDevice);
    loseEvents(softDevice);
    await clock.advance(7000);
    assert.is(stranger.ended, "the device disconnected");
    await clock.advance(1000);
    await pair();
    assert.equal(await failures(), [["sd_ble_gap_adv_start", Status.CONN_COUNT]]);
  });

  test("a session whose end went unreported makes room for the next", async () => {
    const { clock, softDevice, connect, pair } = await deviceOn();
    loseEvents(softDevice, Event.DISCONNECTED);
    const central = await connect();
    await pair(central);
    central.disconnect();
    await clock.advance(20_000);
    await pair();
  });
});

describe("the nRF52840 and a central that starts no exchange", needsAddons, (test) => {
  /** As a browser, it does not tell BTP its MTU. It gives the longest fragment of a handshake. */
  async function longestFragment(serverMtu, { answersAfter = 15, pause = 300 } = {}) {
    const { clock, chip, softDevice, pair, failures } = await deviceOn();
    const central = Object.assign(new Central(clock, softDevice), { serverMtu, answersAfter }).discover();
    const sizes = [];
    chip.intercept = (name, make, args) => {
      if (name === "hvx") sizes.push(args[3].length);
      return make();
    };
    await clock.advance(pause);
    const [write, subscribe, disconnect] = ["write", "subscribe", "disconnect"].map((name) =>
      central[name].bind(central),
    );
    await pair({ mtu: 0, write, subscribe, disconnect });
    assert.equal([central.requests, await failures()], [["MTU", "data length"], []]);
    return Math.max(...sizes);
  }

  test("the device starts both, and uses the MTU", async () => assert.is(await longestFragment(100), 97));
  test("a refusal leaves the MTU at 23", async () => assert.is(await longestFragment(0), 20));
  test("an indication waits for a slow exchange", async () =>
    assert.is(await longestFragment(100, { answersAfter: 2000, pause: 70 }), 20));

  test("the device starts none that the central has", async () => {
    const { clock, softDevice } = await deviceOn();
    const central = new Central(clock, softDevice);
    central.ask(Event.DATA_LENGTH_UPDATE_REQUEST);
    central.ask(Event.EXCHANGE_MTU_REQUEST, { detail: 185 });
    await clock.advance(10_000);
    assert.equal(central.requests, []);
  });
});

describe("the nRF52840 beside Moddable's Bluetooth client", needsAddons, (test) => {
  test("the client hears of its own connection and not of a phone's, and keeps the stack", async () => {
    const { world, clock, chip, softDevice, link, prepared: client, pair } = await deviceOn((chip) => new Client(chip));
    const heard = [];
    chip.observers.push(({ id, connection }) => id && heard.push([id, connection]));
    client.connect();
    await clock.settle(sendMessage(await pair(), "hello"));
    link.close();
    await clock.advance(1000);
    assert.equal([world.messages, heard, client.losses], [["hello"], [[Event.CONNECTED, 0]], 0]);
    assert.is(softDevice.state, "ble");
  });

  test("a phone's notification is hidden from the client even once the phone has left", async () => {
    const { clock, chip, softDevice, prepared: client, connect, pair } = await deviceOn((chip) => new Client(chip));
    const heard = [];
    chip.observers.push(({ id, connection }) => id === NOTIFICATION && heard.push(connection));
    client.connect();
    const central = await connect();
    const phone = softDevice.link.handle;
    central.disconnect();
    await clock.advance(1000);
    for (const connection of [phone, client.handle]) softDevice.report(NOTIFICATION, { connection });
    await clock.advance(1000);
    assert.equal(heard, [client.handle]);
    await pair();
  });

  test("the search for an unreported connection spares the client's", async () => {
    const { clock, softDevice, prepared: client } = await deviceOn((chip) => new Client(chip));
    client.connect();
    loseEvents(softDevice, Event.CONNECTED);
    const stranger = new Central(clock, softDevice);
    await clock.advance(10_000);
    assert.equal([stranger.ended, client.losses], ["the device disconnected", 0]);
  });

  test("a write to C1 over another connection is refused, not left waiting", async () => {
    const { clock, softDevice } = await deviceOn((chip) => new Client(chip));
    softDevice.route = (event) => softDevice.raise(event.id === Event.CONNECTED ? { ...event, detail: 2 } : event);
    const peer = new Central(clock, softDevice).discover();
    await rejects(clock.settle(peer.write(BTP_REQUEST)), undefined, /ATT error 0x106/);
  });

  test("a stack without room for our UUIDs is reported", async () => {
    const { failures } = await deviceOn((chip) => new Client(chip, 2));
    assert.equal(await failures(), [["sd_ble_uuid_vs_add", Status.NO_MEM]]);
  });
});

describe("the nRF52840's queue of flash operations", needsAddons, (test) => {
  const FREE = 4 * 4096 - 1024;
  async function flashWith(...fates) {
    const { chip, flash, failures } = await deviceOn();
    chip.storage.draw = () => fates.shift() ?? {};
    const stored = (offset, size) => hex(chip.flash.subarray(0xdb000 + offset).subarray(0, size));
    return { flash, failures, stored, fates };
  }

  test("a write behind others is waited for, and queued once", async () => {
    const { flash, failures, stored, fates } = await flashWith({ wait: 900 }, {});
    flash.write(FREE, bytes("01020304"));
    assert.equal([stored(FREE, 4), fates.length, await failures()], ["01020304", 1, []]);
  });

  test("a write that is given up never stores a later one's bytes", async () => {
    const { flash, failures, stored } = await flashWith({ wait: 7000 }, { wait: 4000 });
    flash.write(FREE, bytes("01020304"));
    flash.write(FREE + 4, bytes("05060708"));
    assert.equal([stored(FREE, 8), await failures()], ["ffffffff05060708", [["nrf_fstorage_write", -1]]]);
  });

  test("an event that comes again is not taken for the next operation's", async () => {
    const { flash, failures, stored } = await flashWith({ results: [0, ODD] }, { wait: 50 });
    flash.write(FREE, bytes("01020304"));
    flash.write(FREE + 4, bytes("05060708"));
    assert.equal([stored(FREE, 8), await failures()], ["0102030405060708", []]);
  });

  test("each failed erase is reported, as is a success that changed nothing", async () => {
    const { flash, failures } = await flashWith({}, { effect: false, results: [13] }, { effect: false });
    flash.write(FREE, bytes("00000000"));
    assert.ok(flash.erase(3));
    assert.equal((await failures()).flat(), ["nrf_fstorage_erase", 13, "nrf_fstorage_erase", -2]);
  });

  test("a long write at an odd place changes only its own bytes", async () => {
    const { flash, stored } = await flashWith();
    const data = seeded("odd").bytes(602);
    flash.write(FREE + 3, data);
    assert.is(stored(FREE, 608), `ffffff${hex(data)}ffffff`);
  });
});

describe("the nRF52840's randomness", needsAddons, (test) => {
  async function sourceOn(isEnabled) {
    const { clock } = new World();
    const chip = new Chip(clock);
    if (isEnabled) chip.softDevice.enable();
    const { random, watchVendor } = await importOn("../test/models/nrf52/adapters.js", modulesOn(chip));
    const failures = [];
    watchVendor((...failure) => failures.push(failure));
    function draw(size = 32) {
      const drawn = new Uint8Array(size);
      random(drawn);
      return hex(drawn);
    }
    async function assertFails(call, code) {
      throws(draw, "HARDWARE_FAILURE", new RegExp(`^${call} failed with its code ${code}$`));
      await clock.advance(1);
      assert.equal(failures.splice(0), [[call, code]]);
    }
    return { chip, rng: chip.rng, draw, assertFails };
  }

  for (const isEnabled of [false, true]) {
    const mode = `${isEnabled ? "with" : "without"} the SoftDevice`;

    test(`${mode}, each draw is HKDF over the seed and bytes that were not used before`, async () => {
      const { rng, draw } = await sourceOn(isEnabled);
      const stream = seeded(mode).bytes(256);
      let [made, used, seed] = [0, 0, new Uint8Array(32)];
      Object.assign(rng, { next: () => stream[made++], poolSize: 3 });
      function expected(size, freshSize = 32) {
        const fresh = stream.slice(used, (used += freshSize));
        if (!isEnabled) fresh.reverse();
        const output = hkdfSync("sha256", seed, fresh, "output", size);
        seed = hkdfSync("sha256", seed, fresh, "seed", 32);
        return hex(new Uint8Array(output));
      }
      assert.is(draw(40), expected(40, 64));
      assert.is(draw(0) + draw(4), expected(4));
      assert.is(draw(8200), expected(8160) + expected(40));
      assert.not.ok(rng.running);
    });

    test(`${mode}, a silent source fails by name after 250 ms, and works again later`, async () => {
      const { rng, draw, assertFails } = await sourceOn(isEnabled);
      rng.microsecondsPerByte = 300_000;
      await assertFails(...(isEnabled ? ["sd_rand_application_vector_get", 0x2007] : ["NRF_RNG", -1]));
      assert.equal([rng.waited, rng.running], [250_000, false]);
      rng.microsecondsPerByte = 1000;
      assert.is.not(draw(), draw());
    });

    test(`${mode}, a source that is stuck at one value fails by name`, async () => {
      const { rng, assertFails } = await sourceOn(isEnabled);
      rng.next = () => 0x5a;
      await assertFails("NRF_RNG", -2);
    });
  }

  test("any refusal by the SoftDevice is tried again, and one that lasts is reported with its code", async () => {
    const { chip, draw, assertFails } = await sourceOn(true);
    refuse(chip, ["takeFromPool"], ODD, 10);
    assert.is.not(draw(), draw());
    refuse(chip, ["takeFromPool"], ODD, Infinity);
    await assertFails("sd_rand_application_vector_get", ODD);
  });
});

describe("the nRF52840 with every result and event drawn from a seed", needsAddons, (test) => {
  /** It gives up after a while, as a person does. Only an error of the adapters' or a hang escapes. */
  async function visit({ world, clock, softDevice }, random, arrivals) {
    if (!softDevice.advertising) return;
    const central = new Central(clock, softDevice, random.pick([7.5, 15, 30]));
    async function commission() {
      await central.prepare(random.pick([23, 185, 517]));
      const link = await connectBle(clock, random.below(2) ? central.hurry() : central);
      // A stranger that holds the connection costs no arithmetic.
      if (random.below(2)) return;
      const session = await world.start(PASSCODE, { link });
      await sendMessage(session, "x".repeat(300));
      arrivals.sessions++;
      await sendFile(session, { name: "file", size: FILE.length, content: [FILE] });
      if (central.isFast) arrivals.fastFiles++;
    }
    commission().catch(() => {});
    await clock.advance(random.pick([40, 400, 4000, 4000, 40_000]));
    central.disconnect();
  }

  test(`after each of ${SEEDS} runs, the next phone commissions the device`, async () => {
    const counts = {};
    const arrivals = { sessions: 0, fastFiles: 0 };
    let reports = 0;
    for (let seed = 0; seed < SEEDS; seed++) {
      const random = seeded(`nRF52 faults ${seed}`);
      try {
        const device = await deviceOn((chip) => ({
          client: seed % 3 ? undefined : new Client(chip),
          faults: drawFaults(chip, random, random.pick([3, 10, 30, 100]), counts),
        }));
        const { world, clock, chip, prepared } = device;
        const { client, faults } = prepared;
        for (let step = 0; step < 6; step++) {
          await clock.advance(random.pick([1, 100, 6000]));
          if (client && random.below(2)) client[client.handle === undefined ? "connect" : "disconnect"]();
          if (!random.below(4)) chip.stall(200);
          if (!random.below(4)) world.device.closeWindow();
          world.device.openWindow(Infinity);
          await visit(device, random, arrivals);
        }
        faults.stop();
        await clock.advance(30_000);
        const central = await device.connect();
        await clock.settle(sendMessage(await device.pair(seed % 2 ? central.hurry() : central), "at last"));
        assert.is(world.messages.at(-1), "at last");
        for (const stored of device.files) assert.is(hex(stored), hex(FILE));
        const errors = world.eventsNamed("error").filter(({ error }) => error.code !== "STORAGE_FAILURE");
        assert.equal(errors, []);
        reports += (await device.failures()).length;
      } catch (error) {
        throw new Error(`seed ${seed}: ${error.stack}`, { cause: error });
      }
    }
    // Fewer runs may miss a kind of fault.
    if (SEEDS < 50) return;
    assert.is(Object.keys(counts).length, 16, JSON.stringify(counts));
    const { sessions, fastFiles } = arrivals;
    assert.ok(sessions > SEEDS / 10 && fastFiles > 0 && reports > SEEDS, JSON.stringify({ ...arrivals, reports }));
  });
});
