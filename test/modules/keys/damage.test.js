// Flash that goes wrong: flipped bits, misreads, lost blocks, and blocks that will not erase or take a write.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { acceptRekeying, KeyStore, rekey } from "../../../dist/modules/index.js";
import { cli, json } from "../../support/cli.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, figure, FUZZ, rejects, scratch, seeded, throws } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import {
  addKey,
  count,
  host,
  open,
  OWNED,
  provisionWith,
  rekeyTo,
  saveWifi,
  stateOf,
  tidy,
} from "../../support/stores.js";
import { OPCODE, PASSCODE, WRONG } from "../../support/world.js";
import { factoryReset } from "../../support/counts.js";

/** Its last count lies in the tail, after the snapshot's. */
async function ownedFlash(options) {
  const flash = new FlashModel(seeded(FUZZ.seed), { blockSize: 2048, blockCount: 4, ...options });
  if (flash.encrypted) KeyStore.format(host, flash);
  for (const step of OWNED) await step(open(flash));
  const keys = open(flash);
  count(keys);
  count(keys);
  return Object.assign(flash, { copies: keys.log.state.copies, used: keys.log.state.next, state: stateOf(keys) });
}

const deviceOn = (flash) => quickWorld({ flash, provisioning: undefined, device: { services: [acceptRekeying()] } });
const damageIn = (world) => world.eventsNamed("storage-damaged").map(({ reason }) => reason);

function assertWhole(flash, state, what) {
  const keys = open(flash);
  assert.equal([stateOf(keys), keys.log.damage, keys.log.state.copies.length], [state, [], 2], what);
}

const WRITES = {
  "a count": count,
  "a re-key": rekeyTo(1002),
  "a new network": saveWifi("work"),
  "an app's key": addKey(17),
  "a reset": factoryReset,
  "provisioning anew": provisionWith(1003),
};

describe("a flipped bit", (test) => {
  test("anywhere loses no key, gives back no attempt, and is repaired", async () => {
    const flash = await ownedFlash();
    let flips = 0;
    for (let at = 0; at < flash.cells.length; at++) {
      const isUsed = flash.copies.includes(Math.floor(at / flash.blockSize)) && at % flash.blockSize < flash.used;
      if (!isUsed && FUZZ.scale === 1 && flash.random.below(16)) continue;
      for (const bit of FUZZ.scale > 1 ? [0, 1, 2, 3, 4, 5, 6, 7] : [flash.random.below(8)]) {
        const hurt = flash.clone();
        hurt.cells[at] ^= 1 << bit;
        const keys = open(hurt);
        assert.is(keys.log.damage.length > 0, isUsed, `byte ${at}`);
        tidy(keys);
        assertWhole(hurt, flash.state, `byte ${at}`);
        flips++;
      }
    }
    figure(`${flips} flipped bits`);
  });

  test("in each copy loses nothing, unless it is in the same record", async () => {
    const flash = await ownedFlash();
    const { entries } = open(flash).log.state;
    flash.cells[flash.copies[0] * flash.blockSize + (entries.get(1) >>> 16) + 36] ^= 1;
    flash.cells[flash.copies[1] * flash.blockSize + (entries.get(3) >>> 16) + 36] ^= 1;
    tidy(open(flash));
    assertWhole(flash, flash.state);
  });

  test("under a running device is not copied by any write", async () => {
    const flash = await ownedFlash();
    for (const [name, write] of Object.entries(WRITES)) {
      const sound = open(flash.clone());
      await write(sound);
      for (let run = 0; run < 40; run++) {
        const hurt = flash.clone();
        const keys = open(hurt);
        hurt.cells[flash.random.pick(flash.copies) * flash.blockSize + flash.random.below(flash.used)] ^= 4;
        await write(keys);
        assertWhole(hurt, stateOf(sound), name);
      }
    }
  });

  test("is an event, both codes work, and the next start finds nothing wrong", async () => {
    const flash = await ownedFlash();
    const place = (id) => flash.copies[0] * flash.blockSize + (open(flash).log.state.entries.get(id) >>> 16) + 36;
    for (const at of [flash.copies[0] * flash.blockSize, place(1), place(2), place(3), place(4), place(-3)]) {
      const hurt = flash.clone();
      hurt.cells[at] ^= 1;
      const world = deviceOn(hurt);
      assert.is(world.device.attempts, 4);
      await world.pairAndClose(1001);
      assert.match(damageIn(world)[0], /^block \d/);
      world.device.forgetOwner();
      world.events.length = 0;
      world.boot();
      await world.pairAndClose(PASSCODE);
      assert.equal(damageIn(world), []);
    }
  });

  for (const [part, id] of Object.entries({ verifier: 1, record: 2 }))
    test(`in both copies of the label's ${part} stops a reset, also since a re-keying without a restart`, async () => {
      const flash = new FlashModel(seeded(FUZZ.seed), { blockSize: 2048, blockCount: 4 });
      provisionWith(PASSCODE)(open(flash));
      const world = deviceOn(flash);
      const session = await world.pair();
      world.device.closeWindow();
      await world.clock.settle(rekey(session, 1001));
      const { copies, entries } = world.device.keys.log.state;
      for (const copy of copies) flash.cells[copy * flash.blockSize + (entries.get(id) >>> 16) + 36] ^= 1;
      throws(() => world.device.factoryReset(), "DATA_CORRUPT");
      world.boot();
      await world.pairAndClose(1001);
    });

  test("that a running device meets as it loads a key is repaired at once", async () => {
    const flash = await ownedFlash();
    const world = deviceOn(flash);
    const { keys } = world.device;
    flash.cells[keys.log.state.copies[0] * flash.blockSize + (keys.log.state.entries.get(16) >>> 16) + 21] ^= 2;
    keys.checkKeyUsage(16, 0, 1);
    keys.exportKey(16);
    await world.clock.advance(100);
    assert.is(damageIn(world).length, 1);
    assertWhole(flash, flash.state);
  });
});

