// The ESP32's firmware slots, C included, on a model of ESP-IDF's app_update and bootloader.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { becomeOwner, installUpdate } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { DEFAULT_TRIAL_SECONDS } from "../../../dist/modules/services/update/messages.js";
import { checkEspImage } from "../../../dist/tools/update/esp-image.js";
import { AppUpdate, OtaFlash, SECTOR } from "../../models/esp32/app-update.js";
import { Chip, compilerFlags, needsAddons } from "../../models/esp32/chip.js";
import { importOn, timeModules } from "../../models/moddable.js";
import { ROOT } from "../../support/cli.js";
import { espImage } from "../../support/esp-image.js";
import { describe, rejects, scratch, seeded, throws } from "../../support/harness.js";
import { bootApp } from "../../support/pretend-board.js";
import { MAKER, updateTo } from "../../support/updates.js";
import { VirtualClock, World } from "../../support/world.js";

const IMAGES = [1, 2, 3].map((version) => espImage({ version, size: 3 * SECTOR }));
const imageOf = (version) => IMAGES[version - 1];

/** A chip that starts when it is told to. `resets` has why it has asked for that. */
class Board {
  flash = new OtaFlash(imageOf(1));
  resets = [];
  failures = [];

  constructor(clock = new VirtualClock()) {
    this.clock = clock;
    const native =
      (name) =>
      (...args) =>
        this.natives[name](...args);
    this.vendor = { ...timeModules(clock), "xs-pake/native/ecdsa": { nativeEcdsa: nobleDriver }, native };
  }

  static async withAdapter() {
    const board = new Board();
    const { openSlots, watchVendor } = await importOn(
      ["hosts/esp32/slots.js", "hosts/moddable/failures.js"],
      board.vendor,
    );
    watchVendor((call, code) => board.failures.push([call, code]));
    board.openSlots = () => {
      board.hasOpened = true;
      return openSlots();
    };
    return board;
  }

  /** Up to the app's first line. `forced` are the calls that fail. Gives the version that runs, which must be whole. */
  start(forced = {}) {
    this.idf?.powerOff();
    let slot;
    do slot = this.flash.boot();
    while (this.flash.isOff);
    this.version =
      1 + IMAGES.findIndex((image) => slot >= 0 && image.equals(this.flash.slots[slot].subarray(0, image.length)));
    assert.ok(this.version, "the chip starts with no whole firmware");
    this.chip = new Chip(this.clock);
    this.chip.faults.forced = forced;
    this.idf = new AppUpdate(this.chip, this.flash, slot, (reason) => {
      this.resets.push(reason);
      this.idf.powerOff();
    });
    // The C is built once, as version 7.
    this.natives = { ...this.chip.addon, xsp_xs_esp_slots_version: () => this.version };
    assert.is(this.chip.addon.systemInit(), 0);
    // The tests keep what openSlots gave them over a restart, which no app can.
    if (this.hasOpened) this.chip.addon.xsp_xs_esp_slots_size();
    return this.version;
  }

  /** A new chip that has just started version 2, on trial. */
  startTrial(forced) {
    this.flash = new OtaFlash(imageOf(1));
    this.start();
    install(this.openSlots(), imageOf(2));
    assert.is(this.start(forced), 2);
    this.resets = [];
  }
}

function fill(slots, image, from = 0, to = image.length) {
  slots.open(from);
  for (let at = from; at < to; at += 1000) slots.write(image.subarray(at, Math.min(to, at + 1000)));
}

function install(slots, image, from) {
  fill(slots, image, from);
  slots.finish();
  slots.activate();
}

const status = (slots) => [slots.isOnTrial(), slots.hasRolledBack()];

