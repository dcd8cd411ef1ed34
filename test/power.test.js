// Power cuts inside everything that a device writes, under each chip's flash.
import * as assert from "uvu/assert";
import { attemptsIn, forgetOwner, setAttempts } from "../dist/modules/commissioning/credential.js";
import { Secrets } from "../dist/modules/driver/secrets.js";
import { acceptRekeying, KeyStore, KeyType, provision, rekey, serveWifi } from "../dist/modules/index.js";
import { encodeTlv } from "../dist/modules/wire/tlv.js";
import { FlashModel, PowerCut } from "./support/flash-model.js";
import { describe, figure, hex, rejects, seeded } from "./support/harness.js";
import { quickWorld } from "./support/quick.js";
import { PASSCODE } from "./support/world.js";

const { host } = quickWorld();
const salt = new Uint8Array(32);
const verifierOf = (passcode) => quickWorld({ provisioning: { passcode, salt } }).device.keys.slot(1).material.slice();
const radio = { join: async () => "connected", address() {}, leave() {} };
const rekeyTo =
  (passcode, verifier = verifierOf(passcode)) =>
  (keys) =>
    acceptRekeying()(keys).endpoints["pake.rekey"](encodeTlv([1000, salt, verifier]));
const saveWifi = (name) => (keys) =>
  serveWifi(radio)(keys).endpoints["pake.wifi.join"](encodeTlv([name, `the password of ${name}`]));
const provisionWith = (passcode) => (keys) => provision(keys, { passcode, salt, discriminator: 1, replace: true });
const count = (keys) => setAttempts(keys, attemptsIn(keys) + 1);
const fillTail = (keys) => Array.from({ length: 200 }, (_, i) => keys.log.setCounter(2, i));

const OWNED = [provisionWith(PASSCODE), rekeyTo(1001), saveWifi("home"), count, count];
/** What comes before, what this run of the device does first, and what is cut. */
const SCENES = {
  "first provisioning": [[], () => {}, provisionWith(PASSCODE)],
  "provisioning anew": [OWNED, () => {}, provisionWith(1003)],
  "the first count after a start": [OWNED, () => {}, count],
  "a later count": [OWNED, count, count],
  compaction: [OWNED, fillTail, (keys) => Array.from({ length: 40 }, (_, i) => keys.log.setCounter(2, i))],
  "re-keying": [OWNED, count, rekeyTo(1002)],
  "saving Wi-Fi": [OWNED, count, saveWifi("work")],
  "forgetting the owner": [OWNED, count, forgetOwner],
};
const CHIPS = {
  ESP32: () => ({}),
  "encrypted ESP32": () => ({ encrypted: true }),
  nRF52: (random) => ({ failing: (operation) => operation === "write" && !random.below(150) }),
};

const open = (flash) => new KeyStore(host, flash);
const keysIn = (keys) =>
  keys.log
    .ids()
    .sort()
    .map((id) => `${id}:${hex(keys.log.read(id, new Secrets(keys.crypto.memory)))}`);
const stateOf = (keys) => ({ keys: keysIn(keys).join(), attempts: attemptsIn(keys) });

/** Gives the flash after a cut in each write and erase in turn. */
async function* cuts(flash, first, action) {
  for (let fuse = 0; ; fuse++) {
    const copy = flash.clone().reboot();
    const keys = open(copy);
    first(keys);
    copy.fuse = fuse;
    try {
      return void (await action(keys));
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
    }
    yield copy;
  }
}

describe("power", (test) => {
  let total = 0;
  test.after(() => figure(`${total} power cuts`));

  for (const [chip, traits] of Object.entries(CHIPS))
    for (const [name, [history, first, action]] of Object.entries(SCENES))
      test(`${chip}: ${name}`, async () => {
        const random = seeded(chip + name);
        const flash = new FlashModel(random, { blockSize: 4096, ...traits(random) });
        if (flash.encrypted) KeyStore.format(host, flash);
        for (const step of history) await step(open(flash));
        const whole = open(flash.clone());
        first(whole);
        const [before, oldKeys] = [stateOf(whole), keysIn(whole)];
        await action(whole);
        const after = stateOf(whole);
        const secrets = [...oldKeys, ...keysIn(whole)].filter((key) => /^[135]:/.test(key));

        function check(cut) {
          total++;
          for (let boot = 0; boot < 2; boot++) {
            const { keys, attempts } = stateOf(open(cut.reboot()));
            assert.ok([before.keys, after.keys].includes(keys), "all keys are old, or all new");
            assert.ok(
              attempts === before.attempts || (attempts === after.attempts && keys === after.keys),
              "no attempt is given back",
            );
          }
          const recovered = open(cut.reboot());
          recovered.log.tidy();
          count(recovered);
          assert.equal(stateOf(open(cut.reboot())), stateOf(recovered));
          for (const key of secrets)
            assert.is(
              cut.holds(Buffer.from(key.slice(-32), "hex")),
              keysIn(recovered).includes(key),
              "a replaced secret is gone",
            );
        }

        const start = total;
        for await (const once of cuts(flash, first, action)) {
          for await (const twice of cuts(
            once,
            () => {},
            (keys) => keys.log.tidy(),
          ))
            check(twice);
          check(once);
        }
        assert.ok(total > start);
      });

  test("100,000 commissionings wear each block evenly, and far less than 10,000 erases", async () => {
    const [real, replayed] = [0, 1].map(() =>
      quickWorld({ flash: new FlashModel(seeded("wear"), { blockSize: 4096, blockCount: 4 }) }),
    );
    const replay = (times) =>
      Array.from({ length: times }, () => (count(replayed.device.keys), setAttempts(replayed.device.keys, 0)));
    // The first 300 show that the replay writes just what a commissioning does.
    for (let run = 0; run < 300; run++) await real.pairAndClose();
    replay(300);
    assert.equal([replayed.flash.operations, replayed.flash.erases], [real.flash.operations, real.flash.erases]);
    replay(99_700);
    const { erases } = replayed.flash;
    figure(`erases after 100,000 commissionings: ${erases}`);
    assert.ok(Math.max(...erases) <= 10_000 && Math.max(...erases) - Math.min(...erases) <= 2, `${erases}`);
  });

  test("a full flash refuses a new code, and the old one works", async () => {
    const world = quickWorld({ device: { services: [acceptRekeying()] } });
    assert.throws(
      () =>
        Array.from({ length: 200 }, (_, i) =>
          world.device.keys.importKey({ id: 16 + i, type: KeyType.RAW_DATA }, new Uint8Array(60)),
        ),
      ({ code }) => code === "INSUFFICIENT_STORAGE",
    );
    const session = await world.pair();
    assert.is((await rejects(world.clock.settle(rekey(session, 1001)), "REFUSED")).remoteCode, "INSUFFICIENT_STORAGE");
    world.boot();
    await world.pairAndClose();
  });
});
