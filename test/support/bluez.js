// A stand-in for BlueZ on a D-Bus of its own. Each rule names its page in BlueZ's doc/ folder.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { needsFile, scratch } from "./harness.js";

export const needsDbus = () => needsFile("/usr/bin/dbus-daemon", "dbus-daemon");

const [ADAPTER, DEVICE, SERVICE, CHARACTERISTIC] = ["Adapter1", "Device1", "GattService1", "GattCharacteristic1"].map(
  (name) => `org.bluez.${name}`,
);
const [MANAGER, PROPERTIES] = ["ObjectManager", "Properties"].map((name) => `org.freedesktop.DBus.${name}`);
const OUR_SERVICE = "7c9a5e10-3b6f-4d52-9a41-78732d70616b";
const FAST = "7c9a5e11-3b6f-4d52-9a41-78732d70616b";
/** What a characteristic must offer for each type of write. */
const WRITE_FLAGS = { request: "write", command: "write-without-response" };

/** The arguments of each method, and after ">" its result. A name after "!" is a signal. */
const MEMBERS = {
  [ADAPTER]: { StartDiscovery: [], StopDiscovery: [], SetDiscoveryFilter: ["a{sv}"] },
  [DEVICE]: { Connect: [], Disconnect: [] },
  [SERVICE]: {},
  [CHARACTERISTIC]: { WriteValue: ["ay", "a{sv}"], StartNotify: [], StopNotify: [] },
  [MANAGER]: {
    GetManagedObjects: [">a{oa{sa{sv}}}"],
    "!InterfacesAdded": ["o", "a{sa{sv}}"],
    "!InterfacesRemoved": ["o", "as"],
  },
  [PROPERTIES]: { "!PropertiesChanged": ["s", "a{sv}", "as"] },
};
const TYPES = {
  ...{ Address: "s", AddressType: "s", Name: "s", Alias: "s", UUID: "s", UUIDs: "as", Flags: "as", Value: "ay" },
  ...{ Powered: "b", Connected: "b", ServicesResolved: "b", Primary: "b", RSSI: "n", ServiceData: "a{sv}" },
};

function introspection(names) {
  function member([name, types]) {
    const tag = name[0] === "!" ? "signal" : "method";
    const direction = (type) => (tag === "signal" ? "" : `direction="${type[0] === ">" ? "out" : "in"}"`);
    const args = types.map((type) => `<arg type="${type.replace(">", "")}" ${direction(type)}/>`);
    return `<${tag} name="${name.replace("!", "")}">${args.join("")}</${tag}>`;
  }
  const face = (name) => `<interface name="${name}">${Object.entries(MEMBERS[name]).map(member).join("")}</interface>`;
  return `<node>${names.map(face).join("")}</node>`;
}

const failure = (name, message = name) => Object.assign(new Error(message), { type: `org.bluez.Error.${name}` });

/** `use` gets the bus's address. With `deny`, nobody may talk to BlueZ. */
export async function withBus(use, { deny = false } = {}) {
  const folder = scratch();
  const address = `unix:path=${join(folder, "bus")}`;
  const rules = `<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
    ${deny ? '<deny send_destination="org.bluez"/>' : ""}`;
  const config = join(folder, "bus.conf");
  writeFileSync(
    config,
    `<busconfig><listen>${address}</listen><policy context="default">${rules}</policy></busconfig>`,
  );
  const daemon = spawn("dbus-daemon", ["--nofork", "--print-address", `--config-file=${config}`]);
  const closed = once(daemon, "close");
  try {
    await Promise.race([once(daemon.stdout, "data"), closed.then(() => Promise.reject(new Error("the bus ended")))]);
    return await use(address);
  } finally {
    daemon.kill();
    await closed;
  }
}

export class Bluez {
  /** Each method that was called, as "PATH MEMBER". */
  calls = [];
  /** What is on the air: { address, name, identity, connect }, where `connect` gives a GattClient. */
  nearby = [];
  /** So many of the next connections fail. With `hangs`, they are not answered at all. */
  failures = 0;
  hangs = false;
  writeTypes = new Set();
  #objects = new Map();
  #clients = new Map();
  #discovering = new Map();
  #dbus;
  #bus;
  #beacon;

  /** `adapters` says which of hci0, hci1… are switched on. */
  static async start(address, adapters = [true]) {
    const self = new Bluez();
    self.#dbus = (await import("dbus-next")).default;
    self.#bus = self.#dbus.sessionBus({ busAddress: address }).on("error", () => {});
    self.#bus.addMethodHandler((message) => !!self.#answer(message));
    await self.#bus.requestName("org.bluez", 0);
    adapters.forEach((Powered, i) =>
      self.#add(`/org/bluez/hci${i}`, ADAPTER, { Address: `00:00:00:00:00:0${i}`, Powered }),
    );
    self.#beacon = setInterval(() => self.#hear(), 50);
    return self;
  }

  get connections() {
    return this.#clients.size;
  }

  /** org.bluez.Device.rst: RSSI is optional, and comes from an inquiry or an advertisement. */
  remember(adapter, { address, name }) {
    this.#add(this.#pathOf(`/org/bluez/${adapter}`, address), DEVICE, { Address: address, Name: name, Alias: name });
  }

