// Signed updates, slots whose power a test can cut, and a world whose device takes updates.
import { generateKeyPairSync, sign } from "node:crypto";
import * as assert from "uvu/assert";
import { withUpdates } from "../../dist/hosts/simulator/slots.js";
import { acceptOwners, becomeOwner, installUpdate } from "../../dist/modules/index.js";
import { Boot } from "../../dist/tools/simulator/bootloader.js";
import { makeUpdate } from "../../dist/tools/update/file.js";
import { seeded } from "./harness.js";
import { World } from "./world.js";

export const SECTOR = 4096;
/** What `provision` gives a device unless it is told otherwise. */
export const PRODUCT = { vendorId: 0xfff1, productId: 0x8000, chip: "simulator" };

export function newSigner() {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return {
    pem: publicKey.export({ type: "spki", format: "pem" }),
    privatePem: privateKey.export({ type: "pkcs8", format: "pem" }),
    sign: (bytes) => sign("sha256", bytes, { key: privateKey, dsaEncoding: "ieee-p1363" }),
  };
}
export const MAKER = newSigner();

export const payloadOf = (version, size = 2 * SECTOR + 700) => Buffer.from(seeded(`version ${version}`).bytes(size));

export function updateTo(version, { size, signer = MAKER, payload = payloadOf(version, size), ...target } = {}) {
  return makeUpdate(payload, { ...PRODUCT, version, ...target }, signer.sign);
}

export const headerOf = (file) => file.subarray(0, 16 + file.readUInt32LE(12));

/** A header with that start of a TLV structure, the maker's signature, and then any more members. */
export function signedHeader(signed, payloadSize, after = []) {
  const tlv = Buffer.concat([signed, Buffer.of(0x30, 200, 64), MAKER.sign(signed), Buffer.of(...after, 0x18)]);
  const header = Buffer.concat([Buffer.from("1ef1ee1b", "hex"), Buffer.alloc(12), tlv]);
  header.writeUInt32LE(header.length + payloadSize, 4);
  header.writeUInt32LE(tlv.length, 12);
  return header;
}

/** NOR flash in memory. `steps` names each access, and `cutAt` can end the power before, amid or after one. */
export class MemorySlots {
  slots = [0, 1].map(() => Buffer.alloc(80 * SECTOR, 0xff));
  records;
  steps = [];
  isOff = false;
  /** Gets a step's name and number, and gives "before", "amid", "after" or nothing. */
  cutAt = () => undefined;
  onCut() {}

  #step(name, whole, torn = () => {}) {
    if (this.isOff) return;
    const when = this.cutAt(name, this.steps.push(name) - 1);
    if (when === "amid") torn();
    else if (when !== "before") whole();
    if (!when) return;
    this.isOff = true;
    this.onCut(name);
  }

  read(slot, offset, bytes) {
    this.#step("read", () => bytes.set(this.slots[slot].subarray(offset, offset + bytes.length)));
  }

  write(slot, offset, bytes) {
    const program = (size) => bytes.subarray(0, size).forEach((byte, i) => (this.slots[slot][offset + i] &= byte));
    this.#step(
      "write",
      () => program(bytes.length),
      () => program(bytes.length >> 1),
    );
  }

  erase(slot, offset) {
    this.#step(
      "erase",
      () => this.slots[slot].fill(0xff, offset, offset + SECTOR),
      () => this.slots[slot].fill(0xff, offset + 100, offset + SECTOR / 2),
    );
  }

  load() {
    return this.records;
  }

  /** The step is named for the state that it gives a slot. */
  save(records) {
    const slot = records.findIndex((record, i) => JSON.stringify(record) !== JSON.stringify(this.records?.[i] ?? null));
    const { state } = (this.records ? records[slot] : records[1]) ?? { state: "dropped" };
    this.#step(state, () => (this.records = records));
  }

  count(name) {
    return this.steps.filter((each) => each === name).length;
  }

  /** What would start now must be the factory's firmware, or hold every byte of the version that it claims. */
  checkWhole(payloadFor = payloadOf) {
    for (const [slot, record] of (this.records ?? []).entries()) {
      if (!record || record.version === 1 || record.state === "ABORTED") continue;
      const payload = payloadFor(record.version);
      assert.ok(payload.equals(this.slots[slot].subarray(0, payload.length)), `version ${record.version} is not whole`);
    }
  }
}

/** `app` is as `--app` exports it. The device restarts by itself, and a second after any cut of its power. */
export function updateWorld({
  app,
  services: others = () => [],
  trust = () => [MAKER.pem],
  window = Infinity,
  ...options
} = {}) {
  const world = new World(options);
  const storage = (world.storage = new MemorySlots());
  let boot;
  let isOn = false;
  world.route = ({ from }) => (from === "device" && !isOn ? [] : [1]);
  world.restarts = [];
  world.window = window;

  world.restart = (reason) => {
    world.restarts.push(reason);
    isOn = false;
    world.powerOff();
    boot?.end();
    world.clock.set(powerOn, 1000);
  };
  storage.onCut = (step) => world.restart(`cut at ${step}`);

  function powerOn() {
    storage.isOff = false;
    const settings = { storage, trust: [] };
    const started = (boot = new Boot(settings, world.clock, (reason) => world.restart(reason)));
    if (storage.isOff) return boot.end();
    isOn = true;
    world.running = boot.slots;
    settings.trust.push(...trust(boot.slots.version));
    if (world.hangs?.(boot.slots.version)) return;
    const board = { call: (_, data) => started.serve(Buffer.from(data)) };
    const { services, endpoints, onEvent } = withUpdates(board, app);
    world.deviceOptions = {
      endpoints,
      services: [acceptOwners(), ...others(world), ...services.filter(() => !world.lacksUpdates?.(boot.slots.version))],
      onEvent: (event) => isOn && world.events.push(event) && onEvent?.(event),
    };
    world.boot(world.window);
  }
  powerOn();

  /** Gives the firmware's status. It comes back as an owner if the world has one, and otherwise by the code. */
  world.install = async (file, more = {}) => {
    const reconnect = () => (world.key ? world.startOwner(world.key) : world.start());
    const first = await world.clock.settle(reconnect());
    try {
      const { session, firmware } = await world.clock.settle(installUpdate(first, { file, reconnect, ...more }));
      session.close();
      return firmware;
    } finally {
      first.close();
      await world.clock.advance(5);
    }
  };
  world.own = async () => {
    const session = await world.pair();
    world.key = await world.clock.settle(becomeOwner(session, { name: "owner", save() {} }));
    session.close();
    await world.clock.advance(5);
  };
  return world;
}
