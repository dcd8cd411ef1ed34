import { readFileSync } from "node:fs";
import { createHash } from "node:crypto";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../dist/hosts/node/index.js";
import { Algorithm, KeyStore, KeyType, Usage } from "../dist/modules/index.js";
import { FlashModel, PowerCut } from "./support/flash-model.js";
import { describe, hex, seeded, throws, utf8 } from "./support/harness.js";
import { World } from "./support/world.js";

const raw = (id) => ({ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT });
const open = (flash) => new KeyStore(nodeHost, flash);

function contents(keys) {
  return {
    keys: Object.fromEntries(keys.listKeys().map((id) => [id, hex(keys.exportKey(id))])),
    count: keys.log.counter(1),
  };
}

describe("key store", (test) => {
  test("keeps persistent keys across a restart, and volatile ones not", () => {
    const flash = new MemoryFlash();
    const keys = open(flash);
    keys.importKey(raw(16), utf8("kept"));
    const volatile = keys.importKey(raw(), utf8("lost"));
    assert.equal(keys.listKeys(), [16, volatile]);
    assert.equal(open(flash).exportKey(16), utf8("kept"));
    assert.equal(open(flash).getKeyAttributes(16), {
      ...raw(16),
      bits: 32,
      algorithm: Algorithm.NONE,
      persistent: true,
    });
    throws(() => open(flash).exportKey(volatile), "INVALID_HANDLE");
  });

  test("enforces policy, ids and sizes", () => {
    const keys = open(new MemoryFlash());
    throws(
      () => keys.exportKey(keys.importKey({ type: KeyType.DERIVE, usage: Usage.DERIVE }, utf8("x"))),
      "NOT_PERMITTED",
    );
    keys.importKey(raw(16), utf8("x"));
    throws(() => keys.importKey(raw(16), utf8("y")), "ALREADY_EXISTS");
    throws(() => keys.importKey(raw(0), utf8("y")), "INVALID_ARGUMENT", /id/);
    throws(() => keys.importKey(raw(17), new Uint8Array(1025)), "INVALID_ARGUMENT", /1024/);
    throws(
      () => keys.importKey({ type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 }, new Uint8Array(97).fill(4)),
      "INVALID_ARGUMENT",
      /curve/,
    );
    throws(
      () => keys.importKey({ type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1 }, new Uint8Array(64).fill(255)),
      "INVALID_ARGUMENT",
      /order/,
    );
    throws(() => open().importKey(raw(16), utf8("x")), "NOT_SUPPORTED", /no flash/);
  });

  test("a full store refuses a key, still counts, and has room after a destroy", () => {
    const flash = new MemoryFlash();
    const keys = open(flash);
    let id = 16;
    throws(() => {
      for (; id < 200; id++) keys.importKey(raw(id), new Uint8Array(20));
    }, "INSUFFICIENT_STORAGE");
    for (let count = 1; count <= 30; count++) keys.log.setCounter(1, count);
    keys.destroyKey(16);
    keys.importKey(raw(id), new Uint8Array(20));
    assert.equal(contents(open(flash)), { ...contents(keys), count: 30 });
  });

  test("a corrupt slot is named, spares the others, and can be destroyed and reused", () => {
    const flash = new MemoryFlash();
    open(flash).replaceKeys([
      [raw(16), utf8("first secret")],
      [raw(17), utf8("second secret")],
    ]);
    flash.image[Buffer.from(flash.image).indexOf("first secret")] ^= 1;
    const keys = open(flash);
    throws(() => keys.exportKey(16), "DATA_CORRUPT", /slot 16/);
    keys.log.setCounter(1, 1);
    throws(() => open(flash).exportKey(16), "DATA_CORRUPT");
    keys.destroyKey(16);
    keys.importKey(raw(16), utf8("new"));
    assert.equal(contents(open(flash)).keys, { 16: hex(utf8("new")), 17: hex(utf8("second secret")) });
  });

  test("names a foreign, corrupt, truncated or newer image", () => {
    const flash = new MemoryFlash();
    open(flash).importKey(raw(16), utf8("x"));
    const changed = (change) => () => {
      const image = Buffer.from(flash.image);
      return open(new MemoryFlash(change(image) ?? image));
    };
    throws(
      changed((image) => image.fill(0)),
      "DATA_INVALID",
      /not an xs-pake/,
    );
    throws(
      changed((image) => void (image[5] ^= 1)),
      "DATA_CORRUPT",
      /header/,
    );
    throws(
      changed((image) => void (image[20] ^= 1)),
      "DATA_CORRUPT",
      /byte 16/,
    );
    throws(
      changed((image) => image.subarray(0, 3 * 4096)),
      "DATA_INVALID",
      /4 blocks/,
    );
    const newer = changed((image) => {
      image.fill(0, 12, 16)[0] = 2;
      createHash("sha256").update(image.subarray(0, 16)).digest().copy(image, 12, 0, 4);
    });
    throws(newer, "NOT_SUPPORTED", /version 2/);
  });

  test("opens the image of format version 1, whole", async () => {
    const flash = new MemoryFlash(readFileSync(new URL("fixtures/format-1.bin", import.meta.url)));
    const world = new World({ flash });
    assert.equal([world.device.attempts, world.device.discriminator], [3, 3840]);
    assert.equal(world.device.keys.listKeys(), [1, 2, 16]);
    assert.equal(world.device.keys.exportKey(16), utf8("an app's key"));
    await world.pairAndClose(20202021);
    assert.is(world.device.attempts, 0);
  });
});

