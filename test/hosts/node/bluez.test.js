// ble://, through noble's D-Bus binding and a real dbus-daemon. A stand-in plays BlueZ.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as assert from "uvu/assert";
import { findDevice } from "../../../dist/hosts/simulator/gatt-client.js";
import { dialGatt } from "../../../dist/tools/simulator/gatt.js";
import { Bluez, needsDbus, withBus } from "../../support/bluez.js";
import { BIN, fails, json, provisioned, ROOT, withDevice } from "../../support/cli.js";
import { describe, needs, scratch, seeded } from "../../support/harness.js";
import { enterNamespace, needsNamespaces } from "../../support/namespaces.js";

enterNamespace();

const RAW = /raw HCI was opened/;
const hook = join(scratch(), "hook.cjs");
writeFileSync(
  hook,
  `const Module = require("node:module");
   const load = Module._load;
   function loadDriver() {
     console.error("raw HCI was opened");
     process.exit(1);
   }
   Module._load = (name, ...rest) => (name === "@stoprocent/bluetooth-hci-socket" ? { loadDriver } : load(name, ...rest));`,
);
const optionsFor = (bus, more) => ({
  env: {
    ...process.env,
    DBUS_SYSTEM_BUS_ADDRESS: bus,
    NODE_OPTIONS: `--require ${hook}`,
    XS_PAKE_HOME: scratch(),
    ...more,
  },
});

function withBluez(use, { adapters, ...options } = {}) {
  return withBus(async (bus) => {
    const bluez = await Bluez.start(bus, adapters);
    return use(bluez, optionsFor(bus), bus).finally(() => bluez.stop());
  }, options);
}

/** A simulated device with the discriminator 1018, as BlueZ hears it. */
const nearby = (last, { address }) => ({
  address: `02:00:00:00:00:0${last}`,
  name: "PAKE-3FA",
  identity: Buffer.from("00fa03f1ff008000", "hex"),
  connect: () => findDevice(dialGatt(`ble-sim://${address}`), { passcode: 0 }),
});

async function withNearby(use, args = ["--target", "node"]) {
  const label = await provisioned(["--discriminator", 1018]);
  return withDevice(label.flash, ["--link", "ble", ...args], (device) => use(Object.assign(device, label)));
}

async function until(isDone) {
  for (let tries = 0; tries < 6000 && !isDone(); tries++) await sleep(10);
  assert.ok(isDone(), String(isDone));
}

describe("ble:// where BlueZ runs", needs.compiler, needsNamespaces, needsDbus, (test) => {
  test("the XS device is found, commissioned and revisited on the adapter that is on, without raw HCI", () =>
    withNearby(
      (device) =>
        withBluez(
          async (bluez, options) => {
            bluez.remember("hci1", { address: "02:00:00:00:00:09", name: "PAKE-3FA" });
            bluez.nearby.push(nearby(1, device));
            const address = "ble://020000000001";
            assert.equal((await json(["discover", "--ble", "--seconds", 1], options)).devices, [
              {
                address,
                discriminator: 1018,
                windowOpen: true,
                name: "PAKE-3FA",
                vendorId: 0xfff1,
                productId: 0x8000,
                rssi: -60,
              },
            ]);
            const [file, content] = [join(scratch(), "data.bin"), seeded("file").bytes(3000)];
            writeFileSync(file, content);
            const result = await json(
              ["commission", "ble://", "--code", device.qrCode, "--file", file, "--save", "lamp"],
              options,
            );
            assert.equal(
              [result.address, result.file.sha256],
              [address, createHash("sha256").update(content).digest("hex")],
            );
            await json(["connect", "lamp", "ble://", "--message", "again"], options);
            assert.is((await device.seen("message"))[0].text, "again");
            assert.is(bluez.connections, 0);
            assert.equal([...bluez.writeTypes], ["command"]);
            assert.equal(
              bluez.calls.filter((call) => call.includes("hci0")),
              [],
            );
          },
          { adapters: [false, true] },
        ),
      [],
    ));

  test("the command line tries a connection three times", () =>
    withNearby((device) =>
      withBluez(async (bluez, options) => {
        bluez.nearby.push(nearby(1, device));
        const command = ["commission", "ble://020000000001", "--code", device.qrCode];
        bluez.failures = 4;
        await fails(command, 4, /cannot connect over Bluetooth \(le-connection-abort-by-local\)/, options);
        assert.is(bluez.failures, 1);
        bluez.failures = 2;
        assert.ok((await json(command, options)).paired);
      }),
    ));

  test("a QR code's device is tried at once, and another with its discriminator only after that fails", () =>
    withNearby((wrong) =>
      withNearby((right) =>
        withBluez(async (bluez, options) => {
          const first = nearby(1, wrong);
          // The right one is heard only once the wrong one has been tried.
          bluez.nearby.push({
            ...first,
            connect: () => first.connect().finally(() => bluez.nearby.push(nearby(2, right))),
          });
          assert.is(
            (await json(["commission", "ble://", "--code", right.qrCode], options)).address,
            "ble://020000000002",
          );
          assert.is((await wrong.seen("handshake-failed")).length, 1);
        }),
      ),
    ));

  test("Ctrl-C ends a command or a program by that signal, and gives up its connection", () =>
    withBluez(async (bluez, options) => {
      bluez.nearby.push(nearby(1, {}));
      bluez.hangs = true;
      const program = 'import { connectBluetooth } from "xs-pake/node"; await connectBluetooth("ble://020000000001");';
      for (const args of [
        [BIN, "commission", "ble://020000000001", "--code", "20202021"],
        ["--input-type=module", "-e", program],
      ]) {
        bluez.calls.length = 0;
        const child = spawn(process.execPath, args, { ...options, cwd: ROOT, stdio: "ignore" });
        const closed = once(child, "close");
        await until(() => bluez.calls.some((call) => call.endsWith(" Connect"))).finally(() => child.kill("SIGINT"));
        assert.equal(await closed, [null, "SIGINT"]);
        await until(() => bluez.calls.some((call) => call.endsWith(" Disconnect")));
      }
    }));

  const SCAN = ["discover", "--ble", "--seconds", 1];

  test("an adapter that is off, missing or forbidden is named, and not reset", async () => {
    for (const [options, pattern] of [
      [{ adapters: [false] }, /no Bluetooth adapter is switched on/],
      [{ adapters: [] }, /no Bluetooth adapter was found/],
      [{ deny: true }, /no permission to use Bluetooth through BlueZ/],
    ])
      await withBluez((_, env) => fails(SCAN, 1, pattern, env), options);
  });

  test("raw HCI is used on request, and where there is no BlueZ or no bus", async () => {
    await withBluez(async (bluez, _, bus) => {
      await fails(SCAN, 1, RAW, optionsFor(bus, { NOBLE_BINDINGS: "hci" }));
      await fails(SCAN, 1, RAW, optionsFor(bus, { BLUETOOTH_HCI_SOCKET_UART_PORT: join(scratch(), "port") }));
      await fails(SCAN, 2, /set it to dbus or hci/, optionsFor(bus, { NOBLE_BINDINGS: "bluez" }));
      assert.equal(bluez.calls, []);
    });
    await withBus(async (bus) => {
      await fails(SCAN, 1, RAW, optionsFor(bus));
      await fails(SCAN, 1, /BlueZ, which does not run/, optionsFor(bus, { NOBLE_BINDINGS: "dbus" }));
    });
    await fails(SCAN, 1, RAW, optionsFor(`unix:path=${join(scratch(), "none")}`));
  });
});
