// The limits on what a peer can make a device keep. fuzz-heap.test.js shows on the emulated chips that they suffice.
import { readdirSync, readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import * as assert from "uvu/assert";
import { scanNetworks } from "../../dist/modules/services/wifi/device-networks.js";
import { Fields } from "../../dist/modules/espressif/protobuf.js";
import { BtpSession } from "../../dist/modules/wire/btp.js";
import { Inbox } from "../../dist/modules/wire/inbox.js";
import { decodeTlv, encodeTlv } from "../../dist/modules/wire/tlv.js";
import { machineFor } from "../../dist/tools/simulator/machines.js";
import { ROOT } from "../support/cli.js";
import { COSTLY_TLV, join, padded } from "../support/costly.js";
import { bytes, describe, hex, rejects, throws, utf8 } from "../support/harness.js";
import { VirtualClock } from "../support/world.js";

const SLOT_SIZE = 16;
const STACK_SLOTS = 512;

/** What an inbox delivers of the arrivals, if all come in one turn, and then once more: sizes of packets, and lost peers. */
async function delivered(arrivals) {
  const clock = new VirtualClock();
  const seen = [];
  const link = { isReliable: (peer) => peer === "reliable" };
  const inbox = new Inbox(clock, (arrival) => void seen.push(arrival.size ?? arrival), link);
  const turns = [];
  for (let turn = 0; turn < 2; turn++) {
    for (const each of arrivals) {
      if (typeof each === "string") inbox.lose(each);
      else inbox.add(new Uint8Array(each.reliable ?? each), each.reliable ? "reliable" : "peer");
    }
    await clock.advance(1);
    turns.push(seen.splice(0));
  }
  assert.equal(turns[1], turns[0]);
  return turns[0];
}

describe("bounds", (test) => {
  test("TLV has every context tag, and passes over any number of members", () => {
    const read = decodeTlv(bytes("15" + "240007" + "2709" + "0000000001000000" + "30c802abcd" + "29ff" + "18"));
    assert.equal(
      [read.number(0), read.number(9, 0, 2 ** 53), hex(read.bytes(200)), read.boolean(255), read.has(1), read.has(256)],
      [7, 2 ** 32, "abcd", true, false, false],
    );
    for (const members of Object.values(COSTLY_TLV))
      assert.is(decodeTlv(padded(encodeTlv([5]), members, 1210)).number(1), 5);
  });

  test("TLV refuses a repeat in a structure that is read, and more than 65,535 bytes", () => {
    throws(() => decodeTlv(bytes("153501280228021818")).structure(1), "PROTOCOL_ERROR", /twice/);
    const ofSize = (size) => join([0x15], new Uint8Array(size - 5).fill(0x14), bytes("24010918"));
    assert.is(decodeTlv(ofSize(65_535)).number(1), 9);
    throws(() => decodeTlv(ofSize(65_536)), "PROTOCOL_ERROR", /longer than 65535/);
  });

  test("protobuf reads the last of a repeated field, whatever the kinds before it", () => {
    const fields = new Fields(bytes("0801" + "0a02abcd" + "1201ff" + "1007" + "1d00000000"));
    assert.equal([hex(fields.bytes(1)), fields.number(2), fields.number(3), fields.bytes(4).length], ["abcd", 7, 0, 0]);
    throws(() => fields.number(1), "PROTOCOL_ERROR", /no number in its field 1/);
    throws(() => fields.bytes(2), "PROTOCOL_ERROR", /no bytes in its field 2/);
  });

  test("the inbox holds 4 packets, 1,744 bytes, and 8 arrivals with the lost peers", async () => {
    assert.equal(await delivered([20, 21, 22, 23, 24]), [20, 21, 22, 23]);
    assert.equal(await delivered([1233, 1232, 513, 512, 20]), [1232, 512]);
    assert.equal(await delivered([20, ..."abcdefghij"]), [20, ..."abcdefg"]);
  });

  test("a packet that will not be sent again takes the place of those that will, within the same limits", async () => {
    assert.equal(await delivered([700, "a", 20, { reliable: 1100 }, 1232]), ["a", 20, 1100]);
    assert.equal(await delivered([20, 21, 22, 23, { reliable: 24 }]), [21, 22, 23, 24]);
    assert.equal(await delivered([{ reliable: 1232 }, { reliable: 1232 }, { reliable: 512 }]), [1232, 512]);
  });

  test("a device's BTP queues 4 messages and 2,464 bytes for a peer that takes none", () => {
    const endsAfter = (sizes) => {
      let cause;
      const listener = { onEnd: (error) => (cause = error) };
      const session = new BtpSession(
        new VirtualClock(),
        { send() {} },
        { fragmentSize: 20, window: 6 },
        listener,
        new Uint8Array(6),
      );
      for (const size of sizes) session.send(new Uint8Array(size));
      return /takes no more/.test(cause?.message);
    };
    assert.equal([endsAfter([30, 30, 30, 30]), endsAfter([30, 30, 30, 30, 30])], [false, true]);
    assert.equal([endsAfter([1232, 1232]), endsAfter([1232, 1232, 1])], [false, true]);
  });

  test("callers share a scan only while it is under way, also one that fails", async () => {
    let scans = 0;
    const radio = {
      async scan() {
        if (++scans === 1) throw Object.assign(new Error("the radio is busy"), { code: "BUSY" });
        return [{ ssid: utf8(`scan ${scans}`), rssi: -50 }];
      },
    };
    const state = {};
    const scan = () => scanNetworks(radio, state);
    await Promise.all([rejects(scan(), "BUSY"), rejects(scan(), "BUSY")]);
    const lists = [...(await Promise.all([scan(), scan()])), await scan()];
    assert.equal(
      lists.map(([{ ssid }]) => Buffer.from(ssid).toString()),
      ["scan 2", "scan 2", "scan 3"],
    );
  });

  test("no manifest gives a chip a smaller machine than the emulated one", () => {
    const folder = joinPath(ROOT, "manifests");
    let sized = 0;
    for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith(".json"))) {
      const { chunkBytes, slots } = machineFor(name.includes("espressif"));
      JSON.parse(readFileSync(joinPath(folder, name), "utf8"), (key, value) => {
        if (key !== "creation" || !(value.static || value.heap)) return value;
        sized++;
        if (value.static) assert.ok(value.static >= chunkBytes + SLOT_SIZE * (slots + STACK_SLOTS), name);
        else {
          assert.ok(value.heap.incremental || value.heap.initial >= slots, name);
          assert.ok(value.chunk.incremental || value.chunk.initial >= chunkBytes, name);
        }
        return value;
      });
    }
    assert.ok(sized);
  });
});
