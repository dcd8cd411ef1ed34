// Honest use and hostile input, on XS in an emulated chip's fixed heap. `npm run fuzz` runs longer.
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../dist/hosts/node/index.js";
import { listOwners, scanWifi } from "../../dist/modules/index.js";
import { PASSCODE } from "../../dist/tools/bench/fixture.js";
import { encodeBtpRequest } from "../../dist/modules/wire/ble-central.js";
import { encodeRequest } from "../../dist/modules/wire/pase-client.js";
import { encodeTlv } from "../../dist/modules/wire/tlv.js";
import { machineFor } from "../../dist/tools/simulator/machines.js";
import { SIGNAL, withChipDevice } from "../support/chip-device.js";
import { COSTLY_PROTOBUF, COSTLY_TLV, field, join, mutated, padded } from "../support/costly.js";
import { protobuf } from "../support/espressif-client.js";
import { bytes, CHIP_NAMES, describe, FUZZ, needs, seeded } from "../support/harness.js";
import { HOME, useHonestly } from "../support/honest-use.js";

const MAX_MESSAGE = 1232;
const HEADERS = 22;
const OPCODE = { request: 0x20, response: 0x21, pake1: 0x22, pake3: 0x24, status: 0x40 };
/** As in hosts/simulator/gatt.ts. */
const GATT = { connect: 2, write: 4, subscribe: 6, indicate: 7, confirm: 8, disconnect: 9 };
/** Longer than a stalled handshake keeps others out, and than any rate limit that these tests meet. */
const REST = 120_000;
/** The curve's generator, which serves as a share and in a verifier. */
const POINT = bytes(
  "046b17d1f2e12c4247f8bce6e563a440f277037d812deb33a0f4a13945d898c296" +
    "4fe342e2fe1a7f9b8ee7eb4a7c0f9e162bce33576b315ececbb6406837bf51f5",
);
const rounds = (count) => Math.ceil(count * FUZZ.scale);
const refusalOr = (promise) =>
  promise.catch((error) => assert.match(`${error.code} ${error.message}`, /^REFUSED|refused: /));

/** A peer that builds its own packets, from a new node. `heard` has the opcodes that the device has sent it. */
async function stranger(rig, random) {
  const link = await rig.link("udp");
  const node = random.bytes(8);
  const heard = [];
  let counter = 1;
  const packet = (opcode, payload) => join([4, 0, 0, 0, counter++, 0, 0, 0], node, [5, opcode, 1, 0, 0, 0], payload);
  function send(data) {
    // The rig has one listener at a time.
    link.listen((packet) => Buffer.from(packet).includes(node) && heard.push(packet[17]));
    link.send(data);
    return rig.settle();
  }
  const request = (owner) => encodeRequest(random.bytes(32), 7, undefined, owner);
  return { heard, packet, send, request, tell: (...message) => send(packet(...message)) };
}

const burst = (rig, count, packet = []) => rig.signal(SIGNAL.burst, join([count % 256, count >> 8], packet));
const gatt = (rig, kind, data = []) => rig.signal(SIGNAL.gatt, join([kind], data));

async function costlyFirstMessages(rig, random) {
  for (const [name, members] of Object.entries(COSTLY_TLV)) {
    rig.activity = `a first message with ${name}`;
    const peer = await stranger(rig, random);
    await peer.tell(OPCODE.request, padded(peer.request(1), members, MAX_MESSAGE - HEADERS));
    assert.is(
      peer.heard.some((opcode) => opcode === OPCODE.response || opcode === OPCODE.status),
      true,
      name,
    );
  }
}

async function flood(rig, random) {
  rig.activity = "a flood";
  const peer = await stranger(rig, random);
  for (const size of [MAX_MESSAGE, 430]) {
    const request = padded(peer.request(2), COSTLY_TLV["empty byte strings"], size - HEADERS);
    burst(rig, 40, peer.packet(OPCODE.request, request));
    await rig.settle();
  }
  burst(rig, 300, bytes("00010000010000000000"));
  await rig.settle();
  rig.activity = "a flood of lost peers";
  burst(rig, 1000);
  await rig.settle();
}

