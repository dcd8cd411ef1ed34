// Espressif's protocol on Node, against a client on node:crypto: its flow, its clients' quirks, and the gate.
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import { randomPasscode } from "../../../dist/modules/codes/passcode.js";
import { RESPONSE_LIMIT } from "../../../dist/modules/session/requests.js";
import { readCommand } from "../../../dist/modules/espressif/handshake.js";
import { WifiEndpoints } from "../../../dist/modules/espressif/wifi.js";
import { espressifRecord } from "../../../dist/modules/provisioning/espressif.js";
import { suitsEspressif } from "../../../dist/modules/session/espressif-code.js";
import {
  becomeOwner,
  invite,
  KeyStore,
  provision,
  provisionEspressif,
  rekey,
  wifiStatus,
} from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { N, power, protobuf, toBytes, toNumber, withoutZeros } from "../../support/espressif-client.js";
import { EspressifWorld, quickSrp } from "../../support/espressif-world.js";
import { describe, FUZZ, hex, rejects, seeded, throws, utf8 } from "../../support/harness.js";
import { PASSCODE, WRONG } from "../../support/world.js";

const HOME = ["Pretend Home", "pretend-password"];
const endpoints = { echo: (bytes) => bytes };
const share = (A, user = "wifiprov") => protobuf({ 2: 2, 12: { 20: { 1: user, 2: A } } });
const proof = (M1) => protobuf({ 2: 2, 12: { 1: 2, 22: { 1: M1 } } });

describe("Espressif's flow", (test) => {
  test("version, session, scan and join, into the network that our own service saves", async () => {
    const world = new EspressifWorld({ drivers: [nobleDriver] });
    assert.is(world.name, "PROV_F00");
    await world.clock.advance(1000);
    const app = world.app();
    const cap = ["wifi_prov", "wifi_scan"];
    assert.equal(await app.version(), { prov: { ver: "netprov-v1.2", sec_ver: 2, sec_patch_ver: 1, cap } });
    await app.pair(PASSCODE);
    assert.is(app.nonce.readUInt32BE(8), 1);
    const networks = await app.scan();
    const inRange = (await world.clock.settle(world.radio.scan()))
      .filter(({ ssid }) => ssid.length)
      .sort((a, b) => b.rssi - a.rssi);
    assert.equal(
      networks.map(({ ssid, rssi, channel, bssid }) => [ssid, rssi, channel, bssid]),
      inRange.map(({ ssid, rssi, channel, bssid }) => [Buffer.from(ssid).toString(), rssi, channel, hex(bssid)]),
    );
    assert.is(networks.find(({ ssid }) => ssid === "Pretend Enterprise").auth, 5);
    assert.is((await app.status()).state, "disconnected");
    assert.equal(await app.joins(...HOME), {
      state: "connected",
      reason: undefined,
      address: "192.0.2.17",
      ssid: HOME[0],
    });
    app.leave();
    assert.equal(world.told, ["hold", "release"]);
    const session = await world.pair();
    assert.equal((await world.clock.settle(wifiStatus(session))).ssid, utf8(HOME[0]));
  });

  test("a failure has its reason, saves nothing, and can be retried in the same session", async () => {
    const world = new EspressifWorld();
    const app = await world.pairedApp();
    const before = world.device.keys.listKeys();
    const outcome = async (...network) => Object.values(await app.joins(...network)).slice(0, 2);
    assert.equal(await outcome(HOME[0], "not-the-password"), ["failed", "wrong password"]);
    assert.equal(await outcome("Nowhere", "any-password"), ["failed", "not found"]);
    assert.equal(await outcome("Pretend No Address", ""), ["disconnected", undefined]);
    assert.is(await app.configure(HOME[0], "short"), 4);
    assert.is(await app.apply(), 5);
    assert.equal(world.device.keys.listKeys(), before);
    await outcome(HOME[0], "not-the-password");
    await app.control("reset");
    assert.is((await app.status()).state, "disconnected");
    assert.equal(await outcome(...HOME), ["connected", undefined]);
    await app.control("provision again");
    assert.equal(await outcome("Pretend Open", ""), ["connected", undefined]);
  });

  test("a trial whose session ends saves nothing", async () => {
    const world = new EspressifWorld();
    const app = await world.pairedApp();
    const before = world.device.keys.listKeys();
    await app.configure(...HOME);
    await app.apply();
    app.leave();
    await world.clock.advance(5000);
    assert.equal([world.device.keys.listKeys(), world.radio.address()], [before, undefined]);
  });

  test("a scan is ready before the app asks, and a stranger cannot keep the radio scanning", async () => {
    let scans = 0;
    const many = Array.from({ length: 40 }, (_, i) => ({ ssid: utf8(`net ${i}`), rssi: -30 - i, secured: true }));
    const world = new EspressifWorld({ radio: { scan: async () => ++scans && many } });
    for (let second = 0; second < 30; second++) {
      await world.app().version();
      await world.clock.advance(1000);
    }
    assert.is(scans, 3);
    const networks = await (await world.pairedApp()).scan(100);
    assert.equal([networks.length, networks[15].ssid, networks[15].auth], [16, "net 15", 3]);
  });

  test("the maker's endpoints answer, at once or later, and ours are out of reach", async () => {
    const later = () => new Promise((resolve) => world.clock.set(() => resolve(utf8("late")), 50));
    const world = new EspressifWorld({ endpoints: { ...endpoints, later, silent() {} } });
    const app = await world.pairedApp();
    assert.is(hex(await app.call("echo", Buffer.alloc(1024, 7))), "07".repeat(1024));
    assert.is(String(await app.call("later", utf8(""))), "late");
    assert.is((await app.call("silent", utf8("x"))).length, 0);
    await rejects(app.call("pake.wifi.forget", utf8("")), "NOT_PERMITTED");
    await rejects((await world.pairedApp()).call("toString", utf8("")), "DOES_NOT_EXIST");
  });

  test("an endpoint that fails ends the session, and the app hears of it", async () => {
    const fault = new Error("broken");
    const world = new EspressifWorld({ endpoints: { broken: () => Promise.reject(fault) } });
    const app = await world.pairedApp();
    await app.call("broken", utf8("")).then(assert.unreachable, (error) => assert.is(error, fault));
    assert.equal(world.eventsNamed("error"), [{ event: "error", error: fault }]);
    assert.is(world.eventsNamed("session-closed").length, 1);
  });
});

