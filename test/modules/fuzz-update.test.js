// An update, and hostile headers, on XS in an emulated chip's fixed heap. `npm run fuzz` runs longer.
import * as assert from "uvu/assert";
import { becomeOwner } from "../../dist/modules/index.js";
import { sendUpdate } from "../../dist/modules/services/update/client.js";
import { decodeUpdateHeader, misfitOf } from "../../dist/modules/services/update/header.js";
import { Rig } from "../../dist/tools/bench/rig.js";
import { buildFirmware } from "../../dist/tools/build/firmware.js";
import { SLOT_SIZE } from "../../dist/tools/simulator/boot-slots.js";
import { Boot } from "../../dist/tools/simulator/bootloader.js";
import { deviceProgram } from "../../dist/tools/simulator/device.js";
import { machineFor } from "../../dist/tools/simulator/machines.js";
import { COSTLY_TLV, join, mutated } from "../support/costly.js";
import { CHIP_NAMES, describe, figure, FUZZ, needs, rejects, seeded } from "../support/harness.js";
import {
  headerOf,
  MAKER,
  MemorySlots,
  newSigner,
  PRODUCT,
  SECTOR,
  signedHeader,
  updateTo,
} from "../support/updates.js";
import { VirtualClock } from "../support/world.js";

const SLICE_LIMIT = 800_000;
const PROGRAM = deviceProgram({ driver: "native", hasSetupServices: true, updates: {} });

/** Why the device must refuse a header that its maker has signed, if it must. */
function verdictOnNode(bytes) {
  try {
    return misfitOf(decodeUpdateHeader(bytes), { ...PRODUCT, version: 1, slotSize: SLOT_SIZE })?.message;
  } catch (error) {
    return error.message;
  }
}

function checkSlices(rig, start, name) {
  const longest = Math.max(...rig.turns.slice(start).map(({ instructions }) => instructions));
  figure(`${name}'s longest slice has ${longest} instructions`);
  assert.ok(longest <= SLICE_LIMIT, `a slice of ${longest} instructions`);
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
    test("a stranger's header is refused in slices, a signed one is read as on Node, and neither erases anything", () =>
      withSession(chip, [MAKER.pem], async (rig, session, storage) => {
        const random = seeded(`${FUZZ.seed} ${chip}`);
        const times = (count, make) => Array.from({ length: Math.ceil(count * FUZZ.scale) }, make);
        const header = headerOf(updateTo(2));
        const { signed, payloadSize } = decodeUpdateHeader(header);
        const sign = (tlv) => signedHeader(Buffer.from(tlv.subarray(0, 940)), payloadSize);
        const costly = Object.values(COSTLY_TLV).map((members) => join(signed, members(1024 - header.length)));
        function begin(bytes) {
          rig.activity = `the header ${bytes.toString("hex")}`;
          return rig.patiently(session.call("pake.update.begin", bytes));
        }

        const start = await rig.settle();
        const forged = costly.map((tlv) => sign(tlv).fill(1, 16 + tlv.length + 3, 16 + tlv.length + 67));
        for (const bytes of [...forged, ...times(40, () => Buffer.from(mutated(random, header)))])
          if (!bytes.equals(header)) await rejects(begin(bytes), "REFUSED", /altered|damaged|cut short|bytes follow/);
        checkSlices(rig, start, `${chip}: a stranger's header`);

        const mutants = times(60, (_, round) => mutated(random, round % 5 ? signed : random.pick(costly)));
        for (const bytes of [signed, ...costly, ...mutants].map(sign)) {
          const verdict = verdictOnNode(bytes);
          await (verdict ? rejects(begin(bytes), "REFUSED", verdict) : begin(bytes));
        }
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
          checkSlices(rig, start, `${chip}: an update`);
        },
      ));
  });
}
