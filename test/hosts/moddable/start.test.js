// What `startDevice` does on every board, here one with a pretend radio.
import * as assert from "uvu/assert";
import { startOn } from "../../../dist/hosts/moddable/start.js";
import { OWNERS_KEY } from "../../../dist/modules/device/slots.js";
import { becomeOwner, joinWifi, KeyType, rekey, revokeOwner, Usage } from "../../../dist/modules/index.js";
import { spake2plusSuite } from "../../../dist/modules/session/suites/spake2plus.js";
import { describe, rejects, utf8 } from "../../support/harness.js";
import { pretendBoard } from "../../support/pretend-board.js";
import { World } from "../../support/world.js";

const own = (session) => becomeOwner(session, { name: "phone", save() {} });
const join = (session) => joinWifi(session, "Pretend Home", "pretend-password");
const fail = () => {
  throw new Error("it is broken");
};

/** `alter` may change the board first. */
async function start(world, options, alter) {
  const board = pretendBoard(world);
  const printed = [];
  globalThis.trace = (line) => printed.push(line);
  alter?.(board);
  const started = startOn(board, options);
  await world.clock.advance(1000);
  return { ...started, printed };
}

async function setUp(...steps) {
  const world = new World();
  await start(world);
  const session = await world.pair();
  for (const step of steps) await world.clock.settle(step(session));
  session.close();
  await world.clock.advance(100);
  return world;
}

describe("startDevice", (test) => {
  test("serves the app's endpoints and services beside re-keying, on the app's suite", async () => {
    const suite = spake2plusSuite({ curve: "p256", hash: "sha256", mac: "hmac" });
    const world = new World({ suite, device: { suites: [suite] } });
    const { device, board } = await start(world, {
      suites: [suite],
      endpoints: { one: () => utf8("1") },
      services: [() => ({ endpoints: { two: () => utf8("2") } })],
    });
    assert.is(device, world.device);
    assert.is(board.flash, world.flash);
    const session = await world.pair();
    const answers = [await world.clock.settle(session.call("one")), await world.clock.settle(session.call("two"))];
    assert.is(Buffer.concat(answers).toString(), "12");
    await world.clock.settle(rekey(session, 1002));
    session.close();
    await world.clock.advance(100);
    await world.pairAndClose(1002);
  });

  test("tells the app nothing before it has returned, and prints each event", async () => {
    const world = new World();
    const events = [];
    const printed = [];
    const board = { ...pretendBoard(world), attachButton: () => false };
    globalThis.trace = (line) => printed.push(line);
    startOn(board, { onEvent: ({ event }) => events.push(event) });
    assert.equal(events, []);
    await world.clock.advance(10);
    assert.equal([events, printed], [["window-opened"], ["this board names no button\n", "window-opened\n"]]);
  });

  test("leaves a window that the app has opened at once as long as the app made it", async () => {
    const world = new World();
    globalThis.trace = () => {};
    const { device } = startOn(pretendBoard(world));
    device.openWindow(60);
    await world.clock.advance(61_000);
    assert.not.ok(device.windowOpen);
  });

  test("keeps the window closed when its owners cannot be read", async () => {
    const world = await setUp(own);
    const { keys } = world.device;
    keys.log.run(keys.storing([[{ id: OWNERS_KEY, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, utf8("noise")]]));
    const { device, printed } = await start(world);
    assert.equal(device.owners, []);
    assert.match(printed.join(""), /^error /);
    await rejects(world.pair(), "WINDOW_CLOSED");
  });

  test("keeps it closed when rejoining throws, and says so", async () => {
    const world = await setUp(join);
    const { printed } = await start(world, {}, (board) => (board.radio.join = fail));
    assert.equal(printed, ["error Error: it is broken\n"]);
    await rejects(world.pair(), "WINDOW_CLOSED");
  });

  test("opens it on a new device whose radio is broken", async () => {
    const world = new World();
    await start(world, {}, (board) => (board.radio.leave = fail));
    await world.pairAndClose();
  });

  test("opens it again once the last owner is revoked", async () => {
    const world = await setUp(own, (session) => revokeOwner(session, 1));
    assert.ok((await start(world)).device.windowOpen);
  });

  test("leaves the network in a reset although the app's listener throws", async () => {
    const { device, board } = await start(await setUp(join), { onEvent: fail });
    assert.ok(board.radio.address());
    device.factoryReset();
    assert.is(board.radio.address(), undefined);
  });

  test("tells the app of a reset although the radio throws, and of its listener's rejection", async () => {
    const world = await setUp(join);
    const heard = [];
    async function onEvent({ event, error }) {
      heard.push(error?.message ?? event);
      if (event === "owner-forgotten") throw new Error("the app's");
    }
    const { device, board } = await start(world, { onEvent });
    board.radio.leave = fail;
    device.factoryReset();
    await world.clock.advance(10);
    assert.equal(heard, ["it is broken", "owner-forgotten", "the app's"]);
  });
});
