import { createHash } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import {
  Algorithm,
  deriveKey,
  KeyStore,
  KeyType,
  provision,
  rejoinWifi,
  serveWifi,
  Usage,
} from "../../../dist/modules/index.js";
import { P256 } from "../../../dist/modules/pake/spake2p-matter.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, hex, seeded, throws, utf8 } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { VirtualClock } from "../../support/world.js";
import { setCounts } from "../../support/counts.js";

const raw = (id) => ({ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT });
const open = (flash) => new KeyStore(nodeHost, flash);

function contents(keys) {
  return {
    keys: Object.fromEntries(keys.listKeys().map((id) => [id, hex(keys.exportKey(id))])),
    count: keys.log.state.counts[0],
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
    for (let count = 1; count <= 30; count++) setCounts(keys, count);
    keys.destroyKey(16);
    keys.importKey(raw(id), new Uint8Array(20));
    assert.equal(contents(open(flash)), { ...contents(keys), count: 30 });
  });

  test("a key that is corrupt in both copies is named, spares the others, and can be destroyed and reused", () => {
    const flash = new MemoryFlash();
    open(flash).replaceKeys([
      [raw(16), utf8("first secret")],
      [raw(17), utf8("second secret")],
    ]);
    const at = Buffer.from(flash.image).indexOf("first secret");
    for (const copy of [0, 4096]) flash.image[at + copy] ^= 1;
    const keys = open(flash);
    throws(() => keys.exportKey(16), "DATA_CORRUPT", /slot 16/);
    keys.importKey(raw(18), utf8("third"));
    assert.not.ok(Buffer.from(flash.image).includes("irst secret"), "bytes that failed their check are not copied");
    throws(() => open(flash).exportKey(16), "DATA_CORRUPT");
    keys.destroyKey(16);
    keys.importKey(raw(16), utf8("new"));
    assert.equal(contents(open(flash)).keys, {
      16: hex(utf8("new")),
      17: hex(utf8("second secret")),
      18: hex(utf8("third")),
    });
  });

  test("names a foreign, corrupt, truncated or newer image", () => {
    const flash = new MemoryFlash();
    open(flash).importKey(raw(16), utf8("x"));
    /** Changes both copies alike. */
    const refuses = (change, code, pattern) => {
      const image = Buffer.from(flash.image);
      for (const copy of [0, 4096]) change(image.subarray(copy, copy + 4096));
      throws(() => open(new MemoryFlash(image)), code, pattern);
    };
    const header = (at, value) => (block) => {
      block.fill(0, 12, 16)[at] = value;
      createHash("sha256").update(block.subarray(0, 16)).digest().copy(block, 12, 0, 4);
    };
    refuses((block) => block.fill(0), "DATA_INVALID", /not an xs-pake/);
    refuses((block) => (block[5] ^= 1), "DATA_CORRUPT", /header/);
    refuses((block) => (block[20] ^= 1), "DATA_CORRUPT", /byte 16/);
    refuses(header(0, 3), "NOT_SUPPORTED", /version 3/);
    refuses(header(9, 2), "DATA_CORRUPT", /points outside/);
    refuses(header(11, 11), "DATA_INVALID", /2048 bytes/);
    throws(() => open(new MemoryFlash(flash.image.subarray(0, 3 * 4096))), "DATA_INVALID", /4 blocks/);

    open(flash).importKey(raw(17), utf8("y"));
    for (const copy of [2, 3]) flash.image.fill(0, copy * 4096 + 16, (copy + 1) * 4096);
    throws(() => open(flash), "DATA_CORRUPT", /no block of it is complete/);
    KeyStore.format(nodeHost, flash);
    assert.equal(open(flash).listKeys(), []);
  });

  test("refuses a flash of a shape that it cannot use, or that cannot be read", () => {
    const shaped = (blockSize, blockCount) => () => open(new FlashModel(seeded(1), { blockSize, blockCount }));
    throws(shaped(1024, 2), "INVALID_ARGUMENT", /block count/);
    throws(shaped(256, 4), "INVALID_ARGUMENT", /block size/);
    throws(shaped(1536, 4), "INVALID_ARGUMENT", /power of two/);
    const flash = new FlashModel(seeded(1));
    flash.onRead = () => {
      throw new Error("the bus is down");
    };
    assert.throws(() => open(flash), /the bus is down/);
  });

  test("sets either count alone, or both", () => {
    const flash = new MemoryFlash();
    setCounts(open(flash), 7, 7);
    setCounts(open(flash), 2);
    assert.equal(open(flash).log.state.counts, [2, 7]);
  });

  test("a key that can be read from neither copy just now is not moved as zeros", () => {
    const flash = new FlashModel(seeded(1));
    const keys = open(flash);
    keys.importKey(raw(16), utf8("kept"));
    let failures = 4;
    flash.onRead = (bytes) => {
      if (bytes.length > 16 && failures-- > 0) throw new Error("the bus is down");
    };
    assert.throws(() => keys.importKey(raw(17), utf8("x")), /the bus is down/);
    assert.equal(keys.exportKey(16), utf8("kept"));
  });

  test("holds 64 volatile keys, and has room again after a destroy", () => {
    const keys = open();
    const handles = Array.from({ length: 64 }, () => keys.importKey(raw(), utf8("x")));
    throws(() => keys.importKey(raw(), utf8("x")), "INSUFFICIENT_MEMORY");
    keys.destroyKey(handles[0]);
    throws(() => keys.destroyKey(handles[0]), "INVALID_HANDLE");
    throws(() => keys.purgeKey(handles[0]), "INVALID_HANDLE");
    keys.importKey(raw(), utf8("x"));
    throws(() => keys.importKey(raw(), utf8("x")), "INSUFFICIENT_MEMORY");
  });
});