describe("the ESP32's slots", needsAddons, (test) => {
  let board;
  test.before(async () => void (board = await Board.withAdapter()));
  test.before.each(async () => {
    board.idf?.powerOff();
    // A failure is reported once a minute.
    await board.clock.advance(61_000);
    Object.assign(board, { flash: new OtaFlash(imageOf(1)), resets: [], failures: [], hasOpened: false });
    board.start();
  });

  test("take one update after another, each kept only if it is confirmed", async () => {
    let slots = board.openSlots();
    assert.equal([slots.chip, slots.size, ...status(slots)], ["esp32c6", 16 * SECTOR, false, false]);
    install(slots, imageOf(2));
    slots.restart();
    assert.equal([board.resets, board.start(), status(slots)], [["restart"], 2, [true, false]]);
    assert.equal([board.start(), status(slots)], [1, [false, true]]);
    for (const version of [2, 3]) {
      install(slots, imageOf(version), version === 2 ? 2 * SECTOR : 0);
      board.start();
      slots = board.openSlots();
      slots.confirm();
      assert.equal([board.start(), status(slots)], [version, [false, false]]);
    }
    await board.clock.advance(1);
    assert.equal(board.failures, []);
  });

  test("resume at a sector's start after a restart, and read back at any offset", () => {
    const slots = board.openSlots();
    fill(slots, imageOf(2), 0, 2 * SECTOR);
    slots.write(Buffer.alloc(100));
    board.start();
    const bytes = new Uint8Array(1001);
    slots.read(SECTOR - 3, bytes);
    assert.ok(
      imageOf(2)
        .subarray(SECTOR - 3, SECTOR + 998)
        .equals(bytes),
    );
    install(slots, imageOf(2), 2 * SECTOR);
    assert.is(board.start(), 2);
  });

  test("forget a rollback once the slot is written again, also from its middle", () => {
    board.startTrial();
    board.start();
    const slots = board.openSlots();
    slots.open(SECTOR);
    assert.not.ok(slots.hasRolledBack());
  });

  test("refuse an image that the chip would not start, and leave no handle open", () => {
    const slots = board.openSlots();
    for (const image of [espImage({ chipId: 5 }), imageOf(2).subarray(0, -1), Buffer.from("no image")]) {
      throws(() => install(slots, image), "DATA_INVALID", /no whole app for this chip/);
      slots.abort();
      assert.is(board.idf.handles.size, 0);
    }
    assert.is(board.start(), 1);
  });

  test("name a partition table that lacks them", () => {
    board.idf.hasOtaData = () => false;
    throws(board.openSlots, "DOES_NOT_EXIST", /ota_0, ota_1 and otadata/);
    Object.assign(board.idf, { hasOtaData: () => true, esp_ota_get_next_update_partition: () => 0 });
    throws(board.openSlots, "DOES_NOT_EXIST");
  });

  test("keep to the spare slot when ESP-IDF has no RAM to look for it again", () => {
    const slots = board.openSlots();
    board.idf.esp_ota_get_next_update_partition = () => board.idf.running;
    install(slots, imageOf(2));
    assert.equal([board.start(), board.start()], [2, 1]);
  });

  test("report each call that fails, with its code", async () => {
    const slots = board.openSlots();
    const calls = {
      esp_partition_read: () => slots.read(0, new Uint8Array(4)),
      esp_ota_mark_app_valid_cancel_rollback: () => slots.confirm(),
      esp_ota_resume: () => slots.open(SECTOR),
      ...Object.fromEntries(
        ["begin", "write", "end", "set_boot_partition"].map((name) => [
          `esp_ota_${name}`,
          () => install(slots, imageOf(2)),
        ]),
      ),
    };
    for (const [call, action] of Object.entries(calls)) {
      board.chip.faults.forced = { [call]: 0x6001 };
      throws(action, "STORAGE_FAILURE", `${call} failed with ESP-IDF's code 24577`);
      slots.abort();
      await board.clock.advance(1);
      assert.equal(board.failures.splice(0), [[call, 0x6001]]);
    }
    board.chip.faults.forced = { esp_ota_get_state_partition: -1 };
    assert.ok(slots.isOnTrial(), "a firmware whose state is unknown was called confirmed");
    await board.clock.advance(1);
    assert.equal(board.failures, [["esp_ota_get_state_partition", -1]]);
  });

  test("end a trial whose app never runs, and leave a confirmed firmware alone", async () => {
    await board.clock.advance(1000 * DEFAULT_TRIAL_SECONDS + 1);
    assert.equal([board.resets, board.idf.isTicking], [[], false]);
    board.startTrial();
    await board.clock.advance(1000 * DEFAULT_TRIAL_SECONDS - 1);
    assert.equal(board.resets, []);
    await board.clock.advance(2);
    assert.equal([board.resets, board.start()], [["abort"], 1]);
  });

  test("end it at the app's limit, shorter or longer, unless it is confirmed", async () => {
    for (const [seconds, isConfirmed] of [5, 400].flatMap((each) => [
      [each, false],
      [each, true],
    ])) {
      board.startTrial();
      const slots = board.openSlots();
      await board.clock.advance(2900);
      slots.limitTrial(seconds);
      await board.clock.advance(1000 * seconds);
      assert.equal(board.resets, []);
      if (isConfirmed) slots.confirm();
      await board.clock.advance(1001);
      assert.equal([board.resets, board.idf.isTicking], [isConfirmed ? [] : ["abort"], false]);
      assert.is(board.start(), isConfirmed ? 2 : 1);
    }
  });

  test("have a limit, or say that they have none, whichever call fails", async () => {
    for (const call of ["esp_timer_create", "esp_timer_start_periodic"]) {
      board.startTrial({ [call]: 0x101 });
      throws(() => board.openSlots().limitTrial(5), "STORAGE_FAILURE", call);
      board.chip.faults.forced = { esp_ota_get_state_partition: 0x105 };
      board.openSlots().limitTrial(5);
      await board.clock.advance(7000);
      assert.equal(board.resets, ["abort"]);
    }
  });

  test("do not confirm the old firmware in place of the new, after a write of its record has failed", () => {
    board.startTrial({ "write record": -1 });
    const slots = board.openSlots();
    throws(slots.confirm, "STORAGE_FAILURE");
    board.chip.faults.forced = {};
    slots.confirm();
    assert.equal([board.start(), board.start()], [2, 2]);
  });

  test("take an update on a chip whose first record was cut short", () => {
    board.flash.loseRecords();
    const slots = board.openSlots();
    assert.equal(status(slots), [false, false]);
    install(slots, imageOf(2));
    assert.equal([board.start(), board.start()], [2, 1]);
  });

  test("write no unchecked image into a slot that the bootloader has chosen and passed over", () => {
    for (const isConfirmed of [false, true]) {
      board.startTrial();
      const slots = board.openSlots();
      if (isConfirmed) slots.confirm();
      else {
        board.start();
        install(slots, imageOf(2));
      }
      board.flash.slots[1][500] ^= 1;
      assert.equal([board.start(), status(slots)], [1, [false, !isConfirmed]]);
      fill(slots, imageOf(3));
      assert.equal([board.start(), board.start()], [1, 1]);
    }
  });

  test("keep their word through cuts of the power and failures of any call", () => {
    const random = seeded("slots");
    const seen = new Set();
    for (let round = 0; round < 60; round++) {
      board.flash = new OtaFlash(imageOf(1));
      board.start();
      board.flash.cutAt = (step) => !random.below(step.endsWith("record") ? 8 : 40) && Boolean(seen.add(step));
      /** The versions that may start next. */
      let allowed = [1];
      for (let life = 0; life < 6; life++) {
        const version = board.start();
        assert.ok(allowed.includes(version), `round ${round}: version ${version} started, not one of ${allowed}`);
        const slots = board.openSlots();
        const isOnTrial = slots.isOnTrial();
        board.chip.faults.start(random, 20);
        try {
          if (isOnTrial && random.below(3)) {
            slots.confirm();
            if (!board.flash.isOff) allowed = [version];
            seen.add("confirmed");
          } else if (!isOnTrial && version < 3) {
            fill(slots, imageOf(version + 1));
            slots.finish();
            if (!board.flash.isOff) allowed = [version, version + 1];
            slots.activate();
          }
        } catch (error) {
          assert.match(error.code, /STORAGE_FAILURE|DATA_INVALID/, error.stack);
        }
        slots.abort();
        assert.is(board.idf.handles.size, 0);
      }
    }
    assert.equal([...seen].sort(), ["confirmed", "erase", "erase record", "write", "write record"]);
  });
});

