// A device and its commissioners in one process, on a virtual clock and a network that a test controls.
import { MemoryFlash } from "../../dist/hosts/node/index.js";
import {
  commission,
  connectAsOwner,
  Device,
  KeyStore,
  provision,
  receiveFiles,
  receiveMessages,
} from "../../dist/modules/index.js";
import { nobleDriver } from "../../dist/modules/noble.js";
import { decodeMessage, decodePacket } from "../../dist/modules/wire/message.js";
import { seeded } from "./harness.js";

export const PASSCODE = 20202021;
export const WRONG = 20202022;
export const OPCODE = {
  ack: 0x10,
  request: 0x20,
  response: 0x21,
  pake1: 0x22,
  pake2: 0x23,
  pake3: 0x24,
  pake5: 0x26,
  status: 0x40,
};

export class VirtualClock {
  time = 0;
  timers = [];
  now = () => this.time;
  set = (callback, milliseconds) => {
    const timer = { callback, due: this.time + milliseconds };
    this.timers.splice(this.timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return timer;
  };
  clear = (timer) => {
    const index = this.timers.indexOf(timer);
    if (index < 0) throw new Error("cleared a timer that is not pending");
    this.timers.splice(index, 1);
  };

  /** Runs timers until `done`. Running out of timers, or of a virtual hour, is a hang. */
  async runUntil(done) {
    const limit = this.time + 3_600_000;
    for (await new Promise(setImmediate); !done(); await new Promise(setImmediate)) {
      const timer = this.timers.shift();
      if (!timer || timer.due > limit) throw new Error("hung");
      this.time = Math.max(this.time, timer.due);
      timer.callback();
    }
  }

  async settle(promise) {
    let settled = false;
    promise.then(
      () => (settled = true),
      () => (settled = true),
    );
    await this.runUntil(() => settled);
    return promise;
  }

  advance(milliseconds) {
    return this.settle(new Promise((resolve) => this.set(resolve, milliseconds)));
  }
}

/** The opcode of a message in the clear. */
export function opcodeOf(bytes) {
  const packet = decodePacket(bytes);
  return packet?.sessionId === 0 ? decodeMessage(bytes, packet.headerSize, packet.size)?.opcode : undefined;
}

export class World {
  clock = new VirtualClock();
  events = [];
  messages = [];
  files = [];
  /** Every packet sent: { from, to, bytes, opcode, time }. */
  sent = [];
  /** Gives the delay of each copy of a packet to deliver. It may change the packet's bytes. */
  route = () => [1];
  receivers = new Map();
  #commissioners = 0;

  constructor({ seed = 1, flash, drivers = [nobleDriver], provisioning, device, suite, window = Infinity } = {}) {
    this.random = seeded(seed);
    this.host = { drivers, clock: this.clock, random: (bytes) => this.draw(bytes) };
    this.flash = flash ?? new MemoryFlash();
    if (!flash || provisioning)
      provision(new KeyStore(this.host, this.flash), { passcode: PASSCODE, suite, ...provisioning });
    this.suite = suite;
    this.deviceOptions = device;
    this.boot(window);
  }

  draw(bytes) {
    return this.random.fill(bytes);
  }

  /** Starts the device, or restarts it as after a power cut: the one before is never heard from again. */
  boot(window = Infinity) {
    this.powerOff?.();
    let powered = true;
    this.powerOff = () => (powered = false);
    const link = this.link("device");
    const clock = { ...this.clock, set: (callback, ms) => this.clock.set(() => powered && callback(), ms) };
    this.device = new Device({
      host: { ...this.host, clock },
      flash: this.flash,
      link: { ...link, listen: (receive) => link.listen((...args) => powered && receive(...args)) },
      services: [receiveMessages((text) => void this.messages.push(text)), receiveFiles((name) => this.#sink(name))],
      suites: this.suite && [this.suite],
      onEvent: (event) => this.events.push(event),
      ...this.deviceOptions,
    });
    if (window) this.device.openWindow(window);
  }

  #sink(name) {
    const file = { name, pieces: [], state: "open" };
    this.files.push(file);
    return {
      write: (bytes) => file.pieces.push(Buffer.from(bytes)),
      finish: () => (file.state = "finished"),
      abort: () => (file.state = "aborted"),
    };
  }

  /** "device#2" is a second address of the device. */
  link(name, peers) {
    return {
      peers,
      listen: (receive) => this.receivers.set(name, receive),
      close: () => this.receivers.delete(name),
      send: (bytes, to) => {
        const packet = { from: name, to, bytes: bytes.slice(), opcode: opcodeOf(bytes), time: this.clock.time };
        this.sent.push(packet);
        for (const delay of this.route(packet)) this.clock.set(() => this.inject(packet.bytes, name, to), delay);
      },
    };
  }

  inject(bytes, from = "stranger", to = "device") {
    const [name, alias] = to.split("#");
    this.receivers.get(name)?.(bytes.slice(), alias && name === "device" ? `${from}#${alias}` : from);
  }

  /** Injects a packet, and lets the device deal with it. */
  deliver(...args) {
    this.inject(...args);
    return this.clock.advance(1);
  }

  /** Starts a commissioner, without running the clock. */
  start(code = PASSCODE, { peers = ["device"], ...options } = {}) {
    const link = this.link(`commissioner${++this.#commissioners}`, peers);
    const promise = commission({ host: this.host, link, code, suite: this.suite, ...options });
    promise.catch(() => {});
    return promise;
  }

  pair(code, options) {
    return this.clock.settle(this.start(code, options));
  }

  /** Starts an owner's commissioner, without running the clock. */
  startOwner(key, options) {
    const link = this.link(`commissioner${++this.#commissioners}`, ["device"]);
    const promise = connectAsOwner({ host: this.host, link, key, ...options });
    promise.catch(() => {});
    return promise;
  }

  connect(key, options) {
    return this.clock.settle(this.startOwner(key, options));
  }

  async pairAndClose(code, options) {
    (await this.pair(code, options)).close();
    await this.clock.advance(5);
  }

  eventsNamed(name) {
    return this.events.filter(({ event }) => event === name);
  }
}
