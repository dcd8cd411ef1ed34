// The Wi-Fi service and re-keying.
import * as assert from "uvu/assert";
import {
  acceptRekeying,
  forgetWifi,
  joinWifi,
  rejoinWifi,
  rekey,
  scanWifi,
  serveWifi,
  wifiStatus,
} from "../../../dist/modules/index.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { bytes, describe, hex, rejects, utf8 } from "../../support/harness.js";
import { PASSCODE, World } from "../../support/world.js";

const NEW = 24681357;

async function withRadio() {
  const radio = {
    tried: [],
    outcome: "connected",
    networks: [],
    scan: async () => radio.networks,
    leave: () => (radio.at = undefined),
    address: () => radio.at,
    async join(ssid, password) {
      radio.tried.push([hex(ssid), hex(password)]);
      radio.at = radio.outcome === "connected" ? "192.0.2.1" : undefined;
      return radio.outcome;
    },
  };
  const world = new World({ device: { services: [serveWifi(radio), acceptRekeying()] } });
  const session = await world.pair();
  return { radio, world, session, run: (call, ...args) => world.clock.settle(call(session, ...args)) };
}

describe("Wi-Fi", (test) => {
  test("keeps names and passwords byte for byte, across a restart, and never gives a password back", async () => {
    for (const [ssid, password] of [
      [utf8("n".repeat(32)), utf8("aB".repeat(32))],
      [utf8("100% %s"), utf8("%00%n 12345")],
      [utf8("Café’s wifi"), utf8("😀😀")],
      [bytes("fffe00c3"), bytes("8081828384858600")],
      [utf8("📶"), utf8("")],
    ]) {
      const { radio, world, run } = await withRadio();
      assert.equal(await run(joinWifi, ssid, password), { outcome: "connected", address: "192.0.2.1" });
      assert.equal(await run(wifiStatus), { ssid, address: "192.0.2.1" });
      world.boot();
      await rejoinWifi(world.device.keys, radio);
      assert.equal(radio.tried, Array(2).fill([hex(ssid), hex(password)]));
      assert.throws(
        () => world.device.keys.exportKey(5),
        ({ code }) => code === "NOT_PERMITTED",
      );
    }
  });

  test("counts its limits in bytes, at both ends", async () => {
    const { radio, world, session, run } = await withRadio();
    for (const [ssid, password] of [
      ["é".repeat(17), ""],
      ["", ""],
      ["a", "1234567"],
      ["a", "z".repeat(64)],
      ["a", "é".repeat(33)],
    ]) {
      await rejects(run(joinWifi, ssid, password), "INVALID_ARGUMENT", /bytes/);
      await rejects(
        world.clock.settle(session.call("pake.wifi.join", encodeTlv([ssid, password]))),
        "REFUSED",
        /bytes/,
      );
    }
    assert.equal(radio.tried, []);
  });

  test("a wrong password gives its reason and saves nothing; a retry, a change and forgetting work in the same session", async () => {
    const { radio, world, run } = await withRadio();
    const join = (outcome, ssid) => {
      radio.outcome = outcome;
      return run(joinWifi, ssid, `${ssid}-password`);
    };
    assert.is((await join("wrong-password", "home")).outcome, "wrong-password");
    assert.equal(
      world.device.keys.listKeys().filter((id) => id < 16),
      [1, 2],
    );
    await join("connected", "home");
    await join("not-found", "away");
    assert.is(radio.tried.at(-1)[0], hex(utf8("home")));
    await join("connected", "work");
    assert.equal((await run(wifiStatus)).ssid, utf8("work"));
    await run(forgetWifi);
    assert.equal(await run(wifiStatus), { ssid: undefined, address: undefined });
    assert.not.ok(Buffer.from(world.flash.image).includes("-password"));
  });

  test("lists the 20 strongest names, each once", async () => {
    const { radio, run } = await withRadio();
    const name = (i) => utf8(String(i % 30).padEnd(32, "x"));
    radio.networks = [
      { ssid: utf8(""), rssi: -1, secured: true },
      ...Array.from({ length: 60 }, (_, i) => ({ ssid: name(i), rssi: i - 99, secured: i % 2 > 0 })),
    ];
    assert.equal(await run(scanWifi), radio.networks.slice(-20).reverse());
  });
});

describe("re-keying", (test) => {
  async function workingCodes(world) {
    const working = [];
    for (const code of [PASSCODE, NEW])
      await world.pairAndClose(code).then(
        () => working.push(code),
        (error) => assert.is(error.code, "WRONG_CODE"),
      );
    return working;
  }

  test("broken off at each packet, leaves exactly one code that works, and a reset brings back the label's", async () => {
    const results = [];
    for (let packets = 0; packets < 3; packets++) {
      const { world, session, run } = await withRadio();
      await world.clock.advance(1000);
      let left = packets;
      world.route = () => (left-- > 0 ? [1] : []);
      const told = await run(rekey, NEW).then(Boolean, () => false);
      session.close();
      await world.clock.advance(11_000);
      world.route = () => [1];
      if (packets % 2) world.boot();
      results.push([told, await workingCodes(world)]);
      world.device.forgetOwner();
      assert.equal(await workingCodes(world), [PASSCODE]);
    }
    assert.equal(results, [
      [false, [PASSCODE]],
      [false, [NEW]],
      [true, [NEW]],
    ]);
  });

  test("refuses a forbidden passcode, and a verifier that is none", async () => {
    const { world, session, run } = await withRadio();
    await rejects(run(rekey, 12345678), "INVALID_ARGUMENT");
    for (const verifier of [new Uint8Array(97).fill(4), new Uint8Array(5)])
      await rejects(
        world.clock.settle(session.call("pake.rekey", encodeTlv([1000, new Uint8Array(16), verifier]))),
        "REFUSED",
      );
    session.close();
    assert.equal(await workingCodes(world), [PASSCODE]);
  });
});