describe("the example that takes updates", needsAddons, (test) => {
  test("keeps an update that its owner reaches, and comes back from one that hangs", async () => {
    const world = new World();
    const board = new Board(world.clock);
    String.fromArrayBuffer = (buffer) => Buffer.from(buffer).toString();
    function Resource() {
      return new TextEncoder().encode(MAKER.pem).buffer;
    }
    const runApp = () =>
      bootApp(world, "examples/update/main.js", { modules: { ...board.vendor, Resource: { default: Resource } } });
    async function restart() {
      await world.clock.runUntil(() => board.resets.pop());
      world.device.close();
      return board.start();
    }
    board.start();
    await runApp();
    let session = await world.pair();
    const key = await world.clock.settle(becomeOwner(session, { name: "phone", save() {} }));
    function send(version) {
      const file = updateTo(version, { payload: imageOf(version), chip: "esp32c6" });
      const outcome = installUpdate(session, { file, reconnect: () => world.startOwner(key) });
      outcome.catch(() => {});
      return outcome;
    }

    const kept = send(2);
    assert.is(await restart(), 2);
    await runApp();
    const result = await world.clock.settle(kept);
    assert.equal([result.firmware.version, result.firmware.confirmed], [2, true]);

    session = result.session;
    const hung = send(3);
    assert.equal([await restart(), await restart()], [3, 2]);
    await runApp();
    await rejects(world.clock.settle(hung), "ROLLED_BACK");
  });
});