describe("the leading zeros of Espressif's clients", (test) => {
  const newKeys = (random) => new KeyStore({ drivers: [quickSrp, nobleDriver], random }, new MemoryFlash());
  /** Randomness whose first draws of one size are the given ones. */
  function scripted(size, draws) {
    const rest = seeded("rest");
    return (into) => (into.length === size && draws.length ? into.set(draws.shift()) : rest.fill(into));
  }
  /** A device whose every b is this one, and what a client learns from it. */
  async function withB(b) {
    const world = new EspressifWorld({ endpoints });
    const { fill } = world.random;
    world.host.random = (into) => (into.length === 32 ? into.set(b.length > 1 ? b.shift() : b[0]) : fill(into));
    world.device.close();
    world.boot();
    const app = world.app();
    const exchange = await app.begin();
    app.leave();
    return { world, exchange };
  }

  /** The first a that gives such values. With a fixed b, the device's B is known beforehand. */
  function findExponent(app, exchange, isShort) {
    for (let a = 2n ** 40n; ; a++) {
      const A = withoutZeros(toBytes(power(5n, a)));
      if (isShort({ A, ...app.proofFor(PASSCODE, { ...exchange, a, A, form: withoutZeros }) })) return a;
    }
  }

  for (const [name, isShort] of [
    ["A", ({ A }) => A.length === 383],
    ["S", ({ S }) => S[0] === 0],
    ["K", ({ K }) => K.length === 63],
    ["M1", ({ M1 }) => M1.length === 63],
  ])
    test(`${name} that starts with a zero pairs in Android's form and in the whole one`, async () => {
      const b = toBytes(0x1234567n, 32);
      const { world, exchange } = await withB([b]);
      let a;
      for (const android of [true, false]) {
        const app = world.app();
        a ??= findExponent(app, exchange, isShort);
        const { A } = await app.begin({ a, android });
        const values = await app.prove(PASSCODE);
        if (android) assert.ok(isShort({ A, ...values }));
        assert.is(String(await app.call("echo", utf8(name))), name);
        app.leave();
      }
    });

  test("a b whose B starts with a zero is drawn again", async () => {
    const { exchange } = await withB([toBytes(1n, 32)]);
    const kv = toNumber(exchange.B) + N - 5n;
    let b = 2n;
    while (toBytes((kv + power(5n, b)) % N)[0]) b++;
    const again = await withB([toBytes(b, 32), toBytes(1n, 32)]);
    assert.is(hex(again.exchange.B), hex(exchange.B));
  });

  test("a salt that starts with a zero is drawn again", () => {
    const salts = [new Uint8Array(16).fill(1, 1), new Uint8Array(16).fill(2)];
    const record = espressifRecord(newKeys(scripted(16, salts)).crypto, PASSCODE);
    assert.is(hex(record.subarray(0, 16)), "02".repeat(16));
  });

  test("a passcode whose hash starts with a zero is refused, and never drawn", () => {
    const keys = newKeys(seeded(1).fill);
    throws(() => provisionEspressif(keys, { passcode: 20202063 }), "INVALID_ARGUMENT", /esp_prov.*choose another/);
    assert.equal(keys.listKeys(), []);
    let seed = 0;
    const firstDraw = () => randomPasscode(newKeys(seeded(seed).fill).crypto);
    while (suitsEspressif(keys.crypto, firstDraw())) seed++;
    const { passcode } = provisionEspressif(newKeys(seeded(seed).fill));
    assert.ok(suitsEspressif(keys.crypto, passcode));
  });

  test("the password has all eight digits, and a verifier alone cannot make one", () => {
    const made = provisionEspressif(newKeys(seeded(1).fill), { passcode: 3497011, discriminator: 10 });
    const qr = { ver: "v1", name: "PROV_00A", username: "wifiprov", pop: "03497011", transport: "ble", security: 2 };
    assert.equal(JSON.parse(made.espressifQr), qr);
    const { verifier, salt, iterations } = made;
    throws(
      () => provisionEspressif(newKeys(seeded(1).fill), { verifier, salt, iterations }),
      "INVALID_ARGUMENT",
      /passcode/,
    );
  });
});

