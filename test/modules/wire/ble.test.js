import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BleChannel, BtpCodec, BtpSessionHandler } from "@matter/protocol";
import * as assert from "uvu/assert";
import { findDevice } from "../../../dist/hosts/simulator/gatt-client.js";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { BlePeripheral, connectBle, sendFile } from "../../../dist/modules/index.js";
import { advertisementFor } from "../../../dist/modules/wire/ble-advertising.js";
import { dialGatt } from "../../../dist/tools/simulator/gatt.js";
import { fails, json, provisioned, withDevice } from "../../support/cli.js";
import { overGatt } from "../../support/gatt.js";
import { describe, hex, needs, rejects, scratch, seeded } from "../../support/harness.js";
import { withMatter } from "../../support/matter.js";
import { PASSCODE, World } from "../../support/world.js";

const random = seeded("ble");
const handshakeRequest = (attMtu) => BtpCodec.encodeBtpHandshakeRequest({ versions: [4], attMtu, clientWindowSize: 6 });

/** matter.js's BTP as the central on a GATT client. */
async function matterCentral(client, onMessage) {
  let session;
  await client.write(handshakeRequest(client.mtu - 3));
  const response = await new Promise((resolve) => {
    const subscribed = client.subscribe(
      (bytes) => (session ? session.handleIncomingBleData(bytes) : subscribed.then(() => resolve(bytes))),
      () => {},
    );
  });
  let writes = Promise.resolve();
  const write = (bytes) => (writes = writes.then(() => client.write(bytes)));
  return (session = await BtpSessionHandler.createAsCentral(
    response,
    write,
    async () => client.disconnect(),
    async (bytes) => onMessage(bytes),
    client.mtu - 3,
  ));
}

/** Our end echoes, so each message crosses in both directions. */
async function echoThrough(link, connectMatter) {
  let arrived;
  link.listen(
    (bytes, peer) => link.send(bytes, peer),
    () => {},
  );
  const session = await connectMatter((bytes) => arrived(bytes));
  for (const size of [1, 14, 15, 16, 17, 239, 240, 241, 1200, 1200, 1200, 1200, 1200, 1200]) {
    const message = random.bytes(size);
    const echo = new Promise((resolve) => (arrived = resolve));
    await session.sendMatterMessage(message);
    assert.is(hex(await echo), hex(message));
  }
  await session.close();
  link.close();
}

describe("BTP against matter.js", (test) => {
  for (const mtu of [23, 247]) {
    test(`as the peripheral, at MTU ${mtu}`, async () => {
      let indicate;
      const send = (fragment, done) =>
        setImmediate(() => {
          indicate(fragment);
          done();
        });
      const peripheral = new BlePeripheral(nodeHost.clock, { send, advertise() {}, disconnect() {}, close() {} });
      peripheral.onConnect();
      const client = {
        mtu,
        write: async (bytes) => peripheral.onWrite(bytes, mtu),
        subscribe: async (listener) => {
          indicate = listener;
          peripheral.onSubscribe();
        },
        disconnect: () => peripheral.onDisconnect(),
      };
      await echoThrough(peripheral, (onMessage) => matterCentral(client, onMessage));
    });

    test(`as the central, at MTU ${mtu}`, async () => {
      let request, session, onMessage;
      const link = await connectBle(nodeHost.clock, {
        mtu,
        write: async (bytes) => {
          if (session) await session.handleIncomingBleData(bytes);
          else request = bytes;
        },
        async subscribe(indicate) {
          const write = async (bytes) => void setImmediate(indicate, bytes);
          session = await BtpSessionHandler.createFromHandshakeRequest(
            mtu - 3,
            request,
            write,
            async () => {},
            async (bytes) => onMessage(bytes),
          );
        },
        disconnect() {},
      });
      await echoThrough(link, (listener) => {
        onMessage = listener;
        return session;
      });
    });
  }

  test("Matter's advertisement reads in matter.js, and each kind fits its packets", () => {
    const identity = { discriminator: 1018, vendorId: 0xfff1, productId: 0x8000 };
    const read = BtpCodec.decodeBleAdvertisementServiceData(advertisementFor(identity, true).data[0x16].subarray(2));
    assert.equal([read.discriminator, read.vendorId, read.productId], Object.values(identity));
    for (const records of [true, false].flatMap((asMatter) => Object.values(advertisementFor(identity, asMatter))))
      assert.ok(Object.values(records).reduce((sum, record) => sum + 2 + record.length, 0) <= 31);
  });
});

