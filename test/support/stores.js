// What a device does to its flash, without the device, and a check of any of it against power cuts.
import * as assert from "uvu/assert";
import { Secrets } from "../../dist/modules/driver/secrets.js";
import { acceptRekeying, KeyStore, KeyType, provision, serveWifi, Usage } from "../../dist/modules/index.js";
import { encodeTlv } from "../../dist/modules/wire/tlv.js";
import { PowerCut } from "./flash-model.js";
import { FUZZ, hex, utf8 } from "./harness.js";
import { quickWorld } from "./quick.js";
import { PASSCODE } from "./world.js";
import { countAttempt } from "./counts.js";

export const { host } = quickWorld();
export const salt = new Uint8Array(32);
export const radio = { join: async () => "connected", address() {}, leave() {} };
export const open = (flash) => new KeyStore(host, flash);
export const verifierOf = (passcode) => provision(open(quickWorld().flash), { passcode, salt, replace: true }).verifier;

export const nothing = () => {};
export const count = (keys) => countAttempt(keys);
export const tidy = (keys) => keys.log.tidy();
export const provisionWith = (passcode) => (keys) =>
  provision(keys, { passcode, salt, discriminator: 1, replace: true });
export const rekeyTo =
  (passcode, verifier = verifierOf(passcode)) =>
  (keys) =>
    acceptRekeying()(keys).endpoints["pake.rekey"](encodeTlv([1000, salt, verifier]));
export const saveWifi = (name) => (keys) =>
  serveWifi(radio)(keys).endpoints["pake.wifi.join"](encodeTlv([name, `the password of ${name}`]));
export const addKey = (id) => (keys) =>
  keys.importKey({ id, type: KeyType.RAW_DATA, usage: Usage.EXPORT }, utf8(`the secret of the app's key ${id}`));

/** A device with an owner's code (1001), a network, an app's key and two failed attempts. Each step has a start of its own. */
export const OWNED = [provisionWith(PASSCODE), rekeyTo(1001), saveWifi("home"), addKey(16), count, count];

/** Every entry, also those that no handle reaches. */
function entriesIn({ log, crypto }) {
  return log.state.entries.ids.map((id) => `${id}:${hex(log.read(id, new Secrets(crypto.memory)) ?? "corrupt")}`);
}

/** A setup record is public, and may end as another does. */
const secretsAmong = (entries) => entries.filter((entry) => !/^[24]:/.test(entry));

export const stateOf = (keys) => ({ keys: entriesIn(keys).join(), counts: keys.log.state.counts.join() });

/** Gives the flash after a cut in each write and erase in turn, and whether the action claimed success even so. */
export async function* cuts(flash, first, action) {
  for (let fuse = 0; ; fuse++) {
    const copy = flash.clone().reboot();
    const keys = open(copy);
    first(keys);
    copy.fuse = fuse;
    let succeeded = true;
    try {
      await action(keys);
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
      succeeded = false;
    }
    if (!copy.dead) return;
    yield [copy, succeeded];
  }
}

/** Cuts the power all through `action`, and again in the recovery from some of those cuts. Returns how often. */
export async function checkCuts(flash, first, action) {
  const whole = open(flash.clone());
  first(whole);
  const [before, oldEntries] = [stateOf(whole), entriesIn(whole)];
  await action(whole);
  const [after, newEntries] = [stateOf(whole), entriesIn(whole)];
  const allowed = [before, after].map((state) => JSON.stringify(state));
  let total = 0;

  function check(cut, succeeded, isSecondCut) {
    total++;
    for (let boot = 0; boot < 2; boot++) {
      const state = JSON.stringify(stateOf(open(cut.reboot())));
      assert.ok(allowed.includes(state, Number(succeeded)), "the keys and the counts are all old, or all new");
    }
    const recovered = open(cut.reboot());
    tidy(recovered);
    const kept = entriesIn(recovered);
    const assertWiped = (entries) => {
      for (const entry of secretsAmong(entries))
        assert.is(cut.holds(Buffer.from(entry.slice(-32), "hex")), kept.includes(entry), "only live secrets remain");
    };
    assertWiped(oldEntries);
    // A second cut can leave a key that was never committed in a half erased block, until the next write.
    if (!isSecondCut) assertWiped(newEntries);
    count(recovered);
    assertWiped(newEntries);
    const restarted = open(cut.reboot());
    assert.equal(stateOf(restarted), stateOf(recovered));
    assert.is(restarted.log.state.copies.length, 2);
  }

  for await (const [once, succeeded] of cuts(flash, first, action)) {
    if (flash.random.below(2) < FUZZ.scale)
      for await (const [twice] of cuts(once, nothing, tidy)) check(twice, succeeded, true);
    check(once, succeeded);
  }
  assert.ok(total > 0);
  return total;
}
