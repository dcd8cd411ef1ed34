// The serial agent and the DNS reader get costly and mutated input, on XS in an emulated chip's fixed heap.
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../dist/hosts/node/index.js";
import { asksFor } from "../../dist/hosts/esp32/dns-questions.js";
import { encodeLine, LineReader } from "../../dist/modules/hil/lines.js";
import { provisionedFlash } from "../../dist/tools/bench/fixture.js";
import { Rig } from "../../dist/tools/bench/rig.js";
import { buildFirmware } from "../../dist/tools/build/firmware.js";
import { agentProgram } from "../../dist/tools/hil/line.js";
import { machineFor } from "../../dist/tools/simulator/machines.js";
import { programFor } from "../../dist/tools/simulator/xs.js";
import { CALL, SIGNAL } from "../support/chip-device.js";
import { join, mutated } from "../support/costly.js";
import { bytes, CHIP_NAMES, describe, FUZZ, hex, needs, seeded, utf8 } from "../support/harness.js";

/** What a UART's driver hands over at once. */
const PIECE = 256;
const DIGEST = { primitive: "sha256", method: "digest", size: 32, args: ["00ff"], shift: 1 };
const calling = (changes) => ({ id: 1, do: "call", driver: 0, call: { ...DIGEST, ...changes } });
const line = (json) => utf8(`\n@xs-pake ${json}\n`);
const text = (length) => "a".repeat(length);
const HUGE = { length: 1e9 };

