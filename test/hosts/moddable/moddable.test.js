// The adapters that every chip shares, on Node, against models of the Moddable SDK.
import * as assert from "uvu/assert";
import { encodeLine, LineReader } from "../../../dist/modules/hil/lines.js";
import { digitalModule, importOn, serialModule, timeModules } from "../../models/moddable.js";
import { describe, seeded, throws } from "../../support/harness.js";
import { VirtualClock, World } from "../../support/world.js";

const HOUR = 3_600_000;

async function clockOn(platform, up) {
  const virtual = new VirtualClock();
  const vendor = timeModules(virtual, platform, up);
  const clock = (await importOn("hosts/moddable/clock.js", vendor)).openClock();
  function pass(milliseconds) {
    const end = virtual.time + milliseconds;
    while (virtual.timers[0]?.due <= end) {
      const { due, callback } = virtual.timers.shift();
      virtual.time = due;
      callback();
    }
    virtual.time = end;
  }
  return { virtual, clock, pass, time: vendor.time.default };
}

describe("the clock", (test) => {
  for (const platform of ["esp32", "nrf52", "lin"]) {
    test(`${platform}: timers fire on time, and the time is right, across each wrap of the ticks`, async () => {
      const random = seeded(platform);
      for (const wrap of [2 ** 31, 4_194_304_000, 2 ** 32]) {
        const { virtual, clock, pass } = await clockOn(platform, wrap - 500);
        const waits = [0, 1, 499, 500, 501, 900_000, 25 * HOUR, 2 ** 31 + 5, random.below(30 * HOUR)];
        const fired = [];
        clock.clear(clock.set(() => fired.push("cleared"), 600));
        const cleared = clock.set(() => fired.push("cleared after the wrap"), 700);
        for (const wait of waits) clock.set((...given) => fired.push([wait, virtual.time, clock.now(), given]), wait);
        pass(650);
        clock.clear(cleared);
        pass(2 ** 32);
        assert.equal(
          fired,
          waits.sort((a, b) => a - b).map((wait) => [wait, wait, wait, []]),
        );
      }
    });

    test(`${platform}: the time is right after 200 days in which nobody asked for it`, async () => {
      const { clock, pass } = await clockOn(platform, seeded(platform).below(2 ** 32));
      pass(4800 * HOUR);
      assert.is(clock.now(), 4800 * HOUR);
    });
  }

  test("the simulator's does not jump when the time of day is set back", async () => {
    const { clock, pass, time } = await clockOn("lin", 0);
    pass(10);
    assert.is(clock.now(), 10);
    time.step = -HOUR;
    assert.is(clock.now(), 10);
    pass(5);
    assert.is(clock.now(), 15);
  });
});

describe("the button", (test) => {
  async function buttonOn(wired, named, taken, uptime = []) {
    const world = new World({ window: 0 });
    const { press, vendor } = digitalModule(wired, taken);
    // modules/io/system/system.js makes the target's host/provider.js this global.
    globalThis.device = { pin: { button: named } };
    const { attachButton } = await importOn("hosts/moddable/button.js", {
      ...timeModules(world.clock, ...uptime),
      ...vendor,
    });
    async function hold(milliseconds) {
      for (const down of [true, false, true]) press(down);
      await world.clock.advance(milliseconds);
      press(false);
      await world.clock.advance(100);
      return world.events.splice(0).map(({ event }) => event);
    }
    return { hold, attach: (pin) => attachButton(world.device, pin) };
  }

  test("a press unlocks and opens the window, a long one forgets the owner, and a bounce does nothing", async () => {
    const { hold, attach } = await buttonOn(9, 0);
    attach(9);
    assert.equal(await hold(10), []);
    assert.equal(await hold(300), ["unlocked", "window-opened"]);
    assert.equal(await hold(9000), ["unlocked", "window-opened", "owner-forgotten"]);
  });

  test("a short press stays short when the nRF52's clock wraps during it", async () => {
    const { hold, attach } = await buttonOn(9, 9, [], ["nrf52", 4_194_304_000 - 120]);
    attach();
    assert.equal(await hold(300), ["unlocked", "window-opened"]);
  });

  test("is on the pin that the target names, and left out where it names none", async () => {
    for (const pin of [0, 9, 11]) {
      const { hold, attach } = await buttonOn(pin, pin);
      assert.is(attach(), true);
      assert.equal(await hold(300), ["unlocked", "window-opened"]);
    }
    assert.is((await buttonOn(9, undefined)).attach(), false);
  });

  test("names a pin that something else has taken", async () => {
    throws((await buttonOn(41, 41, [41])).attach, "INVALID_ARGUMENT", /pin 41 .*in use/);
  });
});

describe("the serial agent", (test) => {
  for (const chip of ["esp32", "nrf52"])
    test(`${chip}: keeps to the room that the port has, and restarts the chip`, async () => {
      const { host, flash, clock } = new World();
      const replies = [];
      const reader = new LineReader((reply) => replies.push(reply));
      const serial = serialModule(clock, chip, (bytes) => reader.add(bytes));
      globalThis.System = serial.System;
      (await importOn("hosts/moddable/serial-agent.js", serial.vendor)).runSerialAgent({ host, flash }, {});
      serial.send(encodeLine({ id: 1, do: "random", size: 256 }));
      await clock.advance(100);
      assert.match(replies.find(({ id }) => id === 1).result, /^[\da-f]{512}$/);
      serial.send(encodeLine({ id: 2, do: "reset" }));
      await clock.advance(100);
      assert.is(serial.restarts, 1);
    });
});
