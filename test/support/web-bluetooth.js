// Stands in for navigator.bluetooth, and for nothing else, with the rules of the Web Bluetooth specification that a
// page can break: the chooser needs a click, lists what fits a filter, and grants only the services that were named.
/* global window */
import { pathToFileURL } from "node:url";
import { ROOT } from "./cli.js";

/** What a device is made of, from this checkout or from a release's. */
export async function firmwareIn(root) {
  const paths = ["hosts/node/index", "hosts/simulator/pretend-wifi", "modules/index", "modules/owners"];
  return Object.assign(
    {},
    ...(await Promise.all(paths.map((path) => import(pathToFileURL(`${root}/dist/${path}.js`))))),
  );
}

const CURRENT = await firmwareIn(ROOT);

export const SERVICE = "7c9a5e10-3b6f-4d52-9a41-78732d70616b";
const DEVICE_ID_SIZE = 8;
const MTU = 247;
const NAME_RECORD = 9;

/** A device in this process, whose radios a test controls. `drawsId` is each byte of the id that it offers. */
export class NearbyDevice {
  events = [];
  /** The names that its Wi-Fi was asked to join. */
  joins = [];
  /** Awaited before each scan and join. */
  pause;
  /** Called for each fragment in either direction. If it gives true, the connection breaks in its place. */
  breaks = () => false;
  /** Resolves when nobody is connected. */
  idle;
  #connection;

  constructor({ provisioning, services, radio, endpoints, drawsId, firmware = CURRENT } = {}) {
    const { acceptOwners, BlePeripheral, Device, KeyStore, MemoryFlash, nodeHost, pretendWifi, provision, serveWifi } =
      firmware;
    const flash = new MemoryFlash();
    const label = provision(new KeyStore(nodeHost, flash), {
      passcode: 20202021,
      discriminator: 3840,
      ...provisioning,
    });
    const pretend = pretendWifi(nodeHost.clock);
    this.radio = { ...pretend, ...radio?.(pretend) };
    const paused = {
      ...pretend,
      scan: async () => {
        await this.pause;
        return this.radio.scan();
      },
      join: async (ssid, password) => {
        const copies = [ssid.slice(), password.slice()];
        this.joins.push(Buffer.from(ssid).toString());
        await this.pause;
        return this.radio.join(...copies);
      },
    };
    const send = (fragment, done) =>
      void this.#carry(fragment, (bytes) => this.#connection.onIndication(bytes)).then(done, () => {});
    this.peripheral = new BlePeripheral(nodeHost.clock, {
      advertise: (advertisement) =>
        (this.name = advertisement && Buffer.from(advertisement.data[NAME_RECORD]).toString()),
      send,
      notify: send,
      disconnect: () => setImmediate(() => this.disconnect()),
      close() {},
    });
    const all = { wifi: serveWifi(paused), owners: acceptOwners({ stayConnectable: true }) };
    const random = (bytes) => (bytes.length === DEVICE_ID_SIZE ? bytes.fill(drawsId) : nodeHost.random(bytes));
    this.device = new Device({
      host: drawsId ? { ...nodeHost, random } : nodeHost,
      flash,
      link: this.peripheral,
      services: (services ?? Object.keys(all)).map((name) => all[name]),
      endpoints,
      onEvent: (event) => this.events.push(event.event),
    });
    this.device.openWindow(Infinity);
    Object.assign(this, { manualCode: label.manualCode, qrCode: label.qrCode });
  }

  /** Holds its Wi-Fi until the function that this gives is called. */
  hold() {
    let release;
    this.pause = new Promise((resolve) => (release = resolve));
    return release;
  }

  /** The address that it has on a network, if it is on one. */
  get address() {
    return this.radio.address();
  }

  get ownerNames() {
    return this.device.owners.map(({ name }) => name);
  }

