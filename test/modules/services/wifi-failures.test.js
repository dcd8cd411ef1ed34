// Wi-Fi as it goes wrong in homes and offices.
import * as assert from "uvu/assert";
import { pretendWifi } from "../../../dist/hosts/simulator/pretend-wifi.js";
import { explainWifiFailure, whyUnsupported } from "../../../dist/modules/services/wifi/client-advice.js";
import { savedNetwork, strongestNetworks, tryNetwork } from "../../../dist/modules/services/wifi/device-networks.js";
import { forgetWifi, joinWifi, scanWifi, serveWifi, wifiStatus } from "../../../dist/modules/index.js";
import { decodeTlv, encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { describe, rejects, seeded, utf8 } from "../../support/harness.js";
import { World } from "../../support/world.js";

async function pretend(change = () => ({})) {
  const world = new World();
  const inner = pretendWifi(world.clock);
  const radio = { ...inner, ...change(inner) };
  world.deviceOptions = { services: [serveWifi(radio)] };
  world.boot();
  const session = await world.pair();
  const run = (call, ...args) => world.clock.settle(call(session, ...args));
  const networks = await run(scanWifi);
  async function attempt(ssid, password, known = networks) {
    const { outcome } = await run(joinWifi, ssid, password);
    return { outcome, words: explainWifiFailure(outcome, { ssid, password, networks: known }) };
  }
  return { world, radio, session, run, networks, attempt };
}

describe("Wi-Fi in the field", (test) => {
  test("a hidden network is not listed, has a wrong password called that, and can be joined", async () => {
    const { networks, attempt } = await pretend();
    assert.ok(networks.every(({ ssid }) => ssid.length && !Buffer.from(ssid).includes("Hidden")));
    const { outcome, words } = await attempt("Pretend Hidden", "not the password");
    assert.is(outcome, "wrong-password");
    assert.match(words, /password is wrong/);
    assert.match((await attempt("Pretend Hidden", "")).words, /needs a password/);
    assert.is((await attempt("Pretend Hidden", "pretend-password")).outcome, "connected");
  });

  test("a name is tried as typed, and the failure points at the slip", async () => {
    const { attempt } = await pretend();
    for (const [ssid, pattern] of [
      ["Pretend Home ", /ends with a space\. Did you mean “Pretend Home”/],
      [" Pretend Home", /starts with a space/],
      ["Pretend  Home", /two spaces/],
      ["Pretend\u00a0Home", /unusual kind of space/],
      ["Pretend Home\u200b", /invisible/],
      ["pretend home", /exactly\. Did you mean “Pretend Home”/],
      ["Pretend Café's wifi", /Did you mean “Pretend Café’s wifi”/],
      ["Elsewhere", /2\.4 GHz/],
    ]) {
      const { outcome, words } = await attempt(ssid, "pretend-password");
      assert.is(outcome, "not-found");
      assert.match(words, pattern);
    }
    assert.match((await attempt("Pretend Home ", "pretend-password", [])).words, /ends with a space\.$/);
    const { words } = await attempt("Pretend Home", "pretend-password ");
    assert.is(words, "The Wi-Fi password is wrong. It ends with a space.");
  });

  test("enterprise and WEP networks are named as unsupported, and nothing is saved", async () => {
    const { session, world, run, networks, attempt } = await pretend();
    assert.equal(
      networks.map(({ auth }) => auth),
      ["wpa2", "wpa2/wpa3", "open", "open", "open", "enterprise", "wep"],
    );
    for (const [ssid, password, pattern] of [
      ["Pretend Enterprise", "a password", /enterprise.*not supported/],
      ["Pretend WEP", "thirteen char", /WEP.*not supported/],
      ["Pretend WEP", "0123456789", /WEP.*not supported/],
    ])
      for (const known of [networks, []]) {
        const { outcome, words } = await attempt(ssid, password, known);
        assert.is(outcome, "unsupported");
        assert.match(words, pattern);
      }
    await rejects(run(joinWifi, "Pretend WEP", "12345"), "INVALID_ARGUMENT", /WEP is not supported/);
    assert.is((await run(wifiStatus)).ssid, undefined);
    // An older commissioner reads only this field.
    const answer = await world.clock.settle(session.call("pake.wifi.join", encodeTlv(["Pretend WEP", "0123456789"])));
    assert.equal(decodeTlv(answer).bytes(1), utf8("failed"));
  });

  test("each cause has words of its own", () => {
    assert.match(whyUnsupported({ auth: "wep" }), /uses WEP/);
    assert.match(whyUnsupported({ auth: "enterprise" }), /user name/);
    assert.is(whyUnsupported({ auth: "wpa2" }), undefined);
    assert.match(explainWifiFailure("no-address", { ssid: "home" }), /no address/);
    assert.match(explainWifiFailure("unsupported", { ssid: "home" }), /not supported/);
    assert.match(explainWifiFailure("not-found", { ssid: "ho\u200bme" }), /invisible character/);
  });

  test("a radio that blames the password is overruled by what the scan showed", async () => {
    const { attempt } = await pretend(() => ({ join: async () => "wrong-password" }));
    assert.match((await attempt("Pretend Enterprise", "a password")).words, /enterprise/);
  });

  test("an abandoned trial does not break off the next one", async () => {
    const { world, radio } = await pretend();
    const state = {};
    const start = (ssid, wanted) => tryNetwork(world.device.keys, radio, utf8(ssid), utf8(""), wanted, state);
    let isWanted = true;
    const abandoned = rejects(
      start("Elsewhere", () => isWanted),
      "CLOSED",
    );
    await world.clock.advance(100);
    isWanted = false;
    assert.is(await world.clock.settle(start("Pretend Open", () => true)), "connected");
    await abandoned;
  });

  test("saving and forgetting take several turns, and are answered only when the flash has them", async () => {
    const { world, run } = await pretend();
    const turns = new Set();
    let turn = 0;
    const { shift } = world.clock.timers;
    world.clock.timers.shift = function () {
      turn++;
      return shift.call(this);
    };
    for (const name of ["write", "erase"]) {
      const original = world.flash[name].bind(world.flash);
      world.flash[name] = (...args) => {
        turns.add(turn);
        return original(...args);
      };
    }
    for (const [call, args, saved] of [
      [joinWifi, ["Pretend Open"], utf8("Pretend Open")],
      [forgetWifi, [], undefined],
    ]) {
      turns.clear();
      await run(call, ...args);
      const { size } = turns;
      assert.ok(size > 2, `${size} turns`);
      assert.equal(savedNetwork(world.device.keys)?.[0].slice(), saved);
      await world.clock.advance(100);
      assert.is(turns.size, size);
    }
  });

  test("a factory reset in the middle of a save leaves no network", async () => {
    const { world, session } = await pretend();
    let writes = 0;
    const write = world.flash.write.bind(world.flash);
    world.flash.write = (...args) => {
      writes++;
      write(...args);
    };
    const joining = rejects(joinWifi(session, "Pretend Open"), "CLOSED");
    await world.clock.runUntil(() => writes);
    world.device.forgetOwner();
    await world.clock.settle(joining);
    world.boot();
    assert.is(savedNetwork(world.device.keys), undefined);
  });

  test("the strongest networks are those that sorting gives", async () => {
    const random = seeded("networks");
    for (let run = 0; run < 200; run++) {
      const networks = Array.from({ length: random.below(120) }, (_, i) => ({
        ssid: random.pick([
          utf8(""),
          new Uint8Array(7),
          utf8("x".repeat(33)),
          ...Array(9).fill(utf8(`n${random.below(40)}`)),
        ]),
        rssi: -random.below(90) - i / 1000,
      }));
      const expected = networks
        .filter(({ ssid }) => ssid[0] === 0x6e)
        .sort((a, b) => b.rssi - a.rssi)
        .filter(({ ssid }, i, all) => all.findIndex((each) => `${each.ssid}` === `${ssid}`) === i);
      assert.equal(await strongestNetworks(networks), expected.slice(0, 20));
    }
  });

  test("twenty of the longest names fit one response", async () => {
    const many = Array.from({ length: 20 }, (_, i) => ({
      ssid: utf8(String(i).padEnd(32, "x")),
      rssi: -30 - i,
      secured: true,
      auth: "wpa3",
    }));
    assert.equal((await pretend(() => ({ scan: async () => many }))).networks, many);
  });
});