/** Each gets a device with eight owners, and may leave it in any state. */
const TRIALS = {
  async "398 empty byte strings in a first message"(rig, random) {
    const peer = await stranger(rig, random);
    const strings = (count) => Array.from({ length: count }, (_, tag) => [0x30, tag, 0]).flat();
    const packet = peer.packet(OPCODE.request, [
      0x15,
      0x35,
      1,
      ...strings(199),
      0x18,
      0x35,
      2,
      ...strings(199),
      0x18,
      0x18,
    ]);
    assert.is(packet.length, 1224);
    await peer.send(packet);
    assert.equal(peer.heard, [OPCODE.status]);
  },

  async "members that a later version adds pass, in each message of a handshake"(rig, random) {
    for (const [i, [name, members]] of Object.entries(COSTLY_TLV).entries()) {
      rig.activity = name;
      await rig.pass(REST);
      rig.openWindow();
      const peer = await stranger(rig, random);
      const tell = (opcode, tlv) => peer.tell(opcode, padded(tlv, members, MAX_MESSAGE - HEADERS));
      await tell(OPCODE.request, peer.request(i % 2 ? i : 0));
      await tell(OPCODE.pake1, encodeTlv([POINT]));
      if (i < 2) await flood(rig, random);
      await tell(OPCODE.pake3, encodeTlv([random.bytes(32)]));
      const steps = [OPCODE.response, OPCODE.pake1 + 1, OPCODE.status];
      assert.equal(
        peer.heard.filter((opcode) => steps.includes(opcode)),
        steps,
        name,
      );
    }
  },

  async "mutated packets before a session"(rig, random) {
    const heard = new Set();
    for (let round = 0; round < rounds(60); round++) {
      if (round % 6 === 0) await rig.pass(REST);
      const peer = await stranger(rig, random);
      const members = random.pick(Object.values(COSTLY_TLV));
      const request = padded(peer.request(random.below(10)), members, random.pick([100, 300, MAX_MESSAGE - HEADERS]));
      await peer.send(mutated(random, peer.packet(OPCODE.request, request)));
      await peer.send(mutated(random, peer.packet(OPCODE.pake1, padded(encodeTlv([random.bytes(65)]), members, 200))));
      peer.heard.forEach((opcode) => heard.add(opcode));
    }
    assert.ok(heard.has(OPCODE.response) && heard.has(OPCODE.status));
  },

  async "strangers during an owner's session and its scan"(rig, random, { keys }) {
    const session = await rig.connect(keys[3], "ble");
    const scanning = scanWifi(session);
    // The radio has then reported all but one of its access points.
    await rig.pass(31);
    await costlyFirstMessages(rig, random);
    await flood(rig, random);
    assert.is((await rig.patiently(scanning)).length, 20);
    await rig.leave(session);
  },

  async "costly and mutated requests in a session"(rig, random, { keys }) {
    const verifier = join(new Uint8Array(32).fill(1), POINT);
    const requests = Object.entries({
      "pake.wifi.join": HOME,
      "pake.file.open": ["é".repeat(127), 10],
      "pake.rekey": [1000, random.bytes(32), verifier, true],
      "pake.owner.add": [9, "name", verifier],
      "pake.owner.revoke": [1000],
      "pake.owner.invite": [1000, random.bytes(32), verifier, 1],
      "pake.message": ["\u0001".repeat(100)],
    });
    const session = await rig.connect(keys[7]);
    const call = (name, data) => refusalOr(rig.step(name, () => session.call(name, data.subarray(0, 1024))));
    for (const members of Object.values(COSTLY_TLV))
      for (const [name, good] of requests) await call(name, padded(encodeTlv(good), members, 1024));
    for (const byte of [0x01, 0x25, 0x61, 0xff]) {
      await call("pake.message", new Uint8Array(1024).fill(byte));
      await call("pake.file.open", encodeTlv([new Uint8Array(255).fill(byte), 1]));
    }
    // Without the two requests that a mutation could turn into a new code, or into an owner's revoking.
    const harmless = requests.filter(([name]) => !/rekey|revoke/.test(name));
    for (let left = rounds(60); left--;) {
      const [name, good] = random.pick(harmless);
      await call(name, mutated(random, padded(encodeTlv(good), random.pick(Object.values(COSTLY_TLV)), 400)));
    }
    await rig.leave(session);
  },

  async "costly and mutated BTP fragments"(rig, random) {
    let answered = 0;
    rig.onGatt = ([kind]) => {
      if (kind !== GATT.indicate) return;
      answered++;
      gatt(rig, GATT.confirm);
    };
    for (let round = 0; round < rounds(20); round++) {
      const peer = await stranger(rig, random);
      const members = random.pick(Object.values(COSTLY_TLV));
      const message = peer.packet(OPCODE.request, padded(peer.request(1), members, 1200 - HEADERS));
      const fragments = [encodeBtpRequest(247)];
      for (let at = 0; at < message.length; at += 240) {
        const flags = (at ? 2 : 1) | (at + 240 < message.length ? 0 : 4);
        const length = at ? [] : [message.length % 256, message.length >> 8];
        fragments.push(join([flags, at / 240], length, message.subarray(at, at + 240)));
      }
      gatt(rig, GATT.connect);
      gatt(rig, GATT.subscribe);
      for (const each of fragments) gatt(rig, GATT.write, round && !random.below(4) ? mutated(random, each) : each);
      await rig.pass(100);
      if (!round) assert.ok(answered > 1);
      gatt(rig, GATT.disconnect);
      await rig.pass(REST);
    }
    rig.onGatt = undefined;
  },

  async "costly and mutated protobuf, before and in a session"(rig, random, { code }) {
    rig.openWindow();
    await rig.pass(1000);
    let app = rig.espressifApp();
    for (const extra of Object.values(COSTLY_PROTOBUF)) {
      // A share of zero is refused only once every level has been read, and costs no attempt.
      const body = join(protobuf({ 1: "wifiprov", 2: [0] }), extra(2));
      const share = join(protobuf({ 2: 2 }), extra(2), field(12, join(extra(1), field(20, body))));
      const refusal = await app.send("prov-session", share).catch(({ message }) => message);
      assert.match(refusal, extra === COSTLY_PROTOBUF["too many"] ? /more than 16 fields/ : /zero modulo N/);
      for (let left = rounds(15); left--;) await refusalOr(app.send("prov-session", mutated(random, share)));
      app.close();
    }
    const requests = [
      ["prov-scan", 4, { 1: 0, 2: -1 }],
      ["prov-config", 2, { 1: "s".repeat(32), 2: "p".repeat(63) }],
      ["prov-config", 0, {}],
    ];
    const extras = Object.values(COSTLY_PROTOBUF).slice(0, 2);
    const requestOf = ([endpoint, type, body], extra) => [
      endpoint,
      join(protobuf({ 1: type }), extra(2), field(10 + type, join(protobuf(body), extra(2)))),
    ];
    for (let left = rounds(1); left--;) {
      await rig.pass(REST);
      rig.openWindow();
      app = rig.espressifApp();
      await app.pair(code);
      for (const extra of extras) for (const request of requests) await app.call(...requestOf(request, extra));
      // The first that is refused ends the session.
      for (let isOpen = true, calls = 0; isOpen && calls < 20; calls++) {
        const [endpoint, request] = requestOf(random.pick(requests), random.pick(extras));
        isOpen = await refusalOr(app.call(endpoint, mutated(random, request)));
      }
      app.close();
    }
  },
};

