// An update, and hostile headers, on XS in an emulated chip's fixed heap. `npm run fuzz` runs longer.
import * as assert from "uvu/assert";
import { becomeOwner } from "../../dist/modules/index.js";
import { sendUpdate } from "../../dist/modules/services/update/client.js";
import { decodeUpdateHeader } from "../../dist/modules/services/update/header.js";
import { Rig } from "../../dist/tools/bench/rig.js";
import { buildFirmware } from "../../dist/tools/build/firmware.js";
import { Boot } from "../../dist/tools/simulator/bootloader.js";
import { deviceProgram } from "../../dist/tools/simulator/device.js";
import { machineFor } from "../../dist/tools/simulator/machines.js";
import { COSTLY_TLV, join, mutated } from "../support/costly.js";
import { CHIP_NAMES, describe, figure, FUZZ, needs, rejects, seeded } from "../support/harness.js";
import { headerOf, MAKER, MemorySlots, newSigner, SECTOR, updateTo } from "../support/updates.js";
import { VirtualClock } from "../support/world.js";

const SLICE_LIMIT = 800_000;
const PROGRAM = deviceProgram({ driver: "native", hasSetupServices: true, updates: {} });

/** The header with such members before its signature, which is then wrong, in a request of the greatest size. */
function paddedHeader(header, members) {
  const result = Buffer.from(join(header.subarray(0, -68), members(1024 - header.length), header.subarray(-68)));
  result.writeUInt32LE(header.readUInt32LE(4) + result.length - header.length, 4);
  result.writeUInt32LE(result.length - 16, 12);
  return result;
}

function verdictOnNode(bytes) {
  try {
    return decodeUpdateHeader(bytes).headerSize === bytes.length ? /signature is wrong/ : /bytes follow/;
  } catch (error) {
    return error.message;
  }
}

async function withSession(chip, trust, use) {
  const storage = new MemorySlots();
  const boot = new Boot({ storage, trust }, new VirtualClock(), () => {});
  const { elf } = await buildFirmware(chip, PROGRAM);
  await Rig.run(chip, elf, { machine: machineFor(false), slots: (call) => boot.serve(call) }, async (rig) => {
    rig.onCall = (_, data) => assert.not.match(String(data), '"event":"error"');
    await rig.settle();
    const session = await rig.patiently(rig.pair("udp"));
    await rig.patiently(becomeOwner(session, { name: "owner", save() {} }));
    await use(rig, session, storage);
  });
}

for (const chip of CHIP_NAMES) {
  describe(`updates in the heap of ${chip}`, needs[chip], (test) => {
    test("a hostile header is refused as on Node, and erases nothing", () =>
      withSession(chip, [MAKER.pem], async (rig, session, storage) => {
        const random = seeded(`${FUZZ.seed} ${chip}`);
        const header = headerOf(updateTo(2));
        const costly = Object.values(COSTLY_TLV).map((members) => paddedHeader(header, members));
        const mutants = Array.from({ length: Math.ceil(150 * FUZZ.scale) }, (_, round) => {
          const bytes = Buffer.from(mutated(random, round % 5 ? header : random.pick(costly))).subarray(0, 1024);
          // Most would otherwise fail at their prefix.
          if (bytes.length >= 16 && round % 3) bytes.writeUInt32LE(bytes.length - 16, 12);
          return bytes;
        });
        for (const bytes of [...costly, ...mutants].filter((each) => !each.equals(header))) {
          rig.activity = `the header ${bytes.toString("hex")}`;
          await rejects(rig.patiently(session.call("pake.update.begin", bytes)), "REFUSED", verdictOnNode(bytes));
        }
        await rig.patiently(session.call("pake.update.begin", header));
        assert.equal(storage.steps, []);
      }));

    test("an update that the last of four keys has signed is resumed and checked in slices", () =>
      withSession(
        chip,
        [...Array.from({ length: 3 }, () => newSigner().pem), MAKER.pem],
        async (rig, session, storage) => {
          const file = updateTo(2, { size: 12 * SECTOR });
          const header = decodeUpdateHeader(file);
          storage.slots[1].set(file.subarray(header.headerSize, -6 * SECTOR));
          const start = await rig.settle();
          await rig.patiently(sendUpdate(session, file, header, () => {}));
          await rig.patiently(session.call("pake.update.finish"));
          assert.equal([storage.count("erase"), storage.records[1].state], [7, "NEW"]);
          const longest = Math.max(...rig.turns.slice(start).map(({ instructions }) => instructions));
          figure(`${chip}: an update's longest slice has ${longest} instructions`);
          assert.ok(longest <= SLICE_LIMIT, `a slice of ${longest} instructions`);
        },
      ));
  });
}
