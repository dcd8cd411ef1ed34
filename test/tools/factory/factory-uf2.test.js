// A lot's UF2 files, dropped on a model of the nRF52840's bootloader.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import { factoryCommand } from "../../../dist/tools/cli/factory.js";
import { fingerprintOf } from "../../../dist/tools/factory/journal.js";
import { countedOrders } from "../../../dist/tools/factory/lot.js";
import { devicesIn } from "../../support/factory.js";
import { describe, rejects, scratch, seeded } from "../../support/harness.js";
import { World } from "../../support/world.js";

const KEYS = 0xdb000;
const lot = (flags) =>
  factoryCommand({ count: 2, prefix: "SN", suite: "matter", blocks: 4, uf2: KEYS, json: true, ...flags });

/**
 * Writes sectors as Moddable-OpenSource/Adafruit_nRF52_Bootloader a678d4e does, and says whether it then restarts.
 * The offsets and magic numbers are those of the README of microsoft/uf2.
 */
function drop(flash, sectors) {
  const seen = new Set();
  let total;
  for (const sector of sectors) {
    const [, , flags, address, size, number, count, family] = new Uint32Array(new Uint8Array(sector).buffer);
    // src/usb/uf2/ghostfat.c, is_uf2_block and write_block.
    const hasMagic = sector.toString("latin1", 0, 8) === "UF2\nWQ]\x9e" && sector.toString("hex", 508) === "306fb10a";
    if (!hasMagic || !(flags & 0x2000) || flags & 1 || size !== 256 || address & 0xff) continue;
    if (family !== 0xada52840 || address < 0x1000 || address >= 0xef000) continue;
    // src/flash_nrf5x.c: the rest of a page is written back as it was.
    flash.set(sector.subarray(32, 32 + size), address);
    assert.ok(number < count && count === (total ??= count));
    assert.not(sector.subarray(32 + size, 508).some(Boolean), "the padding is zeros");
    seen.add(number);
  }
  // src/usb/msc_uf2.c, tud_msc_write10_complete_cb.
  return seen.size >= total;
}

describe("factory --uf2", (test) => {
  test("replaces the key slots whole and nothing else, and the label's code opens the device", async () => {
    const out = scratch();
    await lot({ out });
    const { serial, passcode } = devicesIn(out)[1];
    const file = readFileSync(join(out, `${serial}.uf2`));
    assert.is(statSync(join(out, `${serial}.uf2`)).mode & 0o077, 0);
    const sectors = Array.from({ length: file.length / 512 }, (_, i) => file.subarray(512 * i, 512 * (i + 1)));
    const before = Buffer.alloc(1 << 20, seeded("uf2").bytes(251));
    assert.not(drop(Buffer.from(before), sectors.slice(1)));

    const flash = Buffer.from(before);
    assert.ok(drop(flash, sectors.reverse()));
    before.set(readFileSync(join(out, `${serial}.bin`)), KEYS);
    assert.ok(flash.equals(before));
    const world = new World({ flash: new MemoryFlash(new Uint8Array(flash.subarray(KEYS, KEYS + 4 * 4096))) });
    await world.pairAndClose(Number(passcode));
  });

  test("refuses an address that would harm the SoftDevice, or that the bootloader would ignore", async () => {
    const out = join(scratch(), "lot");
    for (const flags of [{ uf2: KEYS + 256 }, { uf2: 0 }, { uf2: 0x26000 }, { uf2: 0xec000 }, { blocks: 21 }])
      await rejects(lot({ out, ...flags }), "INVALID_ARGUMENT", /--uf2/);
    assert.not(existsSync(out));
  });

  test("never overwrites such a file, and an unfinished lot resumes only with the same address", async () => {
    const out = scratch();
    writeFileSync(join(out, "SN000001.uf2"), "");
    await rejects(lot({ out }), "ALREADY_EXISTS");
    const prints = [undefined, KEYS, KEYS + 4096].map((uf2) => fingerprintOf(countedOrders(1, "SN"), { uf2 }));
    assert.is(new Set(prints).size, 3);
  });
});
