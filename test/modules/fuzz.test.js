// Seeded mutations of good input for each parser. It may refuse with a PakeError, and in no other way. `npm run fuzz` runs longer.
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../dist/hosts/node/index.js";
import { Agent } from "../../dist/modules/agent.js";
import { loadSetup } from "../../dist/modules/device/credential.js";
import { decodeCall } from "../../dist/modules/session/requests.js";
import { decodeText } from "../../dist/modules/support/bytes.js";
import { Blocks, ExchangerChannel } from "../../dist/modules/compat/exchanger-channel.js";
import { encodeLine, LineReader } from "../../dist/modules/hil/lines.js";
import {
  acceptRekeying,
  BlePeripheral,
  decodeOwnerKey,
  encodeOwnerKey,
  KeyStore,
  PakeError,
  parseSetupCode,
  receiveFiles,
  receiveMessages,
  sendMessage,
  serveWifi,
} from "../../dist/modules/index.js";
import { decodeBtpResponse, encodeBtpRequest } from "../../dist/modules/wire/ble-central.js";
import { decodeMessage, decodePacket } from "../../dist/modules/wire/message.js";
import { decodeResponse, encodeRequest } from "../../dist/modules/wire/pase-client.js";
import { decodeRequest, encodeResponse } from "../../dist/modules/wire/pase.js";
import { decodeTlv, encodeTlv, firstBytesIn } from "../../dist/modules/wire/tlv.js";
import { mutated as mutatedBy } from "../support/costly.js";
import { bytes, describe, FUZZ, seeded, throws, utf8 } from "../support/harness.js";
import { ownableWorld } from "../support/owned.js";
import { quickWorld } from "../support/quick.js";
import { setCounts } from "../support/counts.js";

const random = seeded(`fuzz ${FUZZ.seed}`);
const mutated = (original) => mutatedBy(random, original);

function spoiling(packet) {
  if (!random.below(6)) packet.bytes = mutated(packet.bytes);
  return [1];
}

/** The mutations must reach both outcomes, or they test little. A result of false counts as a refusal. */
async function fuzz(rounds, attempt) {
  const outcomes = new Set();
  for (let round = 0; round < rounds * FUZZ.scale; round++) {
    try {
      outcomes.add((await attempt()) !== false);
    } catch (error) {
      assert.instance(error, PakeError, `round ${round}: ${error.stack}`);
      outcomes.add(false);
    }
  }
  assert.is(outcomes.size, 2);
}