  stop() {
    clearInterval(this.#beacon);
    for (const path of this.#clients.keys()) this.#drop(path);
    this.#bus.disconnect();
  }

  #pathOf(adapter, address) {
    return `${adapter}/dev_${address.replaceAll(":", "_")}`;
  }

  #variants(values) {
    return Object.fromEntries(
      Object.entries(values).map(([name, value]) => [name, new this.#dbus.Variant(TYPES[name], value)]),
    );
  }

  #signal(path, face, name, ...body) {
    this.#bus.send(this.#dbus.Message.newSignal(path, face, name, MEMBERS[face][`!${name}`].join(""), body));
  }

  #add(path, face, values) {
    this.#objects.set(path, { face, values });
    this.#signal("/", MANAGER, "InterfacesAdded", path, { [face]: this.#variants(values) });
  }

  #change(path, values) {
    const object = this.#objects.get(path);
    if (!object) return;
    Object.assign(object.values, values);
    this.#signal(path, PROPERTIES, "PropertiesChanged", object.face, this.#variants(values), []);
  }

  /** org.bluez.Adapter.rst: discovery creates the devices, and with DuplicateData signals ServiceData each time. */
  #hear() {
    for (const adapter of new Set(this.#discovering.values()))
      for (const { address, name, identity } of this.nearby) {
        const path = this.#pathOf(adapter, address);
        if (this.#clients.has(path)) continue;
        const ServiceData = { [OUR_SERVICE]: new this.#dbus.Variant("ay", identity) };
        const first = { Address: address, AddressType: "random", Name: name, Alias: name, UUIDs: [OUR_SERVICE] };
        if (this.#objects.has(path)) this.#change(path, { RSSI: -60, ServiceData });
        else this.#add(path, DEVICE, { ...first, RSSI: -60, Connected: false, ServicesResolved: false });
      }
  }

  /** org.bluez.Device.rst: the services are resolved after Connect has been answered. */
  async #connect(path) {
    if (this.#clients.has(path)) throw failure("AlreadyConnected");
    if (this.hangs) await new Promise(() => {});
    if (this.failures && this.failures--) throw failure("Failed", "le-connection-abort-by-local");
    const device = this.nearby.find(({ address }) => address === this.#objects.get(path).values.Address);
    this.#clients.set(path, await device.connect());
    this.#change(path, { Connected: true });
    void sleep(20).then(() => {
      const service = `${path}/service0010`;
      this.#add(service, SERVICE, { UUID: OUR_SERVICE, Primary: true });
      for (const [i, flag] of ["write", "indicate"].entries())
        this.#add(`${service}/char001${i + 1}`, CHARACTERISTIC, {
          UUID: `18ee2ef5-263d-4559-959f-4f9c429f9d1${i + 1}`,
          Flags: [flag],
        });
      if (this.#clients.get(path)?.isFast)
        this.#add(`${service}/char0013`, CHARACTERISTIC, { UUID: FAST, Flags: ["write-without-response", "notify"] });
      this.#change(path, { ServicesResolved: true });
    });
  }

  #drop(path) {
    const client = this.#clients.get(path);
    if (!this.#clients.delete(path)) return false;
    client.disconnect();
    this.#change(path, { ServicesResolved: false, Connected: false });
    for (const [child, { face }] of this.#objects) {
      if (!child.startsWith(`${path}/`)) continue;
      this.#objects.delete(child);
      this.#signal("/", MANAGER, "InterfacesRemoved", child, [face]);
    }
    return true;
  }

  async #run({ path, member, sender, body }) {
    const object = this.#objects.get(path);
    const device = path.replace(/\/service.*/, "");
    const client = this.#clients.get(device);
    switch (member) {
      case "Introspect":
        return ["s", [introspection(object ? [object.face, PROPERTIES] : [MANAGER])]];
      case "GetManagedObjects": {
        const all = [...this.#objects].map(([name, { face, values }]) => [name, { [face]: this.#variants(values) }]);
        return ["a{oa{sa{sv}}}", [Object.fromEntries(all)]];
      }
      // org.bluez.Adapter.rst: each client has one session of discovery.
      case "SetDiscoveryFilter":
      case "StartDiscovery":
        if (!object.values.Powered) throw failure("NotReady");
        if (member === "SetDiscoveryFilter") return [];
        if (this.#discovering.has(sender)) throw failure("InProgress");
        this.#discovering.set(sender, path);
        return [];
      case "StopDiscovery":
        if (!this.#discovering.delete(sender)) throw failure("Failed");
        return [];
      case "Connect":
        await this.#connect(path);
        return [];
      case "Disconnect":
        if (!this.#drop(path)) throw failure("NotConnected");
        return [];
      // org.bluez.GattCharacteristic.rst: "request" has a response and "command" none. What the device sends changes Value.
      case "WriteValue":
        if (!client) throw failure("Failed");
        if (!object.values.Flags.includes(WRITE_FLAGS[body[1].type?.value])) throw failure("NotSupported");
        this.writeTypes.add(body[1].type.value);
        await client.write(new Uint8Array(body[0]));
        return [];
      case "StartNotify":
        if (!client) throw failure("NotConnected");
        await client.subscribe(
          (fragment) => this.#change(path, { Value: Buffer.from(fragment) }),
          () => this.#clients.get(device) === client && this.#drop(device),
        );
        return [];
      default:
        throw failure("NotSupported");
    }
  }

  async #answer(message) {
    const { Message } = this.#dbus;
    this.calls.push(`${message.path} ${message.member}`);
    const reply = await this.#run(message).then(
      (result) => Message.newMethodReturn(message, ...result),
      (error) => Message.newError(message, error.type ?? "org.bluez.Error.Failed", error.message),
    );
    this.#bus.send(reply);
  }
}