describe("a device's keys", (test) => {
  test("no way of making or destroying a key reaches an id below 16", async () => {
    const world = quickWorld();
    const { keys } = world.device;
    const image = hex(world.flash.image);
    const algorithm = Algorithm.HKDF_SHA256;
    const source = keys.importKey({ type: KeyType.DERIVE, usage: Usage.COPY | Usage.DERIVE, algorithm }, utf8("x"));
    for (let id = 1; id < 16; id++) {
      const attributes = { ...raw(id), bits: 128 };
      throws(() => keys.importKey(raw(id), utf8("x")), "NOT_PERMITTED", /start at 16/);
      throws(() => keys.generateKey(attributes), "NOT_PERMITTED");
      throws(() => keys.copyKey(source, { id }), "NOT_PERMITTED");
      throws(() => deriveKey(keys, source, { algorithm }, attributes).finish(), "NOT_PERMITTED");
      throws(() => keys.destroyKey(id), "NOT_PERMITTED");
    }
    // The list of owners, and the values kept beside the verifier.
    for (const id of [0, -1]) {
      throws(() => keys.importKey(raw(id), utf8("x")), "INVALID_ARGUMENT");
      throws(() => keys.destroyKey(id), "INVALID_HANDLE");
      throws(() => keys.exportKey(id), "INVALID_HANDLE");
    }
    assert.is(hex(world.flash.image), image);
    keys.destroyKey(keys.importKey(raw(16), utf8("x")));
    await world.pairAndClose();
  });

  test("our own functions still work on them", async () => {
    const world = quickWorld();
    provision(world.device.keys, { passcode: 1001, replace: true });
    await world.pairAndClose(1001);
    const radio = { join: async () => "connected", address() {}, leave() {} };
    const { endpoints } = serveWifi(radio)(world.device.keys);
    await world.clock.settle(endpoints["pake.wifi.join"](encodeTlv(["home", "its password"])));
    assert.is(await rejoinWifi(world.device.keys, radio), "connected");
    await world.clock.settle(Promise.resolve(endpoints["pake.wifi.forget"]()));
    assert.equal(open(world.flash).listKeys(), [1, 2]);
  });

  test("closing the device wipes every key from memory, and ends the volatile ones", () => {
    const { device } = quickWorld();
    const { keys } = device;
    const handles = [keys.importKey(raw(), utf8("volatile")), keys.importKey(raw(16), utf8("persistent")), 1];
    const held = [...handles.map((key) => keys.slot(key).material), keys.slot(1).cache];
    device.close();
    for (const bytes of held) assert.equal(bytes, new Uint8Array(bytes.length));
    throws(() => keys.exportKey(handles[0]), "INVALID_HANDLE");
    assert.equal(keys.listKeys(), [1, 2, 16]);
  });

  test("a verifier is stored with w0·M and w0·N, which give way when the store is full", async () => {
    const world = quickWorld();
    const { material, cache } = open(world.flash).slot(1);
    const w0 = BigInt(`0x${hex(material.subarray(0, 32))}`);
    const masks = [P256.M, P256.N].map((point) => p256.Point.fromBytes(point).multiply(w0).toHex(false));
    assert.is(hex(cache), masks.join(""));

    let id = 16;
    throws(() => {
      for (; id < 200; id++) world.device.keys.importKey(raw(id), new Uint8Array(4));
    }, "INSUFFICIENT_STORAGE");
    assert.is(open(world.flash).slot(1).cache, undefined);
    world.boot();
    await world.pairAndClose();
  });
});