describe("a build with the update manifest", needsAddons, (test) => {
  const FILES = `${ROOT}hosts/esp32/update`;
  const object = join(scratch(), "slots.o");
  const compile = (...flags) =>
    spawnSync("cc", [...compilerFlags(), ...flags, "-Os", "-c", `${ROOT}hosts/esp32/xsp_esp32_slots.c`, "-o", object], {
      encoding: "utf8",
    });

  test("holds its version where xs-pake sign finds it", () => {
    assert.is(compile().status, 0);
    const code = readFileSync(object);
    assert.is(checkEspImage("", espImage({ code: code.subarray(0, code.length & ~3) })).version, 7);
    assert.is(new Chip(new VirtualClock()).addon.xsp_xs_esp_slots_version(), 7);
  });

  test("stops with each setting that would prevent a rollback, and ours has none", () => {
    const ours = readFileSync(`${FILES}/sdkconfig.defaults`, "utf8");
    const wrong = {
      BOOTLOADER_APP_ROLLBACK_ENABLE: 0,
      BOOTLOADER_SKIP_VALIDATE_ALWAYS: 1,
      ESP_SYSTEM_PANIC_GDBSTUB: 1,
    };
    for (const [name, value] of Object.entries(wrong)) {
      assert.match(compile(`-DCONFIG_${name}=${value}`).stderr, /error: #error "xs-pake: /);
      assert.match(ours, `\nCONFIG_${name}=${value ? "n" : "y"}\n`);
    }
  });

  test("has two equal slots in 4 MB, and every other partition where the plain example has it", () => {
    const rowsOf = (path) =>
      readFileSync(path, "utf8")
        .match(/^\w.*/gm)
        .map((line) => line.split(/, */))
        .map(([name, type, , offset, size]) => ({ name, type, offset: Number(offset), size: Number(size) }));
    const rows = rowsOf(`${FILES}/partitions.csv`);
    const kept = rowsOf(`${ROOT}examples/device/partitions.csv`).filter(({ type }) => type === "data");
    assert.equal(
      rows.filter(({ name }) => !name.startsWith("ota")),
      kept,
    );
    for (const [i, { name, offset, size }] of rows.entries())
      assert.ok(offset + size <= (rows[i + 1]?.offset ?? 0x400000), `${name} overlaps what follows`);
    const [first, second] = rows.filter(({ type }) => type === "app");
    assert.equal([first.offset % 0x10000, second.offset % 0x10000, first.size], [0, 0, second.size]);
  });
});