for (const chip of CHIP_NAMES)
  describe(`the heap on ${chip}, under QEMU`, needs[chip], (test) => {
    test("the prepared SRP operation leaves the heap during an xs-pake session", () =>
      withChipDevice(chip, { machine: machineFor(true) }, async (rig) => {
        await rig.pass(1000);
        const idle = await rig.figures();
        const session = await rig.step("handshake", () => rig.pair("udp", PASSCODE));
        const open = await rig.figures();
        await rig.leave(session);
        const after = await rig.figures();
        assert.ok(Math.min(idle.chunkBytes, after.chunkBytes) - open.chunkBytes > 1500);
      }));

    for (const espressif of [false, true]) {
      const firmware = espressif ? "with Espressif's protocol" : "by default";
      const machine = machineFor(espressif);
      let owned;

      test(`${firmware}, eight owners use every service`, async () => {
        owned = await withChipDevice(chip, { espressif, machine }, async (rig) => ({
          ...(await useHonestly(rig, espressif)),
          image: rig.flash.image,
        }));
      });

      // Each chip meets each trial once, and with `npm run fuzz` in both firmwares.
      const isOurs = FUZZ.scale > 1 || espressif === (chip === CHIP_NAMES[0]);
      for (const [name, trial] of Object.entries(TRIALS)) {
        if (name.includes("protobuf") ? !espressif : !isOurs) continue;
        test(`${firmware}, it outlasts ${name}`, () =>
          withChipDevice(chip, { espressif, machine, flash: new MemoryFlash(owned.image.slice()) }, async (rig) => {
            await rig.pass(1000);
            rig.activity = name;
            await trial(rig, seeded(`${name} ${chip} ${FUZZ.seed}`), owned);
            await rig.pass(REST);
            const session = await rig.connect(owned.keys[0]);
            assert.is((await rig.step("list", () => listOwners(session))).length, 8);
          }));
      }
    }
  });
