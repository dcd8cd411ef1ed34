// A GATT connection on a virtual clock, which holds both ends to the MTU and to one operation at a time.
import * as assert from "uvu/assert";
import { BlePeripheral, connectBle } from "../../dist/modules/index.js";

class GattModel {
  fragments = 0;
  /** The connection breaks when so many fragments have crossed. */
  breakAt = Infinity;
  writeDelay = 3;
  alter = (fragment) => fragment;

  /** With `mtu` 0, neither end is told, and it is 23. */
  constructor(clock, mtu, isFast = false) {
    Object.assign(this, { clock, mtu, isFast });
    this.server = {
      advertise: (advertisement) => (this.advertisement = advertisement),
      send: (fragment, done) =>
        this.#carry("indicating", fragment, 1, (bytes) => this.connection.onIndication(bytes), done),
      notify: (fragment, done) => this.server.send(fragment, done),
      disconnect: () => this.disconnect(),
      close() {},
    };
    this.peripheral = new BlePeripheral(clock, this.server);
  }

  #carry(lane, fragment, delay, deliver, done) {
    const { connection } = this;
    if (!connection) return;
    assert.ok(fragment.length <= (this.mtu || 23) - 3, `a fragment of ${fragment.length} bytes`);
    assert.not.ok(connection[lane], `${lane} twice at once`);
    connection[lane] = true;
    const later = (action, wait) => this.clock.set(() => this.connection === connection && action(), wait);
    later(() => (++this.fragments >= this.breakAt ? this.disconnect() : deliver(fragment.slice())), 1);
    later(() => {
      connection[lane] = false;
      done();
    }, 1 + delay);
  }

  disconnect(connection = this.connection) {
    this.clock.set(() => {
      if (!connection || this.connection !== connection) return;
      this.connection = undefined;
      this.peripheral.onDisconnect();
      connection.onDisconnect?.();
      connection.reject?.(new Error("disconnected"));
    }, 1);
  }

  client() {
    assert.ok(this.advertisement && !this.connection, "the device advertises");
    const connection = (this.connection = {});
    this.advertisement = undefined;
    this.peripheral.onConnect();
    return {
      mtu: this.mtu,
      isFast: this.isFast,
      disconnect: () => this.disconnect(connection),
      write: (fragment) =>
        new Promise((resolve, reject) => {
          connection.reject = reject;
          if (this.connection !== connection) return reject(new Error("disconnected"));
          this.#carry(
            "writing",
            fragment,
            this.writeDelay,
            (bytes) => this.peripheral.onWrite(this.alter(bytes), this.mtu),
            resolve,
          );
        }),
      subscribe: async (onIndication, onDisconnect) => {
        Object.assign(connection, { onIndication, onDisconnect });
        this.peripheral.onSubscribe(this.isFast);
      },
    };
  }

  connect() {
    return connectBle(this.clock, this.client());
  }
}

/** Puts a world's device on GATT. */
export function overGatt(world, mtu, isFast) {
  const gatt = new GattModel(world.clock, mtu, isFast);
  world.deviceOptions = { ...world.deviceOptions, link: gatt.peripheral };
  world.boot();
  gatt.pair = (code) => world.clock.settle(gatt.connect().then((link) => world.start(code, { link })));
  return gatt;
}
