// Pretend Bluetooth controllers on pseudo-terminals, and a peripheral that puts a simulated device behind one.
// The numbers are from the Bluetooth Core Specification, volume 4, part E.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findDevice } from "../../dist/hosts/simulator/gatt-client.js";
import { advertisementFor, BleUuid } from "../../dist/modules/wire/ble-advertising.js";
import { dialGatt } from "../../dist/tools/simulator/gatt.js";
import { scratch } from "./harness.js";

const [COMMAND, DATA, EVENT] = [1, 2, 4];
const HANDLE = [0x40, 0];
const Opcode = {
  disconnect: 0x0406,
  reset: 0x0c03,
  version: 0x1001,
  address: 0x1009,
  bufferSize: 0x2002,
  advertisingData: 0x2008,
  scanResponse: 0x2009,
  advertise: 0x200a,
  scan: 0x200c,
  connect: 0x200d,
};

/** Controllers that hear each other. `others` are advertisements that nobody stands behind: [address, data]. */
export class Air {
  controllers = [];
  others = [];
  #beacon = setInterval(() => this.#advertise(), 50);

  async add() {
    const path = join(scratch(), "hci");
    const socat = spawn("socat", [`pty,link=${path},raw,echo=0`, "stdio"], { stdio: ["pipe", "pipe", "inherit"] });
    const address = [this.controllers.length + 1, 0, 0, 0, 0, 0x02];
    const event = (code, ...bytes) => socat.stdin.write(Uint8Array.of(EVENT, code, bytes.length, ...bytes));
    const self = { path, socat, address, event, data: [], scanResponse: [], largestWrite: 0, largestFastWrite: 0 };
    let held = Buffer.alloc(0);
    socat.stdout.on("data", (chunk) => {
      held = Buffer.concat([held, chunk]);
      while (held.length >= (held[0] === COMMAND ? 4 : 5)) {
        const size = held[0] === COMMAND ? 4 + held[3] : 5 + held.readUInt16LE(3);
        if (held.length < size) break;
        const packet = held.subarray(0, size);
        held = held.subarray(size);
        if (packet[0] === COMMAND) this.#command(self, packet.readUInt16LE(1), packet.subarray(4));
        else this.#data(self, packet);
      }
    });
    this.controllers.push(self);
    for (let tries = 0; !existsSync(path) && tries < 3000; tries++) await sleep(10);
    return self;
  }

  async close() {
    clearInterval(this.#beacon);
    for (const { socat } of this.controllers) {
      socat.stdin.on("error", () => {});
      socat.kill();
      await once(socat, "close");
    }
  }

  #advertise() {
    const reports = this.others.map(([address, data]) => [3, address, data]);
    for (const { advertising, address, data, scanResponse } of this.controllers)
      if (advertising) reports.push([0, address, data], [4, address, scanResponse]);
    for (const { event } of this.controllers.filter(({ scanning }) => scanning))
      for (const [type, address, data] of reports)
        event(0x3e, 2, 1, type, 0, ...address, data.length, ...data, 256 - 50);
  }

