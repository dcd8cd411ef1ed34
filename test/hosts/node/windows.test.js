// What Windows does otherwise, against stand-ins that follow the Windows source of noble, libuv and serialport.
import { EventEmitter } from "node:events";
import Noble from "@stoprocent/noble/lib/noble.js";
import dnsPacket from "dns-packet";
import { SerialPort } from "serialport";
import * as assert from "uvu/assert";
import { Adapter } from "../../../dist/hosts/node/bluetooth.js";
import { DnsRecords, SERVICE } from "../../../dist/hosts/node/dns-records.js";
import { withSerialPort } from "../../../dist/tools/hil/line.js";
import { describe } from "../../support/harness.js";

describe("on Windows", (test) => {
  /** lib/win/src/peripheral_winrt.cc clears the service data with each packet. lib/common/src/Emit.cc has null for no name. */
  async function scan(packets) {
    const binding = Object.assign(new EventEmitter(), {
      start: () => binding.emit("stateChange", "poweredOn"),
      stop() {},
      stopScanning: () => binding.emit("scanStop"),
      startScanning() {
        binding.emit("scanStart");
        for (const [id, localName, identity] of packets) {
          const serviceData = identity
            ? [{ uuid: "7c9a5e103b6f4d529a4178732d70616b", data: Buffer.from(identity, "hex") }]
            : [];
          binding.emit("discover", id, id, "random", true, { localName, serviceData }, -50);
        }
      },
    });
    const noble = new Noble(binding);
    await noble.waitForPoweredOnAsync();
    const adapter = new Adapter(noble, false);
    return adapter.scan({ endAfter: () => 0 }).finally(() => adapter.close());
  }
  const [OPEN, CLOSED] = ["00fa03f1ff008000", "01fa03f1ff008000"];

  test("a packet without service data leaves a device's window and vendor as they were", async () => {
    const found = await scan([
      ...[CLOSED, undefined].map((identity) => ["a", "PAKE-3FA", identity]),
      ...[CLOSED, OPEN, undefined].map((identity) => ["b", "PAKE-3FA", identity]),
    ]);
    assert.equal(
      found.map(({ windowOpen, vendorId }) => [windowOpen, vendorId]),
      [
        [false, 0xfff1],
        [true, 0xfff1],
      ],
    );
  });

  test("a device without a name has an empty one", async () => {
    const found = await scan([
      ["other", null],
      ["a", null, OPEN],
    ]);
    assert.equal(
      found.map(({ address, name }) => [address, name]),
      [["ble://a", ""]],
    );
  });

  test("a link-local address has its interface's number as its zone, as libuv's uv_ip6_addr wants", () => {
    const platform = Object.getOwnPropertyDescriptor(process, "platform");
    Object.defineProperty(process, "platform", { value: "win32" });
    try {
      const local = [
        { name: "Wi-Fi", cidr: "10.1.0.2/24" },
        { name: "Wi-Fi", cidr: "fe80::2/64", scopeid: 12 },
      ];
      const answers = [
        { name: `a.${SERVICE}`, type: "SRV", ttl: 120, data: { target: "a.local", port: 5540 } },
        { name: `a.${SERVICE}`, type: "TXT", ttl: 120, data: ["D=1"] },
        { name: "a.local", type: "AAAA", ttl: 120, data: "fe80::5" },
      ];
      for (const sender of ["10.1.0.9", "fe80::5%12"]) {
        const records = new DnsRecords(local);
        records.add(dnsPacket.decode(dnsPacket.encode({ answers })), sender);
        assert.is(records.devices()[0].address, "[fe80::5%12]:5540");
      }
    } finally {
      Object.defineProperty(process, "platform", platform);
    }
  });

  test("a serial port is used with DTR and RTS both on, so that an ESP32 is neither reset nor held in its bootloader", async () => {
    const { binding } = SerialPort;
    const { open } = binding;
    // @serialport/bindings-cpp, src/serialport_win.cpp.
    const lines = { dtr: true, rts: false };
    binding.open = async () => ({
      isOpen: true,
      set: async ({ dtr, rts }) => void Object.assign(lines, { dtr, rts }),
      read: () => new Promise(() => {}),
      close: async () => {},
    });
    try {
      assert.equal(await withSerialPort("COM3", 115200, async () => ({ ...lines })), { dtr: true, rts: true });
    } finally {
      binding.open = open;
    }
  });
});
