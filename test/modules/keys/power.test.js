// Power cuts inside everything that a device writes, under each chip's flash. Also the flash's wear.
import * as assert from "uvu/assert";
import { acceptRekeying, KeyStore, KeyType, rekey } from "../../../dist/modules/index.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, figure, rejects, seeded } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import {
  addKey,
  checkCuts,
  count,
  host,
  nothing,
  open,
  OWNED,
  provisionWith,
  rekeyTo,
  saveWifi,
} from "../../support/stores.js";
import { PASSCODE } from "../../support/world.js";
import { countSuccess, factoryReset } from "../../support/counts.js";

function fillTail(keys) {
  do count(keys);
  while (keys.log.state.next < 2048);
}

/** What comes before, what this run of the device does first, and what is cut. */
const SCENES = {
  "first provisioning": [[], nothing, provisionWith(PASSCODE)],
  "provisioning anew": [OWNED, nothing, provisionWith(1003)],
  "the first count after a start": [OWNED, nothing, count],
  "a move ahead of that count": [OWNED, nothing, (keys) => keys.log.prepare()],
  "a later count": [OWNED, count, count],
  "a success": [OWNED, count, countSuccess],
  "a count that finds the tail full": [OWNED, fillTail, count],
  "re-keying": [OWNED, count, rekeyTo(1002)],
  "saving Wi-Fi": [OWNED, count, saveWifi("work")],
  "adding an app's key": [OWNED, nothing, addKey(17)],
  "destroying an app's key": [OWNED, count, (keys) => keys.destroyKey(16)],
  "forgetting the owner": [OWNED, count, factoryReset],
};
const CHIPS = {
  ESP32: () => ({ blockCount: 4 }),
  "encrypted ESP32, 3 blocks": () => ({ encrypted: true }),
  "nRF52, 3 blocks": (random) => ({
    failing(operation) {
      return this.fuse < Infinity && operation === "write" && !random.below(30);
    },
  }),
  "a block that takes no writes": () => ({
    blockCount: 4,
    failing: (operation, block) => operation === "write" && block === 1,
  }),
};

describe("power", (test) => {
  let total = 0;
  test.after(() => figure(`${total} power cuts`));

  for (const [chip, traits] of Object.entries(CHIPS))
    for (const [name, [history, first, action]] of Object.entries(SCENES))
      test(`${chip}: ${name}`, async () => {
        const random = seeded(chip + name);
        const flash = new FlashModel(random, { blockSize: 2048, ...traits(random) });
        if (flash.encrypted) KeyStore.format(host, flash);
        for (const step of history) await step(open(flash));
        total += await checkCuts(flash, first, action);
      });

  test("100,000 commissionings wear each block evenly, and far less than 10,000 erases", async () => {
    const [real, replayed] = [0, 1].map(() =>
      quickWorld({ flash: new FlashModel(seeded("wear"), { blockSize: 4096, blockCount: 4 }) }),
    );
    // With a pause after each, in which the log may move before its tail is full: that wears most.
    async function replay(times) {
      for (let run = 0; run < times; run++) {
        count(replayed.device.keys);
        countSuccess(replayed.device.keys);
        if (replayed.device.keys.log.state.next > 4000) await replayed.clock.advance(2000);
      }
    }
    for (const { clock } of [real, replayed]) await clock.advance(10);
    // The first 150 show that the replay writes just what a commissioning does.
    for (let run = 0; run < 150; run++) {
      await real.pairAndClose();
      await real.clock.advance(2000);
    }
    await replay(150);
    assert.equal([replayed.flash.operations, replayed.flash.erases], [real.flash.operations, real.flash.erases]);
    await replay(99_850);
    const { erases } = replayed.flash;
    figure(`erases after 100,000 commissionings: ${erases}`);
    assert.ok(Math.max(...erases) <= 1000 && Math.max(...erases) - Math.min(...erases) <= 2, `${erases}`);
  });

  test("erases are spread evenly over any number of blocks", () => {
    for (const blockCount of [3, 5, 8]) {
      const flash = new FlashModel(seeded("wear"), { blockCount });
      const keys = open(flash);
      for (let run = 0; run < 4000; run++) count(keys);
      const { erases } = flash;
      assert.ok(Math.min(...erases) > 10 && Math.max(...erases) - Math.min(...erases) <= 2, `${erases}`);
    }
  });

  test("a start writes nothing, and an open window moves the log ahead of its first count, but not for ever", async () => {
    const world = quickWorld({ flash: new FlashModel(seeded("start"), { blockSize: 4096, blockCount: 4 }) });
    const { flash } = world;
    async function erasesIn(action) {
      flash.erases.fill(0);
      await action();
      await world.clock.advance(60_000);
      return flash.erases.reduce((sum, erases) => sum + erases);
    }
    await world.pairAndClose();
    flash.operations = 0;
    assert.equal([await erasesIn(() => world.boot(0)), flash.operations], [0, 0]);
    for (let start = 0; start < 20; start++) assert.is(await erasesIn(() => world.boot()), start < 16 ? 2 : 0);
    assert.is(await erasesIn(() => world.pairAndClose()), 2);
    assert.is(await erasesIn(() => world.boot()), 2);
    assert.is(await erasesIn(() => world.device.openWindow()), 0);
    assert.is(await erasesIn(() => world.pairAndClose()), 0);
  });

  test("a change of keys erases the new copies and the old, and spares blocks that are blank", () => {
    const flash = new FlashModel(seeded("blank"), { blockCount: 8 });
    addKey(16)(open(flash));
    flash.erases.fill(0);
    addKey(17)(open(flash));
    assert.equal(flash.erases, [1, 1, 1, 1, 0, 0, 0, 0]);
  });

  test("a full flash refuses a new code, and the old one works", async () => {
    const world = quickWorld({ device: { services: [acceptRekeying()] } });
    assert.throws(
      () =>
        Array.from({ length: 200 }, (_, i) =>
          world.device.keys.importKey({ id: 16 + i, type: KeyType.RAW_DATA }, new Uint8Array(60)),
        ),
      ({ code }) => code === "INSUFFICIENT_STORAGE",
    );
    const session = await world.pair();
    assert.is((await rejects(world.clock.settle(rekey(session, 1001)), "REFUSED")).remoteCode, "INSUFFICIENT_STORAGE");
    world.boot();
    await world.pairAndClose();
  });
});