  /** Makes an owner that is no browser, which may also put the device on a network. */
  addOwner(name, ...network) {
    return this.#withCode(async (session) => {
      await CURRENT.becomeOwner(session, { name, save() {} });
      if (network.length) await CURRENT.joinWifi(session, ...network);
    });
  }

  /** The name of the network whose password it keeps. */
  async savedNetwork() {
    const { ssid } = await this.#withCode(CURRENT.wifiStatus);
    return ssid && Buffer.from(ssid).toString();
  }

  async #withCode(use) {
    const { commission, connectBle, nodeHost } = CURRENT;
    const { device } = this;
    await this.idle;
    device.openWindow();
    const link = await connectBle(nodeHost.clock, () => this.connect());
    const session = await commission({ host: nodeHost, link, code: this.manualCode });
    const result = await use(session);
    this.disconnect();
    device.closeWindow();
    return result;
  }

  async connect() {
    if (!this.name) throw new Error("it does not advertise");
    const connection = (this.#connection = {});
    this.name = undefined;
    this.idle = new Promise((resolve) => (connection.onIdle = resolve));
    this.peripheral.onConnect();
    return {
      mtu: MTU,
      write: (fragment) => this.#carry(fragment, (bytes) => this.peripheral.onWrite(bytes, MTU)),
      subscribe: async (onIndication, onDisconnect) => {
        Object.assign(connection, { onIndication, onDisconnect });
        this.peripheral.onSubscribe();
      },
      disconnect: () => this.#connection === connection && this.disconnect(),
    };
  }

  disconnect() {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    this.peripheral.onDisconnect();
    connection.onDisconnect?.();
    connection.onIdle();
  }

  close() {
    this.device.close();
    this.disconnect();
  }

  async #carry(fragment, deliver) {
    const connection = this.#connection;
    const bytes = fragment.slice();
    if (await this.breaks()) this.disconnect();
    if (!connection || connection !== this.#connection) throw new Error("disconnected");
    deliver(bytes);
  }
}

/**
 * Puts devices within a page's reach. Each has a `name` while it advertises, and `connect()`, which gives a GattClient.
 * The chooser takes the first that fits. `failures` makes so many connections fail, as they do on Android.
 * A connection waits for `delay`, and `disconnect` does not cancel one that waits.
 */
export async function standIn(page, devices) {
  const air = { devices, asked: [], connections: 0, failures: 0, available: true, rename: (name) => name };
  let chosen;
  let client;
  let events = Promise.resolve();
  const raise = (bytes) =>
    (events = events.then(() => page.evaluate((value) => window.raise(value), bytes && [...bytes])).catch(() => {}));
  const operations = {
    available: () => air.available,
    async choose(filters) {
      air.asked.push(filters);
      const fits = (name) =>
        filters.some((each) => name === each.name || (each.namePrefix && name.startsWith(each.namePrefix)));
      // The connection before may still be closing, and a real chooser goes on looking too.
      await Promise.all(air.devices.map((each) => each.idle));
      chosen = air.available && air.devices.find(({ name }) => name && fits(air.rename(name)));
      return chosen && { name: air.rename(chosen.name), services: chosen.services ?? [SERVICE] };
    },
    async connect() {
      air.connections++;
      if (air.failures-- > 0) throw new Error("Connection attempt failed.");
      await air.delay;
      client = await chosen.connect();
    },
    write: (bytes) => client.write(Uint8Array.from(bytes)),
    subscribe: () => client.subscribe(raise, () => raise()),
    disconnect: () => void client?.disconnect(),
  };
  await page.exposeFunction("gatt", (operation, argument) => operations[operation](argument));
  await page.addInitScript(installBluetooth);
  page.on("domcontentloaded", () => client?.disconnect());
  return air;
}

function installBluetooth() {
  const refuse = (name) => Promise.reject(new DOMException("refused", name));
  const call = (...args) => window.gatt(...args).catch(() => refuse("NetworkError"));
  let writing = false;
  const c1 = {
    writeValueWithResponse(value) {
      if (writing) return refuse("InvalidStateError");
      writing = true;
      return call("write", [...value]).finally(() => (writing = false));
    },
  };
  const c2 = Object.assign(new EventTarget(), { startNotifications: () => call("subscribe") });
  const characteristics = { "18ee2ef5-263d-4559-959f-4f9c429f9d11": c1, "18ee2ef5-263d-4559-959f-4f9c429f9d12": c2 };
  const device = new EventTarget();
  window.raise = (bytes) => {
    if (!bytes) return device.dispatchEvent(new Event("gattserverdisconnected"));
    c2.value = new DataView(Uint8Array.from(bytes).buffer);
    c2.dispatchEvent(new Event("characteristicvaluechanged"));
  };
  async function requestDevice({ filters, optionalServices = [] }) {
    if (!navigator.userActivation.isActive) return refuse("SecurityError");
    const found = await call("choose", filters);
    if (!found) return refuse("NotFoundError");
    const gatt = {
      connect: () => call("connect"),
      disconnect: () => void call("disconnect").catch(() => {}),
      async getPrimaryService(uuid) {
        if (!optionalServices.includes(uuid)) return refuse("SecurityError");
        if (!found.services.includes(uuid)) return refuse("NotFoundError");
        return { getCharacteristic: async (each) => characteristics[each] };
      },
    };
    return Object.assign(device, { name: found.name, gatt });
  }
  const value = { requestDevice, getAvailability: () => call("available") };
  Object.defineProperty(navigator, "bluetooth", { value, configurable: true });
}
