// Things that come at the wrong moment: from a peer that does not wait, or from the app in the middle of a step.
import * as assert from "uvu/assert";
import { savedNetwork, tryNetwork } from "../../../dist/modules/services/wifi/device-networks.js";
import { invite, provisionEspressif, receiveFiles, sendFile } from "../../../dist/modules/index.js";
import { Channel } from "../../../dist/modules/wire/channel.js";
import { encodeStatus, SECURE_CHANNEL } from "../../../dist/modules/wire/status.js";
import { EspressifWorld } from "../../support/espressif-world.js";
import { describe, hex, rejects, utf8 } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { quickWorld } from "../../support/quick.js";
import { OPCODE, WRONG } from "../../support/world.js";

/** Runs `use` with a list of all that any channel is asked to send, each as the channel and its arguments. */
async function withSends(use) {
  const { send } = Channel.prototype;
  const sends = [];
  Channel.prototype.send = function (...args) {
    sends.push([this, ...args]);
    return send.apply(this, args);
  };
  try {
    await use(sends);
  } finally {
    Channel.prototype.send = send;
  }
}

describe("a peer that breaks the order", (test) => {
  test("a request that overtakes an answer is refused, and the refusal is not taken for that answer", async () => {
    let calls = 0;
    function slow() {
      calls++;
      return new Promise((resolve) => world.clock.set(() => resolve(utf8("late")), 5000));
    }
    const world = quickWorld({ device: { endpoints: { slow } } });
    const session = await world.pair();
    await world.clock.advance(1000);
    await withSends(async (sends) => {
      const answer = session.call("slow");
      await world.clock.advance(1000);
      const [channel, exchange, ...rest] = sends[0];
      channel.send(exchange ^ 2, ...rest);
      assert.equal([await world.clock.settle(answer), calls], [utf8("late"), 1]);
      assert.ok(sends.some(([, , , , payload]) => Buffer.from(payload ?? []).includes("still working")));
    });
  });

  test("a status report is not answered with another", async () => {
    const world = quickWorld({ device: { endpoints: { silent() {} } } });
    const session = await world.pair();
    await world.clock.advance(1000);
    await withSends(async (sends) => {
      await world.clock.settle(session.call("silent"));
      await world.clock.advance(1000);
      const [[channel, exchange]] = sends.splice(0);
      channel.send(exchange, SECURE_CHANNEL, OPCODE.status, encodeStatus(1, 2), false);
      await world.clock.advance(1000);
      assert.is(sends.filter(([, , , opcode]) => opcode === OPCODE.status).length, 1);
    });
  });

  test("a first message of another protocol is refused in silence", async () => {
    const source = quickWorld();
    await source.pairAndClose();
    const PROTOCOL_AT = 20;
    for (const [protocol, isAnswered] of [
      [0, true],
      [7, false],
    ]) {
      const world = quickWorld();
      world.inject(source.sent[0].bytes.with(PROTOCOL_AT, protocol));
      await world.clock.advance(100);
      assert.is(world.sent.length > 0, isAnswered);
    }
  });
});

describe("an app that acts in the middle of a step", (test) => {
  test("a session that a service ends as it starts is not announced as open", async () => {
    function resetting() {
      world.device.forgetOwner();
      return { endpoints: {} };
    }
    const world = quickWorld({ device: { services: [resetting] } });
    world.start();
    await world.clock.advance(30_000);
    assert.equal([world.eventsNamed("owner-forgotten").length, world.eventsNamed("session-opened")], [1, []]);
  });

  // A link's `send` can run the app's code: a vendor's failure is an event.
  for (const opcode of ["response", "pake2", "status"])
    for (const action of ["factoryReset", "close"])
      test(`${action}, as the link sends the handshake's ${opcode}, leaves no session and no work`, async () => {
        const world = ownableWorld();
        const key = await world.own();
        world.events.length = 0;
        world.route = (packet) => {
          if (packet.from === "device" && packet.opcode === OPCODE[opcode]) {
            world.route = () => [1];
            world.device[action]();
          }
          return [1];
        };
        world.startOwner(key);
        await world.clock.advance(1000);
        assert.is(world.eventsNamed("handshake-failed").length, 1);
        assert.equal([world.eventsNamed("session-opened"), world.eventsNamed("error")], [[], []]);
        assert.ok(world.device.parts.gate.isIdle);
      });

  test("a reset as an invitation closes the window does not leave that invitation open", async () => {
    const onEvent = ({ event }) =>
      event === "window-closed" && world.device.owners.length && world.device.factoryReset();
    const world = ownableWorld({ device: { onEvent } });
    const session = await world.connect(await world.own());
    await rejects(world.run(invite(session)), "CLOSED");
    assert.equal([world.device.owners, world.device.windowOpen], [[], false]);
  });

  test("a network that is no longer wanted is refused before the radio leaves the saved one", async () => {
    const { clock, device } = quickWorld();
    const joined = [];
    const radio = { join: async (ssid) => joined.push(ssid) && "connected", leave() {} };
    const trial = tryNetwork(device.keys, radio, utf8("home"), utf8("a password"), () => false, { clock });
    await rejects(clock.settle(trial), "CLOSED");
    assert.equal([joined, savedNetwork(device.keys)], [[], undefined]);
  });

  test("an SRP proof is refused untested once its code has been replaced", async () => {
    const world = new EspressifWorld();
    const app = world.app();
    await app.begin();
    provisionEspressif(world.device.keys, { passcode: WRONG, replace: true });
    await rejects(app.prove(WRONG), "CLOSED", /code was changed/);
  });

  test("a late answer to Espressif's app is refused once the device is reset", async () => {
    let answer;
    const world = new EspressifWorld({ endpoints: { late: () => new Promise((resolve) => (answer = resolve)) } });
    const app = await world.pairedApp();
    const reply = world.server.call(app.peer, "late", app.seal(utf8("")));
    world.device.forgetOwner();
    answer(utf8("secret"));
    await rejects(reply, "CLOSED");
  });

  test("a press of the button writes nothing once the device has closed", async () => {
    const world = quickWorld();
    await rejects(world.pair(WRONG), "WRONG_CODE");
    await world.clock.advance(1000);
    world.device.shortPress();
    world.device.close();
    const before = [hex(world.flash.image), world.events.length];
    world.device.shortPress();
    world.device.longPress();
    await world.clock.advance(1000);
    assert.equal([hex(world.flash.image), world.events.length], before);
  });
});

describe("an app that wraps a service", (test) => {
  for (const count of [1, 2, 3])
    test(`and passes on ${count} of its arguments still gets a file`, async () => {
      const pieces = [];
      const files = receiveFiles(() => ({
        write: (bytes) => pieces.push(Buffer.from(bytes)),
        finish() {},
        abort() {},
      }));
      const world = quickWorld({ device: { services: [(...given) => files(...given.slice(0, count))] } });
      const content = new Uint8Array(5000);
      world.random.fill(content);
      await world.clock.settle(sendFile(await world.pair(), { name: "a", size: 5000, content: [content] }));
      assert.is(hex(Buffer.concat(pieces)), hex(content));
    });
});
