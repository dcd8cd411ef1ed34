// What a peer can get wrong in each framing, one fault at a time.
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { Blocks, ExchangerChannel } from "../../../dist/modules/compat/exchanger-channel.js";
import { Dispatcher } from "../../../dist/modules/driver/dispatch.js";
import { BlePeripheral } from "../../../dist/modules/index.js";
import { decodeBtpResponse } from "../../../dist/modules/wire/ble-central.js";
import { termsFor } from "../../../dist/modules/wire/btp-handshake.js";
import { BtpSession } from "../../../dist/modules/wire/btp.js";
import { SecureFraming } from "../../../dist/modules/wire/framing.js";
import { decodeMessage, decodePacket, encodeMessage } from "../../../dist/modules/wire/message.js";
import { decodeTlv } from "../../../dist/modules/wire/tlv.js";
import { bytes, describe, hex, rejects, throws, utf8 } from "../../support/harness.js";
import { VirtualClock } from "../../support/world.js";

const crypto = new Dispatcher(nodeHost);
const spaced = (text) => bytes(text.replaceAll(" ", ""));

describe("BTP", (test) => {
  const REQUEST = "656c 04000000 1700 06";

  /** A peripheral's side, whose response has not yet left, so that it acknowledges nothing. */
  function open() {
    const seen = { sent: [], messages: [], ends: [] };
    const pipe = {
      send(fragment, done) {
        seen.sent.push(hex(fragment));
        seen.done = done;
      },
    };
    const listener = {
      onMessage: (message) => seen.messages.push(hex(message)),
      onEnd: (cause) => seen.ends.push(cause?.message),
    };
    seen.session = new BtpSession(new VirtualClock(), pipe, { fragmentSize: 20, window: 4 }, listener, bytes("00"));
    return seen;
  }

  // A fragment is its flags, any acknowledgement, its number, any length, and data.
  for (const [fault, pattern, ...fragments] of [
    ["unknown flags", /malformed/, "15 00 0100 aa"],
    ["too many bytes", /malformed/, `05 00 1100 ${"aa".repeat(17)}`],
    ["a gap", /out of sequence/, "05 01 0100 aa"],
    ["too many at once", /overran/, "01 00 0900 aa", "02 01 aa", "02 02 aa", "02 03 aa", "02 04 aa"],
    ["a false acknowledgement", /never sent/, "08 07 00"],
    ["no flags", /no message/, "00 00"],
    ["no beginning", /no message/, "04 00 aa"],
    ["two beginnings", /inside another/, "01 00 0200 aa", "01 01 0200 aa"],
    ["a huge length", /1 to 1232/, "01 00 d104 aa"],
    ["an early end", /as long as announced/, "05 00 0200 aa"],
  ])
    test(`refuses ${fault}, and takes nothing more`, () => {
      const seen = open();
      for (const fragment of [...fragments, "05 00 0100 bb"]) seen.session.receive(spaced(fragment));
      seen.session.send(utf8("late"));
      seen.done();
      assert.equal([seen.ends.length, seen.messages, seen.sent.length], [1, [], 1]);
      assert.match(seen.ends[0], pattern);
    });

  test("sends what is queued before it closes, and nothing that comes later", () => {
    const seen = open();
    seen.session.send(bytes("aa"));
    seen.session.close();
    seen.session.send(bytes("bb"));
    assert.equal(seen.ends, []);
    seen.done();
    seen.done();
    assert.equal([seen.sent, seen.ends], [["00", "05010100aa"], [undefined]]);
  });

  test("each side refuses a handshake that is malformed or cannot work", () => {
    assert.equal(termsFor(spaced(REQUEST), 23), { fragmentSize: 20, window: 6 });
    for (const [pattern, decode, text] of [
      [/no handshake/, termsFor, "656d 04000000 1700 06"],
      [/no version/, termsFor, "656c 53000000 1700 06"],
      [/window is too small/, termsFor, "656c 04000000 1700 01"],
      [/no handshake/, decodeBtpResponse, "656c 03 1400 06"],
      [/cannot work/, decodeBtpResponse, "656c 04 1300 06"],
    ])
      throws(() => decode(spaced(text), 23), "PROTOCOL_ERROR", pattern);
  });

  test("a peripheral ignores what comes without a connection, and drops a second handshake", () => {
    const clock = new VirtualClock();
    const calls = [];
    const server = { advertise() {}, disconnect: () => calls.push("disconnect"), close: () => calls.push("close") };
    const peripheral = new BlePeripheral(clock, server);
    peripheral.onSubscribe();
    peripheral.onWrite(spaced(REQUEST), 23);
    peripheral.keep(1000);
    assert.equal([calls, clock.timers], [[], []]);
    peripheral.onConnect();
    for (let write = 0; write < 2; write++) peripheral.onWrite(spaced(REQUEST), 23);
    assert.equal(calls, ["disconnect"]);
  });
});

