// Each part of the gate alone, and what becomes of a protocol that leaves out a step.
import * as assert from "uvu/assert";
import { Events } from "../../../dist/modules/device/events.js";
import { ActiveSession } from "../../../dist/modules/device/gate/active-session.js";
import { CountedOperation } from "../../../dist/modules/device/gate/attempt.js";
import { RateLimit } from "../../../dist/modules/device/gate/rate-limit.js";
import { CommissioningWindow } from "../../../dist/modules/device/gate/window.js";
import { KeyStore, KeyType, PakeStep } from "../../../dist/modules/index.js";
import { Task } from "../../../dist/modules/support/task.js";
import { chooseSuite } from "../../../dist/tools/build/suites.js";
import { proven, withShare } from "../../support/attempts.js";
import { describe, rejects, throws } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { quickWorld } from "../../support/quick.js";
import { OPCODE, VirtualClock } from "../../support/world.js";

const peer = (more) => ({ address: "a new protocol", end() {}, ...more });
const open = (gate, attempt) => new Task(gate.opening(attempt, () => {})).finish();

describe("a protocol that leaves out a step", (test) => {
  for (const name of ["matter", "jpake-p256", "cpace-x25519"])
    test(`${name}: without the count, it answers no guess`, async () => {
      const { suite: honest } = chooseSuite(name);
      const suite = Object.create(honest, {
        respond: { value: (proving, pake1) => honest.respond(proving, pake1, []) },
      });
      const world = quickWorld({ suite: honest, device: { suites: [suite] } });
      await rejects(world.pair(), "REFUSED");
      assert.match(world.eventsNamed("handshake-failed")[0].reason, "must be counted");
      assert.not.ok(world.sent.some(({ opcode }) => opcode === OPCODE.pake2));
    });

  test("can do nothing with a share until the flash has the attempt", () => {
    const { device } = quickWorld();
    const attempt = device.parts.gate.admit(peer());
    const { operation } = withShare(device, attempt);
    const counting = new Task(attempt.counting());
    while (!device.attempts) {
      for (const test of [
        () => operation.step(),
        () => operation.output(PakeStep.KEY_SHARE),
        () => operation.input(PakeStep.CONFIRM, new Uint8Array(32)),
        () => operation.sharedSecret(),
      ])
        throws(test, "BAD_STATE", /must be counted/);
      counting.step();
    }
    counting.finish();
    assert.is(operation.output(PakeStep.KEY_SHARE).length, 65);
  });

  test("cannot test a second guess with one count, or a code with an owner's free attempt", async () => {
    const world = ownableWorld();
    const { id } = await world.own();
    const { gate, keys } = world.device.parts;
    const first = gate.admit(peer());
    proven(world.device, first);
    throws(() => withShare(world.device, first), "BAD_STATE", /one operation/);
    gate.end(first.peer, new Error("gone"));
    const owners = gate.admit(peer({ ownerId: id }));
    throws(() => owners.adopt(new CountedOperation(keys, keys.slot(1))), "BAD_STATE", /its own verifier/);
  });

  test("gets no session without a confirmed key, or once its handshake has ended", () => {
    const { device } = quickWorld();
    const { gate } = device.parts;
    const attempt = gate.admit(peer());
    throws(() => open(gate, attempt), "BAD_STATE", /given its key/);
    withShare(device, attempt);
    new Task(attempt.counting()).finish();
    throws(() => open(gate, attempt), "BAD_STATE", /given its key/);
    gate.end(attempt.peer, new Error("gone"));
    const next = gate.admit(peer());
    proven(device, next);
    device.closeWindow();
    throws(() => open(gate, next), "CLOSED");
    assert.equal([gate.session, device.attempts], [undefined, 2]);
  });
});

describe("the gate's parts", (test) => {
  test("a rate limit takes its burst at once, and then one failure in two seconds", () => {
    const limit = new RateLimit(3);
    const waits = [0, 0, 0, 2000].map((now) => {
      limit.addFailure(now);
      return Math.max(limit.nextAt - now, 0);
    });
    assert.equal(waits, [0, 0, 2000, 2000]);
    limit.clear();
    assert.is(limit.nextAt, -Infinity);
  });

  test("a window names the verifier that it is open for, and destroys an invitation's when its time is up", async () => {
    const { host, flash, clock } = quickWorld();
    const keys = new KeyStore(host, flash);
    const heard = [];
    const events = new Events({ onEvent: ({ event }) => heard.push(event) });
    const window = new CommissioningWindow(keys, clock, events, () => heard.push("first"));
    assert.is(window.key, undefined);
    window.open(5);
    assert.is(window.key, 1);
    const key = keys.importKey({ type: KeyType.RAW_DATA }, Uint8Array.of(1));
    window.open(10, { key, by: 1 });
    await clock.advance(9000);
    assert.is(window.key, key);
    await clock.advance(1001);
    assert.equal([window.key, keys.listKeys().includes(key)], [undefined, false]);
    assert.equal(heard, Array(2).fill(["window-opened", "first", "window-closed"]).flat());
  });

  test("a session ends five minutes after its peer's last move", async () => {
    const clock = new VirtualClock();
    const ended = [];
    const session = new ActiveSession(peer({ waitingSince: 0 }), {}, {}, 7, clock, {
      end: () => ended.push(clock.time),
    });
    session.peer.waitingSince = 100_000;
    await clock.advance(1_000_000);
    assert.equal([ended, session.grantor], [[400_000], 7]);
  });
});