describe("one misread", (test) => {
  const MISREADS = {
    "a wrong bit": (bytes, random) => (bytes[random.below(bytes.length)] ^= 1 << random.below(8)),
    zeros: (bytes) => bytes.fill(0),
    ones: (bytes) => bytes.fill(0xff),
    "an error": () => assert.unreachable("the read failed"),
  };
  for (const [kind, spoil] of Object.entries(MISREADS))
    test(`${kind}, in any read of a start and a write, loses nothing`, async () => {
      const flash = await ownedFlash();
      const oldVerifier = open(flash).slot(3).material.subarray(0, 32);
      for (const name of ["a count", "a re-key", "a reset"]) {
        const sound = open(flash.clone());
        await WRITES[name](sound);
        for (let wrong = 0, reads = Infinity; wrong < reads; wrong++) {
          const hurt = flash.clone();
          reads = 0;
          hurt.onRead = (bytes) => reads++ === wrong && spoil(bytes, flash.random);
          const keys = open(hurt);
          tidy(keys);
          await WRITES[name](keys);
          hurt.onRead = undefined;
          assertWhole(hurt, stateOf(sound), `${name}, read ${wrong}`);
          assert.is(hurt.holds(oldVerifier), name === "a count");
        }
      }
    });
});

describe("a lost block", (test) => {
  const LOSSES = { zeros: (block) => block.fill(0), ones: (block) => block.fill(0xff), noise: seeded("noise").fill };
  for (const options of [{}, { blockCount: 3 }, { encrypted: true }])
    test(`costs no code, key or attempt: ${JSON.stringify(options)}`, async () => {
      const flash = await ownedFlash(options);
      for (const lose of Object.values(LOSSES))
        for (let block = 0; block < flash.blockCount; block++) {
          const hurt = flash.clone();
          lose(hurt.cells.subarray(block * flash.blockSize, (block + 1) * flash.blockSize));
          const world = deviceOn(hurt);
          assertWhole(hurt, flash.state);
          await world.pairAndClose(1001);
          assert.is(damageIn(world).length > 0, flash.copies.includes(block));
          world.device.forgetOwner();
          await world.pairAndClose(PASSCODE);
        }
    });

  test("costs nothing on a device fresh from the factory", async () => {
    for (const lose of Object.values(LOSSES))
      for (const block of [0, 1]) {
        const world = quickWorld();
        lose(world.flash.image.subarray(block * 4096, (block + 1) * 4096));
        world.boot();
        await world.pairAndClose();
      }
  });
});