describe("fuzzing", (test) => {
  test("TLV and PASE", async () => {
    const request = encodeRequest(random.bytes(32), 7, "cpace-p256");
    const response = encodeResponse(decodeRequest(request), random.bytes(32), 9, {
      salt: random.bytes(16),
      iterations: 1000,
    });
    const nested = encodeTlv([[1, [true, "text"]], 70_000]);
    for (const [parse, good] of [
      [decodeRequest, request],
      [decodeRequest, encodeRequest(random.bytes(32), 7, undefined, 1, random.bytes(16))],
      [decodeResponse, response],
      [(data) => decodeTlv(data).structure(1).structure(2).bytes(2), nested],
    ])
      await fuzz(4000, () => parse(mutated(good)));
    throws(() => decodeTlv(bytes(`15${"3501".repeat(500)}`)), "PROTOCOL_ERROR");
  });

  test("the quick ways to read a share and a call agree with the general one", async () => {
    const outcomeOf = (read) => {
      try {
        return read();
      } catch (error) {
        assert.instance(error, PakeError);
        return false;
      }
    };
    const agreeing = (quick, general, payload) => {
      const outcome = outcomeOf(() => quick(payload));
      assert.equal(
        outcome,
        outcomeOf(() => general(decodeTlv(payload))),
      );
      return outcome;
    };
    const share = () => mutated(encodeTlv([random.bytes(random.pick([0, 32, 65, 255, 256]))]));
    await fuzz(4000, () => agreeing(firstBytesIn, (fields) => fields.bytes(1), share()));
    const call = () =>
      mutated(encodeTlv(["n".repeat(random.pick([0, 1, 32, 33])), random.bytes(random.pick([3, 256, 1024, 1025]))]));
    const callIn = (fields) => ({ name: decodeText(fields.bytes(1, 1, 32)), data: fields.bytes(2, 0, 1024) });
    await fuzz(2000, () => agreeing(decodeCall, callIn, call()));
  });

  test("setup codes", async () => {
    await fuzz(10_000, () =>
      parseSetupCode(
        Buffer.from(mutated(utf8(random.pick(["MT:Y.K90Y.G276A8519B00", "3497-011-2332", "20202021"])))).toString(),
      ),
    );
    throws(() => parseSetupCode("1".repeat(1e6)), "INVALID_ARGUMENT", /at most 255/);
  });

  test("messages, alone and inside live handshakes", async () => {
    const world = quickWorld();
    await world.pairAndClose();
    const packets = world.sent.map((packet) => packet.bytes);
    await fuzz(
      10_000,
      (packet = decodePacket(mutated(random.pick(packets)))) =>
        !!packet && !!decodeMessage(packet.bytes, packet.headerSize, packet.size),
    );
    await fuzz(400, async () => {
      world.route = spoiling;
      await world.clock.advance(400_000);
      world.sent.length = 0;
      world.device.unlock();
      await world.pairAndClose();
    });
    assert.equal(world.eventsNamed("error"), []);
  });

  test("the services' requests", async () => {
    const radio = { join: async () => "connected", address() {}, leave() {} };
    const sink = { write() {}, finish() {}, abort() {} };
    const services = [serveWifi(radio), acceptRekeying(), receiveMessages(() => {}), receiveFiles(() => sink)];
    const { clock, device } = quickWorld();
    const { keys } = device;
    const endpoints = services
      .flatMap((start) => Object.entries(start(keys).endpoints))
      .filter(([name]) => !name.endsWith("scan"));
    const good = [
      encodeTlv(["name", "a password"]),
      encodeTlv([1000, random.bytes(32), keys.slot(1).material]),
      encodeTlv(["file", 10]),
      utf8("text"),
    ];
    await fuzz(4000, async () => {
      const reply = random.pick(endpoints)[1](mutated(random.pick(good)));
      if (reply instanceof Promise) await clock.settle(reply);
    });
  });

  test("owners' handshakes, with and without a challenge", async () => {
    const world = ownableWorld();
    const key = await world.own();
    world.route = spoiling;
    await fuzz(200, async () => {
      await world.clock.advance(70_000);
      world.sent.length = 0;
      if (random.below(2)) world.startOwner(key);
      await world.leave(await world.connect(key));
    });
    assert.equal(world.eventsNamed("error"), []);
  });

  test("owners' requests, and saved keys", async () => {
    const world = ownableWorld();
    const text = utf8(encodeOwnerKey(await world.own()));
    await fuzz(4000, () => decodeOwnerKey(Buffer.from(mutated(text)).toString()));
    const verifier = world.device.keys.slot(1).material.slice();
    await fuzz(100, async () => {
      world.device.forgetOwner();
      world.device.openWindow();
      const session = await world.pair();
      const requests = {
        offer: [],
        add: [1, "name", verifier],
        list: [],
        invite: [1000, random.bytes(32), verifier, 60],
        revoke: [1],
      };
      let taken = true;
      for (const [name, members] of Object.entries(requests))
        await world.run(session.call(`pake.owner.${name}`, mutated(encodeTlv(members)))).catch((error) => {
          assert.is(error.code, "REFUSED");
          taken &&= name !== "add";
        });
      const { owners } = world.device;
      world.boot();
      assert.equal(world.device.owners, owners);
      return taken;
    });
    assert.equal(world.eventsNamed("error"), []);
  });

  test("BTP", async () => {
    const { clock } = quickWorld({ window: 0 });
    await fuzz(2000, () => decodeBtpResponse(mutated(bytes("656c04140006")), 23));
    await fuzz(10_000, () => {
      const timers = clock.timers.length;
      let received = false;
      const peripheral = new BlePeripheral(clock, { send() {}, advertise() {}, disconnect() {} });
      peripheral.listen(
        (message) => {
          assert.ok(message.length <= 1232);
          received = true;
        },
        () => {},
      );
      peripheral.onConnect();
      peripheral.onSubscribe();
      for (const good of [
        encodeBtpRequest(23),
        bytes(`0900001400${"aa".repeat(15)}`),
        bytes("0201bbbb"),
        bytes("0602cccccc"),
      ])
        peripheral.onWrite(random.below(2) ? good : mutated(good), random.pick([0, 23, 247]));
      peripheral.onDisconnect();
      assert.is(clock.timers.length, timers);
      return received;
    });
  });

  test("the flash log, also with its checks made right again", async () => {
    const { host, flash, device } = quickWorld();
    setCounts(device.keys, 3, 3);
    const start = Buffer.from(flash.image).indexOf("kpx") - 1;
    const blind = { name: "blind", primitives: { sha256: { digest: (output) => output.fill(0).length } } };
    const hosts = [host, { ...host, drivers: [blind, ...host.drivers] }];
    // Under a hash that is always zero, every change passes its check.
    const images = [flash.image, quickWorld({ drivers: hosts[1].drivers }).flash.image];
    await fuzz(3000, (which = random.below(2)) => {
      const image = images[which].slice();
      for (let count = 1 + random.below(3); count--;)
        image[(which ? 0 : start) + random.below(random.pick([16, 64, 300]))] = random.pick([
          0,
          0xff,
          random.below(256),
        ]);
      if (!random.below(4)) image.copyWithin(4096 * random.below(4), 0, 4096);
      const keys = new KeyStore(hosts[which], new MemoryFlash(image));
      keys.listKeys().forEach((id) => keys.getKeyAttributes(id));
      keys.log.tidy();
      setCounts(keys, 1, 1);
      loadSetup(keys);
    });
  });

  test("libexchanger's framing", async () => {
    const { crypto } = quickWorld().device.keys;
    const key = random.bytes(16);
    const sealer = new ExchangerChannel(crypto, undefined, key);
    const framed = (block) => [block.length, block.length >> 8, ...block];
    const sometimes = (data) => (random.below(3) ? data : mutated(data));
    await fuzz(3000, async () => {
      const pieces = ["6d0102000000" + "6100", "660103000000" + "010203", "660000000000"].map((text) =>
        Uint8Array.from(sometimes(framed(sealer.seal(sometimes(bytes(text)))))),
      );
      const channel = new ExchangerChannel(crypto, new Blocks({ read: async () => pieces.shift(), write() {} }), key);
      for (let packet; (packet = await channel.receive());) assert.ok(packet.data.length <= 1000);
    });
    const endless = new Blocks({ read: async () => bytes("ffff") });
    assert.match((await endless.next().catch((error) => error)).message, "at most 1008");
  });

  test("the serial agent answers or keeps silent, and goes on", async () => {
    const world = quickWorld();
    await world.pair().then((session) => world.clock.settle(sendMessage(session, "a packet to copy")));
    const replies = [];
    const reader = new LineReader((reply) => replies.push(reply));
    const agent = new Agent({
      host: world.host,
      flash: new MemoryFlash(),
      reset() {},
      write: (data) => reader.add(data),
    });
    const call = { primitive: "sha256", method: "digest", size: 32, args: ["00ff"], shift: 1 };
    const verifier = Buffer.from(world.device.keys.slot(1).material).toString("hex");
    const good = [
      { do: "hello" },
      { do: "start" },
      { do: "status" },
      { do: "random", size: 16 },
      { do: "call", driver: 1, call },
      { do: "provision", verifier, salt: "00".repeat(16), iterations: 1000 },
      { packet: Buffer.from(world.sent[0].bytes).toString("hex") },
    ];
    const odd = [null, -1, 1e12, "", "zz", [], {}, [null], "constructor", 1.5];
    const spoiled = (object, key = random.pick(Object.keys(object))) => ({
      ...object,
      [key]: key === "call" ? spoiled(object.call) : random.pick(odd),
    });
    await fuzz(3000, async (request = { id: 1, ...random.pick(good) }) => {
      agent.receive(random.below(2) ? mutated(encodeLine(request)) : encodeLine(spoiled(request)));
      await world.clock.advance(1);
      return replies.splice(0).some((reply) => "result" in reply);
    });
    agent.receive(new Uint8Array(100_000).fill(65));
    agent.receive(encodeLine({ id: 2, do: "hello" }));
    await world.clock.advance(1);
    assert.is(replies.at(-1).id, 2);
  });
});