describe("Matter's messages", (test) => {
  const MESSAGE = "05 20 0100 0000";

  test("a packet of another version or kind, or one that is cut short or too long, is dropped", () => {
    const decode = (text) => decodePacket(spaced(text), "peer");
    assert.is(decode(`00 0000 00 01000000 ${MESSAGE}`).headerSize, 8);
    assert.is(decode(`00 0000 20 01000000 0200 aaaa ${MESSAGE}`).headerSize, 12);
    for (const text of [
      `10 0000 00 01000000 ${MESSAGE}`,
      `00 0000 80 01000000 ${MESSAGE}`,
      `00 0000 20 01000000 ff00 ${MESSAGE}`,
      "00 0000 00 01000000 05",
      `00 0000 00 01000000 ${"00".repeat(1225)}`,
    ])
      assert.is(decode(text), undefined, text.slice(0, 30));
  });

  test("a message's extensions are passed over, and one that is cut short is dropped", () => {
    const decode = (text) => decodeMessage(spaced(text), 0, spaced(text).length);
    assert.is(hex(decode("0d 20 0100 0000 0100 ee aa").payload), "aa");
    for (const text of ["0d 20 0100 0000 0200 ee", "0d 20 0100 0000 01", "07 20 0100 0000 01"])
      assert.is(decode(text), undefined, text);
  });

  test("TLV that is no structure, or has a type that does not exist, is refused by name", () => {
    throws(() => decodeTlv(spaced("16 18")), "PROTOCOL_ERROR", /does not start/);
    throws(() => decodeTlv(spaced("15 3901 18")), "PROTOCOL_ERROR", /no TLV type/);
  });

  test("a session's packet with any byte changed does not open", () => {
    const key = new Uint8Array(16).fill(7);
    const [sender, receiver] = [true, false].map((initiator) => new SecureFraming(crypto, key, initiator, 5, 5));
    const sealed = sender.seal(encodeMessage(1, 0, 0x20, utf8("text"), false, undefined), 9);
    const open = (packet) => receiver.open(decodePacket(packet, "peer"));
    assert.equal(open(sealed.slice()).payload, utf8("text"));
    for (let at = 4; at < sealed.length; at++) assert.is(open(sealed.with(at, sealed[at] ^ 1)), undefined);
  });
});

describe("libexchanger's channel", (test) => {
  /** A channel whose peer sends these pieces and then closes. */
  function hearing(...pieces) {
    const stream = { read: async () => pieces.shift(), write() {} };
    return new ExchangerChannel(crypto, new Blocks(stream), new Uint8Array(16));
  }
  const framed = (block) => Uint8Array.of(block.length, block.length >> 8, ...block);
  /** A packet is its type, whether more follow, its data's length, and the data. */
  const packet = (text) => framed(hearing().seal(spaced(text)));
  const MORE_FILE = packet("66 01 01000000 aa");

  test("a server refuses blocks and packets that are malformed", async () => {
    for (const [code, pattern, ...pieces] of [
      ["PROTOCOL_ERROR", /at most 1008/, bytes("f103")],
      ["CLOSED", /too early/],
      ["CLOSED", /too early/, packet("6d 01 01000000 aa"), bytes("1000aa")],
      ["CLOSED", /too early/, MORE_FILE],
      ["PROTOCOL_ERROR", /malformed/, framed(new Uint8Array(15))],
      ["PROTOCOL_ERROR", /malformed/, packet("6d 00 02000000 aa")],
      ["PROTOCOL_ERROR", /malformed/, packet("61 00 01000000 aa")],
      ["PROTOCOL_ERROR", /malformed/, MORE_FILE, packet("6d 00 01000000 aa")],
    ]) {
      const channel = hearing(...pieces);
      await rejects((async () => [await channel.receive(), await channel.receive()])(), code, pattern);
    }
    const unpadded = hearing().seal(new Uint8Array(16)).subarray(0, 16);
    throws(() => hearing().open(unpadded), "PROTOCOL_ERROR", /malformed/);
  });

  test("the original client's end, after a message that promised more, is no fault", async () => {
    const channel = hearing(packet("6d 01 01000000 aa"));
    assert.equal([(await channel.receive()).more, await channel.receive()], [true, undefined]);
  });

  test("a client refuses a long packet, a missing acknowledgement, and a closed channel", async () => {
    const send = (channel, size) => channel.send({ type: "file", data: new Uint8Array(size), more: false });
    await rejects(send(hearing(), 1001), "INVALID_ARGUMENT", /packet's data/);
    await rejects(send(hearing(MORE_FILE), 1), "PROTOCOL_ERROR", /not acknowledged/);
    const closed = hearing();
    closed.close();
    await rejects(send(closed, 1), "BAD_STATE", /closed/);
  });
});