describe("a bad block", (test) => {
  for (const operations of [["erase"], ["write"], ["erase", "write"]])
    for (const how of ["throws", "returns false", true])
      test(`whose ${operations.join(" and ")} ${how === true ? "fails silently" : how} stops nothing`, async () => {
        for (const blockCount of [4, 3]) {
          const flash = await ownedFlash({ blockCount });
          for (let bad = 0; bad < blockCount; bad++) {
            const [hurt, sound] = [flash.clone(), flash.clone()];
            hurt.failing = (operation, block) => block === bad && operations.includes(operation) && how;
            for (const write of Object.values(WRITES)) {
              for (const each of [hurt, sound]) {
                const keys = open(each);
                tidy(keys);
                await write(keys);
                for (let run = 0; run < 3; run++) count(keys);
              }
              assert.equal(stateOf(open(hurt)), stateOf(open(sound)));
              assert.is(open(hurt).log.state.copies.length, 2);
            }
            assert.ok(open(hurt).log.state.repairs > 0 || open(hurt).log.damage.length > 0);
          }
        }
      });

  for (const how of ["throws", "returns false"])
    test(`whose erase ${how} is an event, and a device counts, re-keys and resets`, async () => {
      const flash = await ownedFlash();
      const bad = flash.copies[0];
      flash.failing = (operation, block) => operation === "erase" && block === bad && how;
      const world = deviceOn(flash);
      const session = await world.pair(1001);
      await world.clock.settle(rekey(session, 1002));
      session.close();
      await world.clock.advance(10);
      assert.ok(damageIn(world).includes(`block ${bad} did not erase`));
      for (let start = 0; start < 4; start++) {
        world.boot();
        await rejects(world.pair(1001), "WRONG_CODE");
        assert.is(open(flash).log.state.counts[0], 1);
        await world.pairAndClose(1002);
      }
      world.device.forgetOwner();
      await world.pairAndClose(PASSCODE);
      assert.equal(world.eventsNamed("error"), []);
    });

  test("that erases again is wiped at the next start", async () => {
    const flash = await ownedFlash();
    const secret = Buffer.from("the password of home");
    flash.failing = (operation, block) => operation === "erase" && block === flash.copies[0] && "throws";
    factoryReset(open(flash));
    assert.ok(flash.holds(secret));
    flash.failing = () => false;
    tidy(open(flash));
    assert.not.ok(flash.holds(secret));
    assert.equal(open(flash).log.damage, []);
  });

  test("beside another, of three, leaves one copy that works, and says so", async () => {
    const flash = await ownedFlash({ blockCount: 3 });
    flash.failing = (_, block) => flash.copies.includes(block) && "throws";
    const world = deviceOn(flash);
    await world.pairAndClose(1001);
    assert.ok(damageIn(world).some((reason) => reason.endsWith("holds the only copy")));
    assert.equal(stateOf(open(flash)), { keys: flash.state.keys, counts: "0,4" });
  });
});

describe("a call that reports failure", (test) => {
  /** The allocations left until one fails. */
  let failAt;
  const real = host.drivers.at(-1).primitives.memory;
  const allocate = (size) => (failAt-- === 0 ? assert.unreachable("out of memory") : real.allocate(size));
  const starved = { ...host, drivers: [{ name: "starved", primitives: { memory: { allocate } } }, ...host.drivers] };

  /** Runs a write, and holds its answer against the flash and the running store. Returns whether it succeeded. */
  async function isHonest(flash, keys, write, before, after) {
    const succeeded = await (async () => write(keys))().then(
      () => true,
      () => false,
    );
    failAt = undefined;
    for (const each of [keys, open(flash)]) assert.equal(stateOf(each), succeeded ? after : before);
    return succeeded;
  }

  for (const [name, write] of Object.entries(WRITES))
    test(`has changed nothing, and any other everything: ${name}`, async () => {
      const flash = await ownedFlash();
      const { random } = flash;
      const outcomes = new Set();
      for (const hasWritten of [false, true]) {
        const start = (each, keysHost = host) => {
          const keys = new KeyStore(keysHost, each);
          if (hasWritten) count(keys);
          return keys;
        };
        const sound = start(flash.clone());
        const before = stateOf(sound);
        await write(sound);
        const after = stateOf(sound);

        for (let run = 0; run < 40; run++) {
          const hurt = flash.clone();
          const keys = start(hurt);
          const odds = 1 + random.below(5);
          hurt.failing = () => !random.below(odds) && random.pick(["throws", "returns false", true]);
          outcomes.add(await isHonest(hurt, keys, write, before, after));
        }

        for (let allocations = 0; allocations < 16; allocations++) {
          const hurt = flash.clone();
          const keys = start(hurt, starved);
          failAt = allocations;
          await isHonest(hurt, keys, write, before, after);
        }
      }
      assert.is(outcomes.size, 2);
    });

  test("a device that cannot count an attempt tests no guess, and works again when its flash does", async () => {
    const flash = await ownedFlash();
    const world = deviceOn(flash);
    flash.failing = () => "throws";
    for (const code of [WRONG, 1001]) assert.is.not((await world.pair(code).catch((error) => error)).code, undefined);
    assert.not.ok(world.sent.some(({ opcode }) => opcode === OPCODE.pake2));
    flash.failing = () => false;
    await world.pairAndClose(1001);
  });
});

describe("xs-pake slots", (test) => {
  test("shows damage, and afterwards that there was a repair", async () => {
    const world = quickWorld();
    const path = join(scratch(), "device.flash");
    world.flash.image[40] ^= 1;
    writeFileSync(path, world.flash.image);
    const { status, stdout } = await cli(["slots", "--flash", path]);
    assert.is(status, 0);
    assert.match(stdout, /^Damage: block 0 /m);
    world.boot();
    writeFileSync(path, world.flash.image);
    const { format, copies, damage, repairs } = await json(["slots", "--flash", path]);
    assert.equal({ format, copies, damage, repairs }, { format: 2, copies: 2, damage: [], repairs: 1 });
  });
});