describe("Espressif's protocol at the gate", (test) => {
  test("a wrong password costs one attempt, which is in flash before B leaves", async () => {
    const world = new EspressifWorld();
    const app = world.app();
    await app.begin();
    world.boot();
    assert.is(world.device.attempts, 1);
    await rejects(world.app().pair(WRONG), "WRONG_CODE");
    await rejects(world.app().pair(PASSCODE, { user: "another" }), "WRONG_CODE");
    assert.is(world.device.attempts, 3);
    await world.pairedApp();
    assert.is(world.device.attempts, 0);
  });

  test("no B leaves if the attempt cannot be written", async () => {
    const world = new EspressifWorld();
    world.flash.write = world.flash.erase = () => false;
    await rejects(world.app().begin(), "STORAGE_FAILURE");
  });

  test("one handshake tests one proof", async () => {
    const world = new EspressifWorld();
    const app = world.app();
    await app.begin();
    await rejects(app.prove(WRONG), "WRONG_CODE");
    await rejects(app.prove(PASSCODE), "PROTOCOL_ERROR", /out of order/);
  });

  // As handle_session_command0 in ESP-IDF's security2.c.
  for (const [state, attempts, reach] of [
    ["a wrong password", 2, (app) => rejects(app.pair(WRONG), "WRONG_CODE")],
    ["half a handshake", 2, (app) => app.begin()],
    ["a session", 1, (app) => app.pair(PASSCODE)],
  ])
    test(`after ${state} a first message starts afresh on the same connection, as one more attempt`, async () => {
      const world = new EspressifWorld({ endpoints });
      const app = world.app();
      await reach(app);
      const before = app.exchange.B;
      await app.begin();
      assert.equal([world.device.attempts, app.exchange.B.equals(before)], [attempts, false]);
      await app.prove(PASSCODE);
      assert.is(String(await app.call("echo", utf8("again"))), "again");
      assert.equal([world.told.includes("drop"), world.told.at(-1)], [false, "hold"]);
    });

  test("starting afresh gives no more guesses, and holds no connection once it has failed", async () => {
    const world = new EspressifWorld();
    const app = await world.pairedApp();
    for (let i = 0; i < 20; i++) await app.begin();
    await rejects(app.begin(), "LOCKED");
    assert.is(world.told.at(-1), "release");
  });

  test("its guesses and PASE's lock the device together, and each B is new", async () => {
    const world = new EspressifWorld();
    const seen = new Set();
    await rejects(world.pair(WRONG), "WRONG_CODE");
    await world.clock.advance(100);
    for (let i = 0; i < 19; i++) {
      const app = world.app();
      await rejects(app.pair(WRONG), "WRONG_CODE");
      seen.add(hex(app.exchange.B));
    }
    assert.equal([seen.size, world.device.locked, world.name], [19, true, undefined]);
    await rejects(world.pairedApp(), "LOCKED");
    await rejects(world.pair(), "LOCKED");
    world.device.unlock();
    assert.is(world.name, "PROV_F00");
    await world.pairedApp();
  });

  test("a closed window ends a handshake and admits nobody, but a session goes on", async () => {
    const world = new EspressifWorld({ endpoints });
    const first = world.app();
    await first.begin();
    world.device.closeWindow();
    assert.equal([world.told, world.name], [["drop"], undefined]);
    await rejects(first.prove(PASSCODE), "PROTOCOL_ERROR");
    await rejects(world.pairedApp(), "WINDOW_CLOSED");
    world.device.openWindow();
    const app = await world.pairedApp();
    world.device.closeWindow();
    assert.is(String(await app.call("echo", utf8("on"))), "on");
    world.device.forgetOwner();
    await rejects(app.call("echo", utf8("on")), "PROTOCOL_ERROR", /without a session/);
  });

  test("there is one session at a time, of either protocol", async () => {
    const world = new EspressifWorld({ endpoints });
    const app = await world.pairedApp();
    await rejects(world.pairedApp(), "BUSY");
    await rejects(world.pair(), "BUSY");
    app.leave(true);
    assert.is(String(await app.call("echo", utf8("back"))), "back");
    await rejects(world.pairedApp(), "BUSY");
    app.leave(true);
    await world.pair();
    await rejects(app.call("echo", utf8("gone")), "PROTOCOL_ERROR");
    await rejects(world.pairedApp(), "BUSY");
  });

  test("an endpoint that never answers keeps nobody out for long, and its session ends when idle", async () => {
    const world = new EspressifWorld({ endpoints: { never: () => new Promise(() => {}) } });
    for (const wait of [RESPONSE_LIMIT, 300_001]) {
      const app = await world.pairedApp();
      world.server.call(app.peer, "never", app.seal(utf8("")));
      await world.clock.advance(10_001);
      await rejects(world.pairedApp(), "BUSY");
      await world.clock.advance(wait);
    }
    assert.equal(world.told, ["hold", "release", "drop", "hold", "release", "drop"]);
  });

  test("a handshake ends after a minute, and a session after five idle ones", async () => {
    const world = new EspressifWorld();
    await world.app().begin();
    await world.clock.advance(60_001);
    await world.pairedApp();
    await world.clock.advance(300_001);
    assert.equal(world.told, ["drop", "hold", "release", "drop"]);
  });

  for (const hasRecord of [true, false])
    test(`after a re-key ${hasRecord ? "with" : "without"} an SRP record the old code fails, until a reset`, async () => {
      const world = new EspressifWorld();
      await world.clock.advance(1000);
      // Without SRP a commissioner sends what those of the last release do.
      const primitives = { ...nobleDriver.primitives, srp3072: undefined };
      const host = hasRecord ? world.host : { ...world.host, drivers: [{ name: "no SRP", primitives }] };
      const session = await world.pair(PASSCODE, { host });
      await world.clock.settle(rekey(session, WRONG));
      session.close();
      await world.clock.advance(1000);
      await rejects(world.pairedApp(), hasRecord ? "WRONG_CODE" : "NOT_SUPPORTED");
      if (hasRecord) (await world.pairedApp(WRONG)).leave();
      else assert.equal([world.name, world.device.attempts], [undefined, 0]);
      world.device.forgetOwner();
      await rejects(world.pairedApp(WRONG), "WRONG_CODE");
      await world.pairedApp();
    });

  test("an old code's proof fails if a re-key came after its A", async () => {
    const world = new EspressifWorld();
    const session = await world.pair();
    await world.clock.advance(10_001);
    const app = world.app();
    await app.begin();
    await world.clock.settle(rekey(session, WRONG));
    await app.prove(PASSCODE).then(assert.unreachable, (error) => assert.match(error.code, /CLOSED|PROTOCOL_ERROR/));
    assert.is(world.eventsNamed("session-opened").length, 1);
  });

  test("the label's code does not work in an invitation, nor on a device without a verifier", async () => {
    const world = new EspressifWorld();
    const session = await world.pair();
    await world.clock.settle(becomeOwner(session, { name: "phone", save() {} }));
    await world.clock.settle(invite(session));
    session.close();
    await world.clock.advance(100);
    assert.is(world.name, undefined);
    await rejects(world.pairedApp(), "WINDOW_CLOSED");
    await rejects(new EspressifWorld({ provision }).pairedApp(), "NOT_SUPPORTED", /no verifier/);
  });

  test("B is ready before A, and every secret is released in the end", async () => {
    const held = new Set();
    let powers = 0;
    const { memory } = nobleDriver.primitives;
    const watching = {
      name: "watching",
      primitives: {
        memory: {
          equal: memory.equal,
          allocate: (size) => [...held.add(memory.allocate(size))].at(-1),
          release: (secret) => held.delete(secret),
        },
        srp3072: { power: (...args) => ++powers && quickSrp.primitives.srp3072.power(...args) },
      },
    };
    const world = new EspressifWorld({ drivers: [watching, nobleDriver] });
    await world.clock.advance(1000);
    powers = 0;
    const app = await world.pairedApp();
    assert.is(powers, 1);
    await app.configure(...HOME);
    await world.clock.advance(10_001);
    await world.app().begin();
    world.device.close();
    assert.is(held.size, 0);
  });
});

