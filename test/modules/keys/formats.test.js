// Images of every version of the flash format open whole, and those of version 1 migrate.
import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import { activeVerifier, srpBeside } from "../../../dist/modules/device/credential.js";
import { failuresIn } from "../../../dist/modules/device/gate/guess-limits.js";
import { savedNetwork } from "../../../dist/modules/services/wifi/device-networks.js";
import { acceptOwners, acceptRekeying, KeyType, Usage } from "../../../dist/modules/index.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { FlashModel, PowerCut } from "../../support/flash-model.js";
import { describe, figure, hex, rejects, seeded, throws, utf8 } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { needsRelease, released } from "../../support/released.js";
import { checkCuts, count, host, nothing, open, radio, salt, stateOf, tidy, verifierOf } from "../../support/stores.js";
import { PASSCODE } from "../../support/world.js";

const fixture = (name) => new MemoryFlash(readFileSync(new URL(`../../fixtures/${name}.bin`, import.meta.url)));
const deviceOn = (flash) =>
  quickWorld({ flash, provisioning: undefined, device: { services: [acceptRekeying(), acceptOwners()] } });
const raw = (id) => ({ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT });

/** The owner's code is 1001, and the label's comes back with a reset. */
async function assertOwned(world, attempts) {
  const { device } = world;
  assert.is(device.attempts, attempts);
  assert.equal(savedNetwork(device.keys).map(hex), [utf8("home"), utf8("the password of home")].map(hex));
  assert.equal(device.keys.exportKey(16), utf8("an app's key"));
  await rejects(world.pair(PASSCODE), "WRONG_CODE");
  await world.pairAndClose(1001);
  device.forgetOwner();
  world.boot();
  await world.pairAndClose(PASSCODE);
  assert.equal([...world.eventsNamed("storage-damaged"), ...world.eventsNamed("error")], []);
}

describe("fixtures", (test) => {
  test("format 1, with the label's code", async () => {
    const world = deviceOn(fixture("format-1"));
    assert.equal([world.device.attempts, world.device.discriminator], [3, 3840]);
    assert.equal(world.device.keys.listKeys(), [1, 2, 16]);
    assert.equal(world.device.keys.exportKey(16), utf8("an app's key"));
    await world.pairAndClose(PASSCODE);
    assert.is(world.device.attempts, 0);
  });

  test("format 1, with an owner's code and a network, full, on 3 blocks", async () => {
    const flash = fixture("format-1-full");
    const [image, before] = [hex(flash.image), open(flash)];
    assert.equal([before.log.state.version, before.log.state.size, flash.blockCount], [1, 3904, 3]);
    before.checkKeyUsage(16, 0, Usage.EXPORT);
    const state = stateOf(before);
    assert.is(hex(flash.image), image, "reading writes nothing");
    const world = deviceOn(flash);
    const { version, copies } = open(flash).log.state;
    assert.equal([version, copies.length, stateOf(open(flash))], [2, 2, state]);
    await assertOwned(world, 3);
  });

  test("format 2, with an owner's code, a network, an owner and SRP verifiers", async () => {
    const world = deviceOn(fixture("format-2"));
    const { keys, owners } = world.device;
    assert.equal(keys.listKeys(), [1, 2, 3, 4, 5, 6, 7, 8, 16]);
    assert.equal([owners, failuresIn(keys), srpBeside(keys, activeVerifier(keys))], [[{ id: 1, name: "phone" }], 5, 7]);
    assert.is(keys.slot(3).cache.length, 130);
    await assertOwned(world, 3);
  });
});

describe("images that the last release writes", needsRelease, (test) => {
  let old;
  let total = 0;
  test.before(async () => (old = await released()));
  test.after(() => figure(`${total} power cuts in migrations`));

  const rekeyTo = (keys, passcode) =>
    old
      .acceptRekeying()(keys)
      .endpoints["pake.rekey"](encodeTlv([1000, salt, verifierOf(passcode)]));

  async function write(flash, isFull) {
    if (flash.encrypted) old.KeyStore.format(host, flash);
    const keys = new old.KeyStore(host, flash);
    old.provision(keys, { passcode: PASSCODE, salt });
    rekeyTo(keys, 1001);
    await old
      .serveWifi(radio)(keys)
      .endpoints["pake.wifi.join"](encodeTlv(["home", "the password of home"]));
    keys.importKey(raw(16), utf8("an app's key"));
    for (let id = 17, size = 1012; isFull && size > 0;) {
      try {
        keys.importKey(raw(id++), flash.random.bytes(size));
      } catch (error) {
        assert.is(error.code, "INSUFFICIENT_STORAGE");
        size -= 16;
      }
    }
    for (const attempts of [1, 2, 3]) keys.log.setCounter(1, attempts);
    return keys;
  }

  for (const [options, isFull] of [
    [{ blockCount: 3 }, true],
    [{ blockCount: 3, encrypted: true }, false],
    [{ blockCount: 4 }, false],
    [{ blockCount: 4, encrypted: true }, true],
  ])
    test(`migrate whole, with the power cut at any point: ${JSON.stringify(options)}${isFull ? ", full" : ""}`, async () => {
      const flash = new FlashModel(seeded(JSON.stringify(options)), { blockSize: 4096, ...options });
      const theirs = await write(flash, isFull);
      const ours = open(flash);
      assert.equal(ours.listKeys(), theirs.listKeys());
      for (const id of ours.listKeys()) {
        assert.equal(ours.getKeyAttributes(id), theirs.getKeyAttributes(id));
        assert.equal(ours.slot(id).material, theirs.slot(id).material);
      }
      assert.equal(ours.log.state.counts, [3, 3]);
      if (isFull) assert.ok(ours.log.state.size > 3904 - 32);
      // A device migrates as it starts, and a bare store with its first write.
      for (const action of [tidy, count]) total += await checkCuts(flash, nothing, action);
      await assertOwned(deviceOn(flash), 3);
      throws(() => new old.KeyStore(host, flash), "NOT_SUPPORTED", /version 2/);
    });

  test("migrate from wherever a power cut left the release, and its replaced secrets are then gone", async () => {
    const flash = new FlashModel(seeded("cut"), { blockSize: 4096 });
    const replaced = (await write(flash)).slot(3).material.slice(0, 32);
    const seen = new Set();
    for (let fuse = 0; ; fuse++) {
      const cut = flash.clone();
      cut.fuse = fuse;
      try {
        rekeyTo(new old.KeyStore(host, cut), 1002);
        break;
      } catch (error) {
        if (!(error instanceof PowerCut)) throw error;
      }
      const expected = new old.KeyStore(host, cut.reboot()).slot(3).material;
      tidy(open(cut));
      const keys = open(cut.reboot());
      assert.equal([keys.slot(3).material, keys.log.state.counts, keys.log.state.copies.length], [expected, [3, 3], 2]);
      assert.is(cut.holds(replaced), hex(expected).startsWith(hex(replaced)));
      seen.add(hex(expected));
    }
    assert.is(seen.size, 2);
  });

  test("work with one copy where a second cannot be written, and say so", async () => {
    const flash = new FlashModel(seeded("worn"), { blockSize: 4096 });
    await write(flash, true);
    const good = (open(flash).log.state.copies[0] + 1) % 3;
    flash.failing = (_, block) => block !== good && "throws";
    const world = deviceOn(flash);
    await world.pairAndClose(1001);
    assert.ok(
      world.eventsNamed("storage-damaged").some(({ reason }) => reason === `block ${good} holds the only copy`),
    );
    assert.equal(open(flash).log.state.counts, [0, 3]);
  });
});