/** Each with what the agent answers: an error that matches, a result, or nothing. */
const COSTLY_LINES = [
  [line(`{"args":${"[".repeat(4000)}`)],
  [line(`{"args":[${"0,".repeat(2000)}0]}`)],
  [line(`{"args":[${"{},".repeat(1300)}0]}`)],
  [line(`{${Array.from({ length: 400 }, (_, i) => `"k${i}":0`)}}`)],
  [line(`{"args":"${text(20_000)}"}`)],
  [{ id: text(4000), do: "hello" }],
  [{ id: [text(4000)], do: "hello" }],
  [{ packet: text(4060) }],
  [{ id: 1, do: text(4000) }, /no such request/],
  [line(`{"id":1,"args":${"[".repeat(29)}${"]".repeat(29)}}`), /no such request/],
  [{ id: 1, do: "provision", salt: HUGE, verifier: "" }],
  [{ id: 1, do: "provision", salt: text(3900), verifier: "" }, /the salt/],
  [{ id: 1, do: "provision", salt: "", verifier: text(3900) }, /the verifier/],
  [{ id: 1, do: "provision", salt: "", verifier: "", iterations: text(3900) }, /the iterations/],
  [calling({ size: 1e6 }), /a size or an offset/],
  [calling({ shift: 1024 }), /a size or an offset/],
  [calling({ alias: [0, 1024] }), /a size or an offset/],
  [calling({ args: [[0]], alias: [0, 0] }), /an argument must be/],
  [calling({ args: text(3900) }), /must be a list/],
  [calling({ args: [text(3900)] }), /the size of a call's arguments/],
  [calling({ args: [text(3200)], alias: [0, 0] }), /shares the output/],
  [calling({ primitive: "constructor", method: "entries", size: 512 }), /no such method/],
  [calling({ primitive: "memory", method: "allocate" }), /no such method/],
  [calling({ method: text(3900) }), /no such method/],
  [calling({ args: [text(3200)], size: 512, shift: 16 }), "result"],
  [calling({ args: [text(1024), text(2176)], alias: [0, -16], size: 512, shift: 16 }), "result"],
];

async function withAgent(chip, use) {
  const { elf } = await buildFirmware(chip, agentProgram("native"));
  await Rig.run(chip, elf, { machine: machineFor(false), flash: () => new MemoryFlash() }, async (rig) => {
    const replies = [];
    const reader = new LineReader((reply) => "id" in reply && replies.push(reply));
    rig.onCall = (kind, data) => kind === CALL.serial && reader.add(data);
    async function ask(request) {
      const data = request instanceof Uint8Array ? request : encodeLine(request);
      rig.activity = Buffer.from(data).toString("latin1", 1, 150);
      for (let at = 0; at < data.length; at += PIECE) rig.signal(SIGNAL.serial, data.subarray(at, at + PIECE));
      await rig.pass(1);
      return replies.splice(0).at(-1);
    }
    const provision = {
      id: 1,
      do: "provision",
      verifier: hex(provisionedFlash().verifier),
      salt: text(32),
      iterations: 1000,
    };
    for (const request of [provision, { id: 1, do: "start" }]) assert.equal(await ask(request), { id: 1 });
    await use(ask, provision);
    assert.is((await ask({ id: 2, do: "hello" })).result.version, 1);
  });
}

const LABEL = "\x08_matterc";
const DNS_PROGRAM = programFor(
  "native",
  `import { asksFor } from "./hosts/esp32/dns-questions.js";
  import { encodeText } from "./modules/support/bytes.js";`,
  `const labels = [encodeText(${JSON.stringify(LABEL)})];
  board.onSignal = (_, packet) => board.call(${CALL.serial}, String(asksFor(packet, labels)));`,
  [],
);
const query = (count, questions) => join([0, 0, 0, 0, count >> 8, count % 256, 0, 0, 0, 0, 0, 0], ...questions);
const OURS = join(utf8(`${LABEL}\x04_udp\x05local`), bytes("00000c0001"));
const COSTLY_QUERIES = [
  query(1, [OURS]),
  query(0xffff, Array(290).fill(bytes("00000c0001"))),
  query(0xffff, Array(240).fill(bytes("c00c000c0001"))),
  query(0xffff, Array(5).fill(bytes(`${"0161".repeat(126)}00000c0001`))),
  query(1, [bytes("0161".repeat(730))]),
  query(32, [...Array(31).fill(join(utf8("\x08_matterd"), bytes("00000c0001"))), OURS]),
];

for (const chip of CHIP_NAMES)
  describe(`the agent and DNS on ${chip}, under QEMU`, needs[chip], (test) => {
    const random = seeded(`agent ${chip} ${FUZZ.seed}`);

    test("the agent drops or refuses costly lines, and serves the largest calls", () =>
      withAgent(chip, async (ask) => {
        for (const [request, expected] of COSTLY_LINES) {
          const reply = await ask(request);
          if (expected instanceof RegExp) assert.match(reply.error, expected);
          else assert.is(reply && Object.keys(reply)[1], expected);
        }
      }));

    test("the agent outlasts more names than the engine has room for", () =>
      withAgent(chip, async (ask) => {
        for (let round = 0; round < 4; round++) {
          const names = Array.from({ length: 28 }, () => [hex(random.bytes(round % 2 ? 60 : 4)), 0]);
          assert.is(await ask({ id: 1, do: "hello", ...Object.fromEntries(names) }), undefined);
        }
        for (let round = 0; round < 70; round++) {
          const name = `n${hex(random.bytes(4))}`;
          for (const json of [`{"args":[],"${name}"}`, `{"id":"\\"","${name}":0,"do":"\\""}`]) await ask(line(json));
          const requests = [
            { ...calling({}), driver: name },
            calling({ alias: [name, 0] }),
            calling({ primitive: name }),
          ];
          for (const request of requests) assert.ok((await ask(request)).error);
        }
      }));

    test("the agent outlasts mutated requests", () =>
      withAgent(chip, async (ask, provision) => {
        const good = [
          provision,
          calling({}),
          { id: 1, do: "random", size: 256 },
          { id: 1, do: "start" },
          { packet: text(200) },
        ];
        const outcomes = new Set();
        for (let round = 0; round < 100 * FUZZ.scale; round++) {
          const reply = await ask(mutated(random, encodeLine(random.pick(good))));
          outcomes.add(reply && "error" in reply);
        }
        assert.is(outcomes.size, 3);
      }));

    test("DNS questions are read as on Node, in a heap with room for little but the packet", async () => {
      const { elf } = await buildFirmware(chip, DNS_PROGRAM);
      await Rig.run(chip, elf, { machine: { chunkBytes: 4096, slots: 384 } }, async (rig) => {
        const answers = [];
        rig.onCall = (_, data) => answers.push(JSON.parse(data));
        const mutations = Array.from({ length: 60 * FUZZ.scale }, () => mutated(random, random.pick(COSTLY_QUERIES)));
        const packets = [...COSTLY_QUERIES, ...mutations];
        for (const packet of packets) rig.signal(SIGNAL.serial, packet);
        await rig.settle();
        assert.equal(
          answers,
          packets.map((packet) => asksFor(packet, [utf8(LABEL)])),
        );
        assert.equal(answers.slice(0, COSTLY_QUERIES.length), [true, false, false, false, false, true]);
      });
    });
  });
