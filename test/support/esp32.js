// A World whose device runs on the ESP32's adapters, over the models of its vendors.
import * as assert from "uvu/assert";
import { BleUuid, connectBle } from "../../dist/modules/index.js";
import { Esp32Ble } from "../models/esp32-ble.js";
import { Chip } from "../models/esp32/chip.js";
import { NimBle } from "../models/esp32/nimble.js";
import { Esp32Network } from "../models/esp32-network.js";
import { importOn, timeModules } from "../models/moddable.js";

export { needsAddons } from "../models/esp32/chip.js";

export class Esp32 {
  #world;
  #root;

  /** `root` may be a release's. */
  constructor(world, networks, root) {
    this.#world = world;
    this.#root = root;
    this.board = new Chip(world.clock);
    this.faults = this.board.faults;
    this.ble = root ? new Esp32Ble(world.clock) : new NimBle(this.board);
    this.network = new Esp32Network(this.board, networks);
    this.natives = { ...this.board.addon, ...this.ble.natives, ...this.network.natives };
    const native = (name) => this.natives[name] ?? (() => assert.unreachable(`${name} has no model`));
    this.vendor = { ...this.ble.vendor, ...this.network.vendor, ...timeModules(world.clock), native };
  }

  import(name) {
    return importOn(`hosts/${name}.js`, this.vendor, this.#root);
  }

  /** Several files as one program, so that they share their modules. Its failures become the world's events. */
  async importAll(...names) {
    const paths = [...names, "moddable/failures"].map((name) => `hosts/${name}.js`);
    const adapters = await importOn(paths, this.vendor);
    this.#world.host.watchVendor = adapters.watchVendor;
    return adapters;
  }

  /** A commissioner's GattClient on a new connection. */
  client(mtu = 247, service = BleUuid.SERVICE) {
    const phone = this.ble.connect(mtu);
    return {
      phone,
      mtu,
      write: (bytes) => phone.write(service, BleUuid.C1, bytes),
      disconnect: phone.disconnect,
      subscribe(onIndication, onDisconnect) {
        phone.onDisconnect = onDisconnect;
        return phone.subscribe(service, BleUuid.C2, onIndication);
      },
    };
  }

  /** The same by the fast way, for a phone that does not know its MTU, as a browser does not. */
  fastClient(mtu = 247, habits = {}) {
    const phone = this.ble.connect(mtu, habits);
    return {
      phone,
      mtu: 0,
      isFast: true,
      write: async (bytes) => phone.command(BleUuid.SERVICE, BleUuid.FAST, bytes),
      disconnect: phone.disconnect,
      subscribe(onNotification, onDisconnect) {
        phone.onDisconnect = onDisconnect;
        return phone.subscribe(BleUuid.SERVICE, BleUuid.FAST, onNotification);
      },
    };
  }

  /** Leaves the device time to advertise first. */
  async pair(code, ...clientOptions) {
    const world = this.#world;
    await world.clock.advance(200);
    const link = await world.clock.settle(connectBle(world.clock, this.client(...clientOptions)));
    return world.pair(code, { link });
  }

  /** Puts the world's commissioners on the network, where they reach the device's port. */
  routeUdp(port = 5540) {
    const world = this.#world;
    const link = world.link("device");
    link.listen((bytes, address) => this.network.deliver(bytes, port, { address, port: 7 }));
    const others = this.network.onSend;
    this.network.onSend = (datagram) =>
      datagram.port === 7 ? link.send(Uint8Array.from(datagram.bytes), datagram.address) : others(datagram);
  }
}
