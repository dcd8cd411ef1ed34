// Owners on the simulated boards, and between this version and the last release.
import * as assert from "uvu/assert";
import { connectUdp, MemoryFlash, nodeHost as host } from "../../../dist/hosts/node/index.js";
import { findDevice } from "../../../dist/hosts/simulator/gatt-client.js";
import * as current from "../../../dist/modules/index.js";
import { dialGatt } from "../../../dist/tools/simulator/gatt.js";
import { provisioned, withDevice } from "../../support/cli.js";
import { CHIP_NAMES, describe, needs, rejects } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { needsRelease, released } from "../../support/released.js";
import { PASSCODE, World, WRONG } from "../../support/world.js";

const { becomeOwner, commission, connectAsOwner, connectBle, invite, listOwners, revokeOwner, sendMessage } = current;
const save = () => {};

for (const target of ["desktop", ...CHIP_NAMES])
  describe(`owners on ${target}`, needs[target] ?? needs.compiler, (test) => {
    for (const kind of ["udp", "ble"])
      test(`over ${kind}: one returns after a restart, invites another, and is revoked by that one`, async () => {
        const { flash, qrCode, discriminator } = await provisioned();
        const args = ["--target", target, "--link", kind];
        const linkTo = ({ address }) =>
          kind === "udp"
            ? connectUdp(address)
            : connectBle(host.clock, () => findDevice(dialGatt(`ble-sim://${address}`), { discriminator }));
        const own = async (device, code, name) => {
          const session = await commission({ host, link: await linkTo(device), code });
          return becomeOwner(session, { name, save }).finally(() => session.close());
        };
        const phone = await withDevice(flash, args, (device) => own(device, qrCode, "phone"));

        await withDevice(flash, [...args, "--window", 1], async (device) => {
          const connect = async (key) => connectAsOwner({ host, link: await linkTo(device), key });
          await device.seen("window-closed");
          await rejects(own(device, qrCode, "late"), "WINDOW_CLOSED");
          let session = await connect(phone);
          await sendMessage(session, "back");
          const { manualCode } = await invite(session);
          session.close();
          await rejects(own(device, qrCode, "label"), "WRONG_CODE");
          const laptop = await own(device, manualCode, "Zoë’s laptop");

          session = await connect(laptop);
          assert.equal(await listOwners(session), [
            { id: 1, name: "phone", self: false },
            { id: 2, name: "Zoë’s laptop", self: true },
          ]);
          await revokeOwner(session, 1);
          await revokeOwner(session, 2);
          await session.ended;
          const closed = await device.seen("session-closed", 3);
          assert.equal(
            closed.map(({ owner }) => owner),
            [1, 2, 2],
          );
          assert.match(closed[2].reason, "revoked");
          // Without an owner it no longer advertises.
          if (kind === "udp") await rejects(connect(phone), "UNKNOWN_OWNER");
          assert.equal(
            device.events.filter(({ event }) => event === "error"),
            [],
          );
        });
      });
  });

describe("the last release", needsRelease, (test) => {
  async function parts(suiteOf) {
    const old = await released();
    const { nobleDriver } = await released("dist/modules/noble.js");
    return { old, drivers: [nobleDriver], suite: suiteOf(old) };
  }
  const SUITES = { matter: (api) => api.matterSuite, cpace: (api) => api.cpaceSuite("p256") };

  for (const [name, suiteOf] of Object.entries(SUITES)) {
    test(`its commissioner pairs with an owned ${name} device, re-keys it, and takes an invitation`, async () => {
      const { old, drivers, suite } = await parts(suiteOf);
      const world = ownableWorld({ suite: suiteOf(current), provisioning: { vendorId: 0x131b } });
      const key = await world.own();
      const pair = (code) =>
        world.run(
          old.commission({ host: { ...world.host, drivers }, link: world.link("old", ["device"]), code, suite }),
        );
      await rejects(pair(WRONG), "WRONG_CODE");
      let session = await pair(PASSCODE);
      const code = await world.run(old.rekey(session, 24681357));
      await world.leave(session);
      await world.leave(await pair(code));
      session = await world.connect(key, { suite: world.suite });
      const { qrCode } = await world.run(invite(session));
      await world.leave(session);
      assert.is(await world.who(await pair(qrCode)), null);
    });

    test(`its ${name} device pairs with this commissioner, which says that it cannot be owned`, async () => {
      const { old, drivers, suite } = await parts(suiteOf);
      const key = await ownableWorld().own();
      const world = new World({ suite: suiteOf(current), window: 0 });
      const oldHost = { ...world.host, drivers };
      const flash = new MemoryFlash();
      const { qrCode, manualCode } = old.provision(new old.KeyStore(oldHost, flash), { suite, vendorId: 0x131b });
      const messages = [];
      const services = [old.receiveMessages((text) => void messages.push(text))];
      const device = new old.Device({ host: oldHost, flash, link: world.link("device"), suites: [suite], services });
      await rejects(world.connect(key), "UNKNOWN_OWNER");
      device.openWindow();
      await rejects(world.connect(key), "UNKNOWN_OWNER");
      assert.is(device.attempts, 0);

      const session = await world.pair(qrCode);
      const owning = becomeOwner(session, { name: "phone", save: () => assert.unreachable() });
      await rejects(world.clock.settle(owning), "NOT_SUPPORTED", /cannot have owners/);
      await world.clock.settle(sendMessage(session, "hello"));
      assert.equal(messages, ["hello"]);
      session.close();
      // It does not tell its vendor id, and a manual code has none.
      const unnamed = world.start(manualCode).then((session) => sendMessage(session, "lost"));
      await rejects(world.clock.settle(unnamed), name === "matter" ? "NOT_SUPPORTED" : "INVALID_ARGUMENT", /vendor id/);
    });
  }
});
