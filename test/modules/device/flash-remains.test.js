// What a reader of the flash can still find after a revocation, a reset or a new code.
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { rekey, revokeOwner } from "../../../dist/modules/commissioner.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { EspressifWorld } from "../../support/espressif-world.js";
import { describe, hex, rejects } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { PASSCODE } from "../../support/world.js";

// RFC 9383, section 4.
const M = p256.Point.fromHex("02886e2f97ace46e55ba9dd7242579f2993b64e16ef3dcab95afd497333d8fa12f");
const N = p256.Point.fromHex("03d8bbd6c639c62937b04d997f38c3770719c629d7014d49a24b4f98baa1292b49");

const holds = ({ flash }, bytes) => Buffer.from(flash.image).includes(bytes);

/** The names of the values made from this owner's key that are in the flash. A point is sought by its x. */
function tracesOf(world, { secret }) {
  const [w0, w1] = [0, 32].map((at) => BigInt(`0x${hex(secret.subarray(at, at + 32))}`));
  const x = (point) => point.toBytes(true).subarray(1);
  const values = {
    w0: secret.subarray(0, 32),
    w1: secret.subarray(32),
    L: x(p256.Point.BASE.multiply(w1)),
    "w0·M": x(M.multiply(w0)),
    "w0·N": x(N.multiply(w0)),
  };
  return Object.keys(values).filter((name) => holds(world, values[name]));
}

describe("the flash of a device with eight owners", (test) => {
  const STORED = ["w0", "L", "w0·M", "w0·N"];

  async function full() {
    const world = ownableWorld();
    const keys = [];
    for (let i = 1; i <= 8; i++) keys.push(await world.own(`the owner numbered ${i}`));
    for (const key of keys) assert.equal(tracesOf(world, key), STORED);
    return { world, keys };
  }

  function assertGone(world, key) {
    assert.equal(tracesOf(world, key), [], key.name);
    assert.not.ok(holds(world, key.name), key.name);
  }

  const RESETS = { forgetOwner: (device) => device.forgetOwner(), "a long press": (device) => device.longPress() };
  for (const [name, reset] of Object.entries(RESETS))
    test(`holds nothing of any of them after ${name}`, async () => {
      const { world, keys } = await full();
      reset(world.device);
      await world.clock.runUntil(() => world.eventsNamed("owner-forgotten").length);
      for (const key of keys) assertGone(world, key);
    });

  const REVOCATIONS = {
    "the app": (world, id) => world.device.revokeOwner(id),
    async "a session"(world, id) {
      const session = await world.pair();
      await world.run(revokeOwner(session, id));
      await world.leave(session);
    },
  };
  for (const [name, revoke] of Object.entries(REVOCATIONS))
    test(`holds nothing of one whom ${name} revoked, and all of the next`, async () => {
      const { world, keys } = await full();
      for (const [i, key] of keys.entries()) {
        await revoke(world, key.id);
        assertGone(world, key);
        if (keys[i + 1]) assert.equal(tracesOf(world, keys[i + 1]), STORED);
      }
    });
});

describe("a second new code", (test) => {
  const [FIRST, SECOND] = [24681357, 13572468];

  for (const hasSrp of [true, false])
    test(`${hasSrp ? "with" : "without"} an SRP record leaves nothing of the first one's`, async () => {
      const world = new EspressifWorld();
      async function change(from, to, host) {
        const session = await world.pair(from, { host });
        await world.clock.settle(rekey(session, to));
        session.close();
        await world.clock.advance(1000);
      }
      await change(PASSCODE, FIRST, world.host);
      const app = await world.pairedApp(FIRST);
      app.leave();
      await world.clock.advance(1000);
      assert.ok(holds(world, app.exchange.salt));

      const withoutSrp = { name: "no SRP", primitives: { ...nobleDriver.primitives, srp3072: undefined } };
      await change(FIRST, SECOND, hasSrp ? world.host : { ...world.host, drivers: [withoutSrp] });
      await rejects(world.pairedApp(FIRST), hasSrp ? "WRONG_CODE" : "NOT_SUPPORTED");
      assert.not.ok(holds(world, app.exchange.salt));
      if (hasSrp) await world.pairedApp(SECOND);
    });
});
