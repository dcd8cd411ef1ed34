// ble://, through noble's own HCI, L2CAP and ATT code. A pretend controller stands in for the radio.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as assert from "uvu/assert";
import { BIN, cli, fails, json, provisioned, ROOT, runCommand, withDevice } from "../../support/cli.js";
import { bytes, describe, needs, needsFile, scratch, seeded, utf8 } from "../../support/harness.js";
import { Air, bridge, recordsOf } from "../../support/hci.js";
import { enterNamespace, needsNamespaces } from "../../support/namespaces.js";

// Linux has Bluetooth sockets only in its first namespace, so no real adapter can be reached from here.
enterNamespace();
// Nor is this computer's BlueZ asked.
process.env.DBUS_SYSTEM_BUS_ADDRESS = `unix:path=${join(scratch(), "none")}`;

const ADDRESS = "ble://020000000001";

describe(
  "ble://",
  needs.compiler,
  needsNamespaces,
  () => needsFile("/usr/bin/socat", "socat"),
  (test) => {
    test("the XS device is discovered and commissioned, and its owner comes back, from the command line and from Node", async () => {
      const { flash, manualCode, qrCode, passcode } = await provisioned(["--discriminator", 1018]);
      const air = new Air();
      const [peripheral, central] = [await air.add(), await air.add()];
      air.others = [
        [[9, 0, 0, 0, 0, 2], recordsOf({ 9: utf8("A Matter bulb"), 0x16: bytes("f6ff00fa03f1ff008000") })],
        [[8, 0, 0, 0, 0, 2], recordsOf({ 9: utf8("PAKE-\x1b[2J"), 0x21: bytes("00") })],
      ];
      const options = {
        env: { ...process.env, BLUETOOTH_HCI_SOCKET_UART_PORT: central.path, XS_PAKE_HOME: scratch() },
      };
      const [file, content] = [join(scratch(), "data.bin"), seeded("file").bytes(3000)];
      writeFileSync(file, content);

      async function use(device) {
        assert.equal((await json(["discover", "--ble", "--seconds", 1], options)).devices, [
          {
            address: ADDRESS,
            discriminator: 1018,
            windowOpen: true,
            name: "PAKE-3FA",
            vendorId: 0xfff1,
            productId: 0x8000,
            rssi: -50,
          },
        ]);
        await fails(
          ["commission", ADDRESS, "--code", passcode === 20202021 ? 20202022 : 20202021],
          3,
          /wrong code/,
          options,
        );
        const result = await json(
          ["commission", "ble://", "--code", manualCode, "--file", file, "--save", "lamp"],
          options,
        );
        assert.equal(
          [result.address, result.file.sha256],
          [ADDRESS, createHash("sha256").update(content).digest("hex")],
        );
        assert.equal([peripheral.largestFastWrite, peripheral.largestWrite], [244, 0]);
        await json(["connect", "lamp", "ble://", "--message", "as the owner"], options);

        const input = `import { commission, sendMessage } from "xs-pake";
        import { connectBluetooth, nodeHost } from "xs-pake/node";
        const link = await connectBluetooth("ble://02:00:00:00:00:01");
        const session = await commission({ host: nodeHost, link, code: "${qrCode}" });
        await sendMessage(session, "from Node");
        session.close();`;
        const { status, stderr } = await runCommand(process.execPath, ["--input-type=module"], {
          ...options,
          input,
          cwd: ROOT,
        });
        assert.is(status, 0, stderr);
        assert.equal(
          (await device.seen("message", 2)).map(({ text }) => text),
          ["as the owner", "from Node"],
        );
        assert.equal(
          (await device.seen("session-closed", 3)).map(({ reason }) => reason),
          Array(3).fill("the commissioner closed it"),
        );
        assert.is(device.listening.target, "desktop");
      }

      try {
        await withDevice(flash, ["--link", "ble"], async (device) => {
          const bleno = await bridge(peripheral, `ble-sim://${device.address}`, 1018, true);
          await use(device).finally(() => bleno.stop());
        });
      } finally {
        await air.close();
      }
    });

    test("a device without the fast characteristic gets a file by acknowledged writes", async () => {
      const { flash, qrCode } = await provisioned(["--discriminator", 1018]);
      const air = new Air();
      const [peripheral, central] = [await air.add(), await air.add()];
      const env = { ...process.env, BLUETOOTH_HCI_SOCKET_UART_PORT: central.path };
      const file = join(scratch(), "data.bin");
      writeFileSync(file, seeded("file").bytes(3000));
      try {
        await withDevice(flash, ["--link", "ble"], async (device) => {
          const bleno = await bridge(peripheral, `ble-sim://${device.address}`, 1018, false);
          await json(["commission", ADDRESS, "--code", qrCode, "--file", file], { env }).finally(() => bleno.stop());
          assert.is((await device.seen("file"))[0].size, 3000);
          assert.equal([peripheral.largestFastWrite, peripheral.largestWrite], [0, 244]);
        });
      } finally {
        await air.close();
      }
    });

    test("Ctrl-C ends a scan by that signal, in the command line and in a program", async () => {
      const air = new Air();
      const program = 'import { discoverBluetooth } from "xs-pake/node"; await discoverBluetooth({ seconds: 60 });';
      try {
        for (const args of [
          [BIN, "discover", "--ble", "--seconds", "60"],
          ["--input-type=module", "-e", program],
        ]) {
          const central = await air.add();
          const env = { ...process.env, BLUETOOTH_HCI_SOCKET_UART_PORT: central.path };
          const child = spawn(process.execPath, args, { env, cwd: ROOT, stdio: "ignore" });
          const closed = once(child, "close");
          for (let tries = 0; tries < 6000 && !central.scanning; tries++) await sleep(10);
          const { scanning } = central;
          child.kill("SIGINT");
          assert.equal([scanning, await closed], [true, [null, "SIGINT"]]);
        }
      } finally {
        await air.close();
      }
    });

    test("no adapter, no permission and no package are three messages, with nothing on standard output", async () => {
      /** Runs with a module of noble's replaced. */
      function replacing(name, source) {
        const hook = join(scratch(), "hook.cjs");
        writeFileSync(
          hook,
          `const Module = require("node:module");
         const load = Module._load;
         Module._load = (name, ...rest) => (name === "${name}" ? (() => { ${source} })() : load(name, ...rest));`,
        );
        return { env: { ...process.env, NODE_OPTIONS: `--require ${hook}` } };
      }
      const SOCKET = "@stoprocent/bluetooth-hci-socket";
      // What that package's BluetoothHciSocket.cpp does for a write that the kernel refuses.
      const refusing = `class Socket extends require("node:events") {
        bindRaw() {} start() {} stop() {} setFilter() {} isDevUp = () => true;
        write() { this.emit("error", Object.assign(new Error("Operation not permitted"), { code: "EPERM", syscall: "write" })); }
      }
      return { loadDriver: () => Socket };`;
      for (const [pattern, options] of [
        [/no Bluetooth adapter was found/],
        [/no permission to use Bluetooth/, replacing(SOCKET, refusing)],
        [
          /needs the optional package @stoprocent\/noble.*npm install/,
          replacing(SOCKET, 'throw new Error("Cannot find module");'),
        ],
      ]) {
        const { status, stdout, stderr } = await cli(["discover", "--ble", "--json"], options);
        assert.equal([status, stdout], [1, ""], stderr);
        assert.match(stderr, pattern);
      }
      await fails(["commission", "ble://lamp", "--code", 20202021], 2, /no Bluetooth address/);
    });
  },
);