describe("bad input to Espressif's endpoints", (test) => {
  const A = toBytes(power(5n, 12345n));

  test("a first message that is wrong is refused by its cause, and the device goes on", async () => {
    const world = new EspressifWorld();
    for (const [message, code, cause] of [
      [share(toBytes(0n)), "INVALID_ARGUMENT", /A must not be zero/],
      [share(toBytes(N)), "INVALID_ARGUMENT", /A must not be zero/],
      [share(toBytes(2n * N, 385)), "INVALID_ARGUMENT", /1 to 384/],
      [share(""), "INVALID_ARGUMENT", /1 to/],
      [share(A, ""), "INVALID_ARGUMENT", /user name/],
      [share(A).subarray(0, 200), "PROTOCOL_ERROR", /cut short/],
      [Buffer.alloc(1041, 8), "PROTOCOL_ERROR", /longer than 1040/],
      [Buffer.alloc(34, 8), "PROTOCOL_ERROR", /more than 16 fields/],
      [Buffer.alloc(11, 0x80), "PROTOCOL_ERROR", /more than 10 bytes/],
      [proof(Buffer.alloc(64, 1)), "PROTOCOL_ERROR", /out of order/],
      [protobuf({ 2: 1, 11: {} }), "NOT_SUPPORTED", /only security 2/],
      [protobuf({ 2: 2, 12: 5 }), "PROTOCOL_ERROR", /no bytes in its field 12/],
      [protobuf({ 10: {} }), "NOT_SUPPORTED", /only security 2/],
    ])
      await rejects(world.app().send("prov-session", message), code, cause);
    assert.equal([world.device.attempts, world.eventsNamed("handshake-started")], [0, []]);
    await rejects(world.app().send("prov-config", protobuf({ 10: {} })), "PROTOCOL_ERROR", /without a session/);
    await world.pairedApp();
  });

  test("no endpoint answers between A and the proof, and an empty proof is none", async () => {
    const world = new EspressifWorld({ endpoints });
    for (const [endpoint, message, code] of [
      ["echo", Buffer.alloc(16), "PROTOCOL_ERROR"],
      ["prov-session", share(toBytes(N)), "INVALID_ARGUMENT"],
      ["prov-session", proof(""), "INVALID_ARGUMENT"],
      ["prov-session", proof(Uint8Array.of(0)), "WRONG_CODE"],
    ]) {
      const app = world.app();
      await app.begin();
      await rejects(app.send(endpoint, message), code);
      await rejects(app.prove(PASSCODE), "PROTOCOL_ERROR");
    }
  });

  const faults = {
    "a wrong tag": (app) =>
      app.send(
        "echo",
        app.seal(utf8("x")).map((byte, i) => byte ^ (i === 5)),
      ),
    "less than a tag": (app) => app.send("echo", Buffer.alloc(15)),
    async "a replayed request"(app) {
      const sealed = app.seal(utf8("x"));
      await app.send("echo", sealed);
      return app.send("echo", sealed);
    },
    "a reflected answer": async (app) => app.send("echo", await app.send("echo", app.seal(utf8("x")))),
    "an oversized request": (app) => app.call("echo", Buffer.alloc(1025)),
    "a second proof": (app) => app.send("prov-session", proof(Buffer.alloc(64, 1))),
    "protobuf that is cut short": (app) => app.call("prov-config", Buffer.of(8, 2, 0x62, 9, 1)),
    "a type that the endpoint lacks": (app) => app.call("prov-scan", protobuf({ 1: 6, 16: {} })),
    "a request that overtakes an answer"(app, world) {
      world.server.call(app.peer, "never", app.seal(utf8("")));
      return app.call("echo", utf8(""));
    },
  };
  for (const [name, commit] of Object.entries(faults))
    test(`${name} ends that session`, async () => {
      const world = new EspressifWorld({ endpoints: { ...endpoints, never: () => new Promise(() => {}) } });
      await rejects(commit(await world.pairedApp(), world), "PROTOCOL_ERROR");
      assert.is(world.eventsNamed("session-closed").length, 1);
      assert.is(String(await (await world.pairedApp()).call("echo", utf8("next"))), "next");
    });

  test("mutated messages get an answer or a worded refusal", async () => {
    const random = seeded(`espressif ${FUZZ.seed}`);
    function mutate(message) {
      const bytes = [...message];
      for (let edits = 1 + random.below(3); edits--;) {
        const at = random.below(Math.min(bytes.length, 32) + 1);
        const values = [0, 1, 0x7f, 0x80, 0xff, random.below(256)];
        bytes.splice(
          at,
          random.below(8) ? random.below(2) : bytes.length,
          ...[random.pick(values)].slice(random.below(2)),
        );
      }
      return Uint8Array.from(bytes);
    }
    const isWorded = (error) => assert.is(error.name, "PakeError", error.stack);
    const world = new EspressifWorld();
    await world.clock.advance(1000);
    const requests = [
      ["prov-scan", { 10: { 1: 1, 4: 120 } }],
      ["prov-scan", { 1: 4, 14: { 1: 1, 2: 4 } }],
      ["prov-config", { 1: 2, 12: { 1: HOME[0], 2: HOME[1], 3: Buffer.alloc(6), 4: -1 } }],
      ["prov-config", { 1: 4, 14: {} }],
      ["prov-ctrl", { 1: 1, 11: {} }],
    ];
    // Straight into the parsers, since each refusal would otherwise cost a handshake.
    const scanner = { refresh() {}, entries: [] };
    const wifi = new WifiEndpoints(world.device.parts, world.radio, scanner, false);
    const outcomes = new Set();
    for (let round = 0; round < 5000 * FUZZ.scale; round++) {
      const [endpoint, request] = random.pick(requests);
      for (const parse of [
        () => wifi.call(endpoint, mutate(protobuf(request))),
        () => readCommand(mutate(share(A)), 0).bytes(2),
        // Inside an envelope that is whole, where a changed length does not hide the rest.
        () => readCommand(protobuf({ 2: 2, 12: mutate(protobuf({ 1: 2, 22: { 1: "proof" } })) }), 2).bytes(1),
      ])
        try {
          outcomes.add(parse().constructor.name);
        } catch (error) {
          isWorded(error);
          outcomes.add(error.message.replace(/\d+/, ""));
        }
    }
    wifi.close();
    assert.ok(outcomes.size >= 9, [...outcomes].join("; "));
    for (let round = 0; round < 15 * FUZZ.scale; round++) {
      world.device.unlock();
      const app = world.app();
      await app.send("prov-session", mutate(share(A))).catch(isWorded);
      await app.send("prov-session", mutate(proof(random.bytes(64)))).then(assert.unreachable, isWorded);
    }
    await world.clock.advance(60_000);
    assert.is((await (await world.pairedApp()).joins(...HOME)).state, "connected");
    assert.equal(world.eventsNamed("error"), []);
  });
});