describe("flash log", (test) => {
  const secret = (name) => Buffer.from(`the secret called ${name}, long enough to span units`);
  const CHANGES = {
    "adding a key": (keys) => keys.importKey(raw(18), secret("c")),
    "replacing two keys": (keys) =>
      keys.replaceKeys([
        [raw(16), secret("d")],
        [raw(17), secret("e")],
      ]),
    "destroying a key": (keys) => keys.destroyKey(16),
    counting: (keys) => keys.log.setCounter(1, 8),
  };

  /** Cuts the power in each write and erase of an action in turn, and gives each flash that results. */
  function* cuts(flash, prepare, action) {
    for (let fuse = 0; ; fuse++) {
      const copy = flash.clone().reboot();
      const keys = open(copy);
      prepare(keys);
      copy.fuse = fuse;
      try {
        return void action(keys);
      } catch (error) {
        if (!(error instanceof PowerCut)) throw error;
      }
      yield copy;
    }
  }

  for (const encrypted of [false, true])
    for (const [name, change] of Object.entries(CHANGES))
      test(`a cut while ${name}, and again in recovery, leaves the old state or the new (${encrypted ? "encrypted" : "plain"})`, () => {
        const flash = new FlashModel(seeded(name), { encrypted });
        const first = new MemoryFlash();
        Object.assign(first, {
          blockSize: flash.blockSize,
          blockCount: 3,
          erase: (block) => first.image.fill(255, block * 1024, (block + 1) * 1024),
        });
        open(first).replaceKeys([
          [raw(16), secret("a")],
          [raw(17), secret("b")],
        ]);
        flash.write(0, first.image.subarray(0, 1024));
        const prepare = (keys) => keys.log.setCounter(1, 7);
        const whole = open(flash.clone());
        prepare(whole);
        const before = JSON.stringify(contents(whole));
        change(whole);
        const allowed = [before, JSON.stringify(contents(whole))];

        let tried = 0;
        for (let round = 0; round < 3; round++)
          for (const once of cuts(flash, prepare, change))
            for (const twice of [
              once,
              ...cuts(
                once,
                () => {},
                (keys) => keys.log.tidy(),
              ),
            ]) {
              for (let boot = 0; boot < 3; boot++)
                assert.ok(allowed.includes(JSON.stringify(contents(open(twice.reboot())))));
              const keys = open(twice.reboot());
              keys.log.tidy();
              keys.log.setCounter(1, 9);
              const settled = contents(keys);
              for (let boot = 0; boot < 3; boot++) assert.equal(contents(open(twice.reboot())), settled);
              for (const each of "abcde")
                assert.is(twice.holds(secret(each)), Object.values(settled.keys).includes(hex(secret(each))));
              tried++;
            }
        assert.ok(tried >= 3);
      });

  test("a cut during the very first write leaves an empty store or the key", () => {
    const add = (keys) => keys.importKey(raw(16), secret("a"));
    const seen = new Set();
    for (const once of cuts(new FlashModel(seeded("first")), () => {}, add)) {
      const keys = open(once.reboot());
      seen.add(keys.listKeys().length);
      if (!keys.listKeys().length) add(keys);
      assert.equal(contents(open(once.reboot())).keys, { 16: hex(secret("a")) });
    }
    assert.is(seen.size, 2);
  });

  test("writes and erases that fail silently lose nothing that was acknowledged", () => {
    const random = seeded("silent");
    const flash = new FlashModel(random, { blockCount: 4, failing: () => random.below(40) === 0 });
    let keys = open(flash);
    keys.importKey(raw(16), secret("a"));
    for (let count = 1; count <= 1500; count++) {
      if (count % 50 === 0) keys = open(flash);
      try {
        keys.log.setCounter(1, count);
      } catch (error) {
        assert.is(error.code, "STORAGE_FAILURE");
        continue;
      }
      assert.equal(contents(open(flash)), { keys: { 16: hex(secret("a")) }, count });
    }
  });

  test("spreads erases evenly", () => {
    const flash = new FlashModel(seeded("wear"), { blockCount: 5 });
    const keys = open(flash);
    for (let count = 1; count <= 5000; count++) keys.log.setCounter(1, count);
    assert.ok(
      Math.min(...flash.erases) > 10 && Math.max(...flash.erases) - Math.min(...flash.erases) <= 2,
      String(flash.erases),
    );
  });
});