  #data(self, packet) {
    // A first fragment leaves a host marked 0, and reaches one marked 2.
    if (!(packet[2] & 0x10)) packet[2] |= 0x20;
    if (packet[0] === DATA) self.peer?.socat.stdin.write(packet);
    self.event(0x13, 1, ...HANDLE, 1, 0);
  }

  #disconnect(self) {
    for (const end of self.peer ? [self.peer, self] : []) {
      end.peer = undefined;
      end.event(0x05, 0, ...HANDLE, 0x13);
    }
  }

  #command(self, opcode, data) {
    const id = [1, opcode & 0xff, opcode >> 8];
    if (opcode === Opcode.connect || opcode === Opcode.disconnect) {
      self.event(0x0f, 0, ...id);
      if (opcode === Opcode.disconnect) return this.#disconnect(self);
      const peer = this.controllers.find(({ advertising, address }) => advertising && data[6] === address[0]);
      if (!peer) return;
      peer.advertising = false;
      [self.peer, peer.peer] = [peer, self];
      for (const [role, end] of [self, peer].entries())
        end.event(0x3e, 1, 0, ...HANDLE, role, 0, ...end.peer.address, 12, 0, 0, 0, 42, 0, 0);
      return;
    }
    if (opcode === Opcode.reset) {
      self.scanning = self.advertising = false;
      this.#disconnect(self);
    }
    if (opcode === Opcode.advertisingData) self.data = data.subarray(1, 1 + data[0]);
    if (opcode === Opcode.scanResponse) self.scanResponse = data.subarray(1, 1 + data[0]);
    if (opcode === Opcode.advertise) self.advertising = !!data[0];
    if (opcode === Opcode.scan) self.scanning = !!data[0];
    const results = {
      [Opcode.reset]: [],
      [Opcode.version]: [9, 0, 0, 9, 0xff, 0xff, 0, 0],
      [Opcode.address]: self.address,
      [Opcode.bufferSize]: [27, 0, 8],
    };
    self.event(0x0e, ...id, 0, ...(results[opcode] ?? Array(8).fill(0)));
  }
}

/** Advertising records, by their type, as bytes. */
export const recordsOf = (records) =>
  Buffer.concat(Object.entries(records).flatMap(([type, value]) => [Uint8Array.of(value.length + 1, type), value]));

/** bleno's GATT server on a controller. It passes each write to the `ble-sim://` device, and each value back. */
export async function bridge(controller, address, discriminator, hasFast) {
  const { default: library } = await import("@stoprocent/bleno");
  const bleno = library.withBindings("hci", { hciDriver: "uart", bindParams: { uart: { port: controller.path } } });
  let client;
  let confirm;
  let indicated = Promise.resolve();
  bleno.on("accept", () => (client = findDevice(dialGatt(address), { passcode: 0 })));
  bleno.on("disconnect", async () => {
    confirm?.();
    (await client).disconnect();
  });
  const c1 = new library.Characteristic({
    uuid: BleUuid.C1,
    properties: ["write"],
    async onWriteRequest(_, data, _offset, _withoutResponse, done) {
      controller.largestWrite = Math.max(controller.largestWrite, data.length);
      await (await client).write(data).catch(() => {});
      done(0);
    },
  });
  const c2 = new library.Characteristic({
    uuid: BleUuid.C2,
    properties: ["indicate"],
    onIndicate: () => confirm(),
    async onSubscribe(_, _size, send) {
      const sendOne = (fragment) =>
        new Promise((resolve) => {
          confirm = resolve;
          send(Buffer.from(fragment));
        });
      await (
        await client
      ).subscribe(
        (fragment) => (indicated = indicated.then(() => sendOne(fragment))),
        () => {},
      );
    },
  });
  const fast = new library.Characteristic({
    uuid: BleUuid.FAST,
    properties: ["writeWithoutResponse", "notify"],
    async onWriteRequest(_, data, _offset, withoutResponse, done) {
      if (withoutResponse) controller.largestFastWrite = Math.max(controller.largestFastWrite, data.length);
      await (await client).write(data);
      done(0);
    },
    async onSubscribe(_, _size, send) {
      await (
        await client
      ).subscribe(
        (fragment) => send(Buffer.from(fragment)),
        () => {},
      );
    },
  });
  const characteristics = hasFast ? [c1, c2, fast] : [c1, c2];
  await bleno.waitForPoweredOnAsync(60_000);
  await bleno.setServicesAsync([new library.PrimaryService({ uuid: BleUuid.SERVICE, characteristics })]);
  const { data, scanResponse } = advertisementFor({ discriminator, vendorId: 0xfff1, productId: 0x8000 }, false);
  await bleno.startAdvertisingWithEIRDataAsync(recordsOf(data), recordsOf(scanResponse));
  return {
    stop() {
      // bleno's own stop leaves this poll running, which would keep the process alive.
      bleno._bindings._hci.pollIsDevUp = () => {};
      bleno.stop();
    },
  };
}
