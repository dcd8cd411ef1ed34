import {
  TlvArray,
  TlvBoolean,
  TlvByteString,
  TlvDouble,
  TlvField,
  TlvInt32,
  TlvObject,
  TlvString,
  TlvUInt32,
  TlvUInt64,
} from "@matter/types";
import * as assert from "uvu/assert";
import { encodeResponse } from "../../../dist/modules/wire/pase.js";
import { ReplayWindow } from "../../../dist/modules/wire/replay.js";
import { decodeTlv, encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { bytes, describe, hex, seeded, throws } from "../../support/harness.js";

describe("TLV", (test) => {
  const fields = {
    number: TlvField(1, TlvUInt32),
    data: TlvField(2, TlvByteString),
    inner: TlvField(4, TlvObject({ flag: TlvField(1, TlvBoolean), text: TlvField(2, TlvString) })),
  };

  test("encodes as matter.js does, and reads what it writes", () => {
    const random = seeded("tlv");
    for (const number of [0, 255, 256, 65535, 65536, 2 ** 32 - 1]) {
      const value = {
        number,
        data: random.bytes(random.pick([0, 255, 256, 1000])),
        inner: { flag: number % 2 === 0, text: "Café 😀" },
      };
      const theirs = TlvObject(fields).encode(value);
      assert.is(hex(encodeTlv([number, value.data, undefined, [value.inner.flag, value.inner.text]])), hex(theirs));
      const read = decodeTlv(theirs);
      assert.equal(
        [read.number(1), hex(read.bytes(2)), read.structure(4).boolean(1)],
        [number, hex(value.data), value.inner.flag],
      );
    }
  });

  test("a device's own packing of its response is the general encoding", () => {
    const random = seeded("response");
    const [initiatorRandom, responderRandom] = [random.bytes(32), random.bytes(32)];
    for (const iterations of [1000, 65_535, 65_536, 100_000])
      for (const hasStretching of [false, true]) {
        const salt = random.bytes(16 + random.below(17));
        assert.equal(
          encodeResponse({ initiatorRandom, hasStretching }, responderRandom, 0x1234, { iterations, salt }),
          encodeTlv([initiatorRandom, responderRandom, 0x1234, hasStretching ? undefined : [iterations, salt]]),
        );
      }
  });

  test("passes over members that it does not know", () => {
    const schema = TlvObject({
      a: TlvField(1, TlvDouble),
      b: TlvField(2, TlvArray(TlvUInt64)),
      c: TlvField(3, TlvInt32),
      wanted: TlvField(9, TlvUInt32),
    });
    const read = decodeTlv(schema.encode({ a: 0.1, b: [2n ** 60n, 1], c: -5, wanted: 7 }));
    assert.is(read.number(9), 7);
    throws(() => read.number(3), "PROTOCOL_ERROR");
  });

  test("refuses every truncation, trailing bytes, repeats, huge lengths and deep nesting", () => {
    const whole = encodeTlv([70000, new Uint8Array(3), [true]]);
    for (let size = 0; size < whole.length; size++) throws(() => decodeTlv(whole.subarray(0, size)), "PROTOCOL_ERROR");
    throws(() => decodeTlv(bytes("151800")), "PROTOCOL_ERROR", /follow/);
    throws(() => decodeTlv(bytes("1524010124010218")), "PROTOCOL_ERROR", /twice/);
    throws(() => decodeTlv(bytes("153301ffffffffffffffff18")), "PROTOCOL_ERROR", /short/);
    throws(() => decodeTlv(bytes("15".repeat(5) + "18".repeat(5))), "PROTOCOL_ERROR", /deeper/);
  });
});

describe("replay window", (test) => {
  test("admits a counter once, if it is at most 32 behind", () => {
    const random = seeded("replay");
    for (const start of [0, 5000, 2 ** 32 - 20_000]) {
      const window = new ReplayWindow();
      const seen = new Set();
      let highest = -1;
      for (let run = 0; run < 2000; run++) {
        const counter = Math.min(2 ** 32 - 1, Math.max(start, highest + random.below(76) - 40));
        assert.is(window.admit(counter), !seen.has(counter) && counter >= highest - 32, `${counter} after ${highest}`);
        seen.add(counter);
        highest = Math.max(highest, counter);
      }
    }
  });
});
