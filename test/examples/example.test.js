// When the example opens its window, and whom it stays within reach of.
import * as assert from "uvu/assert";
import { becomeOwner, joinWifi, wifiStatus } from "../../dist/modules/index.js";
import { describe, rejects } from "../support/harness.js";
import { bootApp } from "../support/pretend-board.js";
import { World } from "../support/world.js";

const boot = (world, options) => bootApp(world, "examples/device/main.js", options);
const own = (session) => becomeOwner(session, { name: "phone", save() {} });
const join = (session) => joinWifi(session, "Pretend Home", "pretend-password");

/** A new device, after one visit that takes these steps. Gives what the last step did. */
async function visited(...steps) {
  const world = new World();
  await boot(world);
  const session = await world.pair();
  let result;
  for (const step of steps) result = await world.clock.settle(step(session));
  session.close();
  await world.clock.advance(100);
  return [world, result];
}

describe("the example", (test) => {
  test("opens its window at each start while it has no owner and no network", async () => {
    const [world] = await visited();
    assert.is((await boot(world)).presence.window, 1);
  });

  for (const [what, step] of Object.entries({ "an owner": own, "a network": join }))
    test(`keeps it closed once it has ${what}, also with no network in range`, async () => {
      const [world] = await visited(step);
      for (const inRange of [true, false]) {
        await boot(world, { inRange });
        await rejects(world.pair(), "WINDOW_CLOSED");
      }
    });

  test("stays connectable for an owner when its network is gone", async () => {
    const [world, key] = await visited(join, own);
    const { presence } = await boot(world, { inRange: false });
    assert.equal([presence.window, presence.connectable], [0, true]);
    const { ssid, address } = await world.clock.settle(wifiStatus(await world.connect(key)));
    assert.equal([Buffer.from(ssid).toString(), address], ["Pretend Home", undefined]);
  });

  test("leaves its network in a factory reset, and starts as a new device", async () => {
    const [world] = await visited(join, own);
    const { radio } = await boot(world);
    assert.ok(radio.address());
    world.device.factoryReset();
    assert.is(radio.address(), undefined);
    assert.is((await boot(world)).presence.window, 1);
  });
});