describe("BLE on a virtual clock", (test) => {
  for (const mtu of [23, 185, 247, 0])
    test(`a file of over 256 fragments arrives whole at MTU ${mtu}, with slow writes`, async () => {
      const world = new World();
      const gatt = overGatt(world, mtu);
      const session = await gatt.pair();
      const content = random.bytes(300 * (mtu || 23));
      gatt.writeDelay = 40;
      await world.clock.settle(sendFile(session, { name: "a", size: content.length, content: [content] }));
      assert.ok(Buffer.concat(world.files[0].pieces).equals(content));
      assert.ok(gatt.fragments > 256);
    });

  test("a reply crosses an acknowledgement that is being written, and an idle link lives on", async () => {
    const world = new World({
      device: {
        endpoints: {
          wait: (delay) => new Promise((resolve) => world.clock.set(() => resolve(delay), 2400 + 20 * delay[0])),
        },
      },
    });
    const gatt = overGatt(world, 23);
    const session = await gatt.pair();
    gatt.writeDelay = 150;
    for (let i = 0; i < 20; i++) assert.is((await world.clock.settle(session.call("wait", Uint8Array.of(i))))[0], i);
    await world.clock.advance(120_000);
    assert.not.ok(session.closed);
  });

  test("a disconnect at any point leaves the device ready, and no timer", async () => {
    const world = new World();
    const gatt = overGatt(world, 185);
    for (let at = 1; at <= 8; at++) {
      Object.assign(gatt, { fragments: 0, breakAt: at });
      await rejects(gatt.pair(), "CLOSED");
      await world.clock.advance(50);
      assert.equal(world.clock.timers, []);
    }
    gatt.breakAt = Infinity;
    await gatt.pair();
    gatt.disconnect();
    await world.clock.advance(50);
    assert.equal([world.eventsNamed("session-closed").length > 0, world.clock.timers], [true, []]);
  });

  const faults = {
    "a skipped number": (f) => f.with(f[0] & 8 ? 2 : 1, f[f[0] & 8 ? 2 : 1] + 1),
    "an acknowledgement of nothing": (f) => f.with(1, f[1] + 9),
    "an oversized message": (f) => f.with(4, 0xff),
    "no beginning": (f) => f.with(0, f[0] ^ 3),
    "an early end": (f) => f.with(0, f[0] | 4),
    "an empty write": () => new Uint8Array(),
  };
  for (const [name, alter] of Object.entries(faults))
    test(`${name} closes the link, and the next one works`, async () => {
      const gatt = overGatt(new World(), 23);
      gatt.alter = (fragment) => (gatt.fragments === 3 ? alter(fragment) : fragment);
      await rejects(gatt.pair(), "CLOSED");
      assert.ok(gatt.fragments < 6);
      await gatt.pair();
    });

  test("advertises only while the window is open, and drops a central that says nothing", async () => {
    const world = new World();
    const gatt = overGatt(world, 23);
    for (const connect of [() => gatt.client(), () => gatt.connect()]) {
      connect();
      await world.clock.advance(31_000);
      assert.not.ok(gatt.connection);
    }
    assert.ok(gatt.advertisement);
    world.device.closeWindow();
    assert.not.ok(gatt.advertisement);
  });
});

describe("simulated GATT", needs.compiler, (test) => {
  test("matter.js's PASE completes over BTP with the XS device", async () => {
    const { flash } = await provisioned(["--passcode", PASSCODE]);
    await withDevice(flash, ["--link", "ble", "--mtu", 64], async (device) => {
      let listener;
      const client = await findDevice(dialGatt(`ble-sim://${device.address}`), {});
      const session = await matterCentral(client, (bytes) => listener(channel, bytes));
      const nothing = { close: async () => {} };
      const channel = Object.assign(new BleChannel(), {
        name: "ble",
        send: (bytes) => session.sendMatterMessage(bytes),
        onClose: () => nothing,
        ...nothing,
      });
      const transport = {
        onData: (onData) => {
          listener = onData;
          return nothing;
        },
        supports: () => true,
        openChannel: async () => channel,
        ...nothing,
      };
      await withMatter(
        "",
        async (matter) => {
          await (await matter.pair(0, PASSCODE)).initiateClose();
          assert.match((await device.seen("session-closed"))[0].reason, "commissioner closed");
        },
        transport,
      );
      await session.close();
    });
  });

  test("100 KB crosses at MTU 23, a manual code finds discriminator 1018, and the MTU is enforced", async () => {
    const { flash, manualCode } = await provisioned(["--discriminator", 1018]);
    const [dir, file] = [scratch(), join(scratch(), "data")];
    writeFileSync(file, random.bytes(102_400));
    await withDevice(flash, ["--link", "ble", "--mtu", 23, "--dir", dir], async (device) => {
      const address = `ble-sim://${device.address}`;
      const client = await findDevice(dialGatt(address), {});
      // A fast write has no response, so the request behind it is what fails.
      await client.write(new Uint8Array(21));
      assert.is(await client.subscribe().catch(({ message }) => message), "disconnected");
      await fails(["commission", address, "--code", "34970112332"], 3, /another device/);
      await json(["commission", address, "--code", manualCode, "--file", file]);
      assert.ok(readFileSync(join(dir, "data")).equals(readFileSync(file)));
      assert.equal(
        device.events.filter(({ event }) => event === "error"),
        [],
      );
    });
    await fails(["device", "--flash", flash, "--mtu", 23], 2, /--link ble/);
  });
});

for (const target of ["cortex-m4", "rv32", "node"])
  describe(`simulated GATT (${target})`, needs[target] ?? (() => {}), (test) => {
    test("is commissioned, takes a network and a new code, and is reset", async () => {
      const { flash, qrCode } = await provisioned();
      await withDevice(flash, ["--link", "ble", "--target", target], async (device) => {
        const commission = ["commission", `ble-sim://${device.address}`, "--code"];
        const first = await json([
          ...commission,
          qrCode,
          "--ssid",
          "Pretend Café’s wifi",
          "--wifi-password",
          "100% pretend",
          "--new-passcode",
          24681357,
        ]);
        await fails([...commission, qrCode], 3, /wrong/);
        const { wifi, networks } = await json([...commission, first.manualCode, "--scan"]);
        assert.equal([wifi, networks.length], [{ ssid: "Pretend Café’s wifi", address: "192.0.2.17" }, 7]);
      });
      await json(["reset", "--flash", flash]);
      assert.equal(
        (await json(["slots", "--flash", flash])).keys.map(({ id }) => id),
        [1, 2],
      );
    });
  });
