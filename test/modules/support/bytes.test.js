// The helpers for bytes and text, in JavaScript on Node and in C on XS, against Node's Buffer.
import { isUtf8 } from "node:buffer";
import * as assert from "uvu/assert";
import { describe, hex, seeded } from "../../support/harness.js";
import { places } from "../../support/xs.js";

const OUTSIDE = "!RangeError";
const INVALID = "!INVALID_ARGUMENT";
const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
const framed = (bytes) => `80${hex(bytes)}8080`;

for (const place of places.filter(({ slow }) => !slow))
  describe(`bytes (${place.name})`, place.needs, (test) => {
    const random = seeded("bytes");

    /** Each case is [expected, ...call]. */
    async function check(cases) {
      const calls = cases.map(([, ...call]) => call);
      const results = await place.run("bytes.js", "callHelpers", calls);
      cases.forEach(([expected, ...call], i) => assert.equal(results[i], expected, JSON.stringify(call)));
    }

    test("joining", () =>
      check(
        range(30).map((i) => {
          const parts = range(i % 6).map(() => hex(random.bytes(random.below(5))));
          return [parts.join(""), "concat", ...parts];
        }),
      ));

    test("packing bytes, numbers and arrays of them", () =>
      check([
        ["01" + "0302" + "aabb" + "feffffff" + "00000080", "pack", 1, 0x101, 2, 0x203, "aabb", 4, -2, 4, 2 ** 31],
        ["aa" + "070605" + "bb" + "cc", "pack", "aa", [3, 0x4050607, 0, null, "bb"], [], 0, 9, "", "cc"],
        ["!RangeError", "pack", 5, 0],
        ["!RangeError", "pack", [-1, 0]],
      ]));

    test("items after their lengths", () => {
      const long = hex(random.bytes(258));
      return check([
        [[274, 274, `${"00".repeat(8)}0201000000000000${long}ee`], "withLengths", 275, "", long],
        [OUTSIDE, "withLengths", 273, "", long],
      ]);
    });

    test("numbers of each size, at each offset and past either end", () =>
      check(
        ["ffffffffff", "0000000080", hex(random.bytes(5))].flatMap((text) =>
          range(4, 1).flatMap((size) =>
            range(8, -1).flatMap((at) => {
              const bytes = Buffer.from(text, "hex");
              const fits = at >= 0 && at + size <= bytes.length;
              const value = random.pick([-2, 2 ** 32 - 1, 2 ** 31, random.below(2 ** 30)]);
              const written = Buffer.from(bytes);
              if (fits) written.writeUIntLE((value >>> 0) % 256 ** size, at, size);
              return [
                [fits ? bytes.readUIntLE(at, size) : OUTSIDE, "readUint", text, at, size],
                [at === 0 || at === 1 ? bytes.readInt32LE(at) : OUTSIDE, "readInt32", text, at],
                [fits ? framed(written) : OUTSIDE, "write", text, at, size, value],
              ];
            }),
          ),
        ),
      ));

    test("copying, within one array too, and never outside either", () =>
      check(
        range(400).map((i) => {
          const target = Buffer.from(random.bytes(8));
          const source = i % 2 ? target : Buffer.from(random.bytes(8));
          const [at, from, to] = range(3).map(() => random.below(11) - 1);
          const call = ["copy", hex(target), at, i % 2 ? null : hex(source), from, to];
          if (at < 0 || from < 0 || to < from || to > 8 || at + to - from > 8) return [OUTSIDE, ...call];
          source.copy(target, at, from, to);
          return [framed(target), ...call];
        }),
      ));

    test("decoding takes UTF-8 and nothing else, and encoding gives it back", () => {
      const leads = [0, 0x41, 0x80, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xed, 0xef, 0xf0, 0xf1, 0xf4, 0xf5, 0xff];
      const seconds = [0, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0];
      const tails = [[], [0x80], [0xbf, 0xbf], [0x41], [0x80, 0], [0x80, 0x80, 0x80]];
      const edges = leads.flatMap((a) => [[a], ...seconds.flatMap((b) => tails.map((tail) => [a, b, ...tail]))]);
      return check(
        [[], "\ufeffa\0é€\u{1f511}", ...edges].flatMap((input) => {
          const bytes = Buffer.from(input);
          if (!isUtf8(bytes)) return [[INVALID, "decode", hex(bytes)]];
          return [
            [Array.from(bytes.toString(), (character) => character.codePointAt(0)), "decode", hex(bytes)],
            [hex(bytes), "recode", hex(bytes)],
          ];
        }),
      );
    });

    test("encoding joins the halves of a pair, and refuses one alone", () => {
      const units = [0, 0x41, 0xe9, 0xd7ff, 0xd800, 0xd83d, 0xdbff, 0xdc00, 0xdd11, 0xdfff, 0xe000];
      return check(
        units
          .flatMap((a) => [
            [a],
            ...units.flatMap((b) => [
              [a, b],
              [a, b, 0x41],
            ]),
          ])
          .map((list) => {
            const text = String.fromCharCode(...list);
            return [text.isWellFormed() ? hex(Buffer.from(text)) : INVALID, "encodeUnits", list];
          }),
      );
    });
  });