describe("writes in slices", (test) => {
  function attached(flash = new FlashModel(seeded(1), { blockSize: 4096, blockCount: 4 })) {
    const [keys, clock] = [open(flash), new VirtualClock()];
    keys.attach(clock, assert.unreachable);
    return { keys, clock, flash };
  }

  test("are made in order, copy their arguments, and give the old key until they commit", async () => {
    const { keys, clock, flash } = attached();
    keys.importKey(raw(16), utf8("first"));
    const data = utf8("second");
    const saved = keys.log.save(keys.storing([[raw(16), data]]));
    data.fill(0);
    assert.equal(keys.exportKey(16), utf8("first"));
    const both = [];
    await clock.runUntil(() => {
      both.push([keys, open(flash.clone())].map((each) => hex(each.exportKey(16))));
      return !clock.timers.length;
    });
    await saved;
    assert.ok(both.length > 4 && both.every(([running, restarted]) => running === restarted));
    assert.equal(keys.exportKey(16), utf8("second"));

    const third = keys.log.save(keys.storing([[raw(16), utf8("third")]]));
    keys.destroyKey(16);
    await third;
    assert.equal(open(flash).listKeys(), []);
  });

  test("closing finishes them", () => {
    const { keys, clock, flash } = attached();
    keys.log.save(keys.storing([[raw(16), utf8("x")]]));
    keys.close();
    assert.equal([open(flash).listKeys(), clock.timers], [[16], []]);
  });

  function stepsToCount({ log }, counts) {
    const job = log.start(log.counting(() => counts));
    let steps = 1;
    if (job) for (steps++; !job.step();) steps++;
    return steps;
  }

  test("a count that needs a move is a job, which fails if the flash does", () => {
    const { keys, flash } = attached();
    assert.ok(stepsToCount(keys, [1, 1]) > 2);
    assert.is(stepsToCount(keys, [2, 2]), 1);
    assert.equal(open(flash).log.state.counts, [2, 2]);
    flash.failing = () => true;
    throws(() => stepsToCount(keys, [3, 3]), "STORAGE_FAILURE");
    assert.equal([keys.log.state.counts, open(flash).log.state.counts].flat(), [2, 2, 2, 2]);
  });

  test("a tail that is nearly full moves while the device is idle", async () => {
    const { keys, clock } = attached();
    setCounts(keys, 1, 0);
    for (let count = 2; count < 1000; count++) {
      assert.is(stepsToCount(keys, [count, 0]), 1);
      if (clock.timers.length) await clock.advance(2000);
    }
  });
});
