// The ESP32's Wi-Fi, UDP and DNS-SD, on Node, against models of its vendors' code.
import packets from "dns-packet";
import * as assert from "uvu/assert";
import { Esp32, needsAddons } from "../../support/esp32.js";
import { bytes, describe, seeded, throws, utf8 } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { World } from "../../support/world.js";

const HOME = "Café’s 100% 📶";
const PASSWORD = "a password";
const SERVICE = "_xs-pake._udp.local";

const networks = () => [
  { ssid: HOME, password: PASSWORD },
  { ssid: [0xff, 0x41], security: "wpa2_wpa3_psk" },
  { ssid: "hidden", password: PASSWORD, hidden: true },
  { ssid: "newest", password: PASSWORD, security: "wpa3_psk" },
  { ssid: "open" },
  { ssid: "no DHCP", noDhcp: true },
  { ssid: "office", security: "wpa2_enterprise" },
  { ssid: "new office", security: "unknown" },
  { ssid: "hidden office", security: "wpa2_enterprise", hidden: true },
  { ssid: "wep", security: "wep" },
  { ssid: "oldest", password: PASSWORD, security: "wpa_psk" },
  { ssid: "far", password: PASSWORD, refusals: [2, 205] },
  { ssid: "full", password: PASSWORD, refusals: [5, 5, 5] },
];

async function withRadio(root) {
  const world = new World();
  const chip = new Esp32(world, networks(), root);
  const radio = (await chip.import("esp32/wifi")).openWifi(world.clock);
  const join = (ssid, password = "") => world.clock.settle(radio.join(utf8(ssid), utf8(password)));
  return { world, clock: world.clock, chip, network: chip.network, radio, join };
}

describe("the ESP32's Wi-Fi", needsAddons, (test) => {
  test("names each failure by its cause, within 45 seconds", async () => {
    const { clock, join } = await withRadio();
    for (const [outcome, ...args] of [
      ["connected", HOME, PASSWORD],
      ["wrong-password", HOME, "another one"],
      ["wrong-password", HOME],
      ["not-found", `${HOME} `, PASSWORD],
      ["wrong-password", "hidden", "another one"],
      ["connected", "hidden", PASSWORD],
      ["wrong-password", "newest", "another one"],
      ["wrong-password", "open", PASSWORD],
      ["connected", "open"],
      ["no-address", "no DHCP"],
      ["unsupported", "office", PASSWORD],
      ["unsupported", "office"],
      ["unsupported", "new office", PASSWORD],
      ["failed", "hidden office", PASSWORD],
      ["unsupported", "wep", "thirteen char"],
      ["unsupported", "oldest", PASSWORD],
      ["connected", "far", PASSWORD],
      ["failed", "full", PASSWORD],
    ]) {
      const start = clock.now();
      assert.is(await join(...args), outcome, args.join());
      assert.ok(clock.now() - start < 45_000);
    }
  });

  test("lists names as their bytes, and refuses to join one that is no text", async () => {
    const { clock, radio } = await withRadio();
    const [home, odd] = await clock.settle(radio.scan());
    const bssid = bytes("0200000000a0");
    assert.equal(home, { ssid: utf8(HOME), rssi: -50, secured: true, auth: "wpa2", channel: 6, bssid });
    assert.equal([odd.ssid, odd.auth], [bytes("ff41"), "wpa2/wpa3"]);
    for (const name of ["ff41", "4100"]) throws(() => radio.join(bytes(name), utf8("")), "NOT_SUPPORTED", /UTF-8/);
  });

  test("in a crowd it keeps the 21 strongest names, one more than a commissioner is sent, and still finds why a weak one refuses", async () => {
    const { clock, network, radio, join } = await withRadio();
    for (let i = 0; i < 150; i++) network.networks.push({ ssid: `flat ${i % 50}`, rssi: -20 - ((i * 7) % 150) / 10 });
    const strongest = new Map(
      network.networks
        .slice(-150)
        .toSorted((a, b) => a.rssi - b.rssi)
        .map((each) => [each.ssid, each.rssi]),
    );
    const found = await clock.settle(radio.scan());
    assert.equal(
      found.map(({ ssid, rssi }) => [`${Buffer.from(ssid)}`, rssi]).sort(),
      [...strongest]
        .sort((a, b) => b[1] - a[1])
        .slice(0, 21)
        .sort(),
    );
    assert.is(await join("office", PASSWORD), "unsupported");
  });

  test("scans and joins that overlap all settle, and the last join wins", async () => {
    const { clock, radio } = await withRadio();
    const random = seeded("overlaps");
    for (let round = 0; round < 20; round++) {
      const scans = [];
      const joins = [];
      for (const ssid of ["no DHCP", "office", HOME]) {
        scans.push(radio.scan());
        await clock.advance(random.below(3000));
        joins.push(radio.join(utf8(ssid), utf8(ssid === "no DHCP" ? "" : PASSWORD)));
        await clock.advance(random.below(3000));
      }
      assert.is((await clock.settle(Promise.all(joins))).at(-1), "connected");
      for (const found of await clock.settle(Promise.all(scans))) assert.is(found.length, 11);
    }
  });

  test("goes back to a network that returns, scans meanwhile, and stops once it has left", async () => {
    const { clock, network, radio, join } = await withRadio();
    await join(HOME, PASSWORD);
    const home = network.networks.shift();
    network.drop();
    await clock.advance(1500);
    assert.is((await clock.settle(radio.scan())).length, 10);
    await clock.advance(600_000);
    assert.ok(network.connects < 45, `${network.connects} tries`);
    network.networks.push(home);
    await clock.advance(20_000);
    assert.is(radio.address(), "192.0.2.5");
    network.renew(undefined);
    assert.is(radio.address(), undefined);
    radio.leave();
    const { connects } = network;
    await clock.advance(60_000);
    assert.is(network.connects, connects);
  });
});

describe("the ESP32's UDP", needsAddons, (test) => {
  test("opens with no network, and carries a handshake once there is one and after it has been lost", async () => {
    const { world, clock, chip, network, join } = await withRadio();
    const link = (await chip.import("moddable/udp")).openUdp();
    world.deviceOptions = { link };
    world.boot();
    chip.routeUdp();
    link.send(bytes("00"), "192.0.2.1:7");
    await join(HOME, PASSWORD);
    await world.pairAndClose();
    network.drop();
    link.send(bytes("00"), "192.0.2.1:7");
    await clock.advance(5000);
    await world.pairAndClose();
    assert.is(world.eventsNamed("session-opened").length, 2);
  });
});

async function announced(dnsSd) {
  const world = new World({ provisioning: { discriminator: 1018 } });
  const { clock } = world;
  const chip = new Esp32(world, networks());
  const { network } = chip;
  const { radio, link } = (await chip.import("esp32/network")).openNetwork(world.host, 5541, dnsSd);
  world.deviceOptions = { link };
  world.boot();
  const sent = [];
  network.onSend = ({ bytes }) => sent.push(packets.decode(bytes));
  chip.routeUdp(5541);
  await clock.settle(radio.join(utf8(HOME), utf8(PASSWORD)));
  const inject = (packet) => network.deliver(packet, 5353, undefined, "224.0.0.251");
  /** The records sent since the last call, and for a little longer. */
  async function heard() {
    await clock.advance(1100);
    return Object.fromEntries(sent.splice(0).flatMap(({ answers }) => answers.map((each) => [each.type, each])));
  }
  function ask(...questions) {
    inject(packets.encode({ type: "query", questions: questions.map(([type, name]) => ({ type, name })) }));
    return heard();
  }
  return { world, network, sent, inject, heard, ask };
}

describe("the ESP32's DNS-SD record", needsAddons, (test) => {
  test("follows the window and the address, and goes with the device", async () => {
    const { world, network, heard } = await announced();
    const { SRV, TXT, A } = await heard();
    assert.equal([SRV.data.port, SRV.data.target, A.data], [5541, A.name, "192.0.2.5"]);
    assert.match(TXT.data.join(), /^D=1018,CM=1,VP=\d+\+\d+$/);
    await world.pairAndClose();
    world.device.closeWindow();
    assert.match((await heard()).TXT.data.join(), "CM=0");
    network.renew("192.0.2.6");
    assert.equal((await heard()).A, { ...A, data: "192.0.2.6" });
    network.lease = "192.0.2.7";
    network.drop();
    await world.clock.advance(5000);
    assert.equal((await heard()).A, { ...A, data: "192.0.2.7" });
    world.device.close();
    assert.is((await heard()).PTR.ttl, 0);
  });

  test("answers each question about the device, and no other", async () => {
    const { inject, heard, ask } = await announced();
    const { SRV, A } = await heard();
    const other = ["PTR", "_ipp._tcp.local"];
    for (const question of [
      ["PTR", SERVICE],
      ["PTR", SERVICE.toUpperCase()],
      ["PTR", "_services._dns-sd._udp.local"],
      ["SRV", SRV.name],
      ["TXT", SRV.name],
      ["A", A.name],
    ])
      assert.equal(Object.keys(await ask(other, question)), ["PTR", "TXT", "SRV", "A"], question.join());
    assert.equal(await ask(other, ["A", "pake-000000000000.local"]), {});
    inject(packets.encode({ type: "response", questions: [{ type: "PTR", name: SERVICE }] }));
    assert.equal(await heard(), {});
    // The second question's name is a pointer into the first one's.
    const header = bytes("000000000002000000000000");
    inject(Buffer.concat([header, utf8("\x01x\x08_xs-pake\x04_udp\x05local\0"), bytes("00210001c00e000c0001")]));
    assert.ok((await heard()).PTR);
  });

  test("outlasts malformed packets, and answers a flood once a second", async () => {
    const { world, sent, inject, heard, ask } = await announced();
    await heard();
    const random = seeded("dns");
    const query = packets.encode({ type: "query", questions: [{ type: "PTR", name: SERVICE }] });
    inject(bytes("000000000001000000000000c00c000c0001"));
    for (let i = 0; i < 1000; i++) {
      const damaged = Buffer.from(query).fill(random.below(256), i % query.length, (i % query.length) + 1);
      inject(i % 3 ? damaged.subarray(0, i % 2 ? undefined : random.below(40)) : random.bytes(random.below(1500)));
      await world.clock.advance(5);
    }
    assert.ok(sent.length >= 4 && sent.length <= 6, `${sent.length} answers in 5 seconds`);
    await heard();
    assert.ok((await ask(["PTR", SERVICE])).A);
  });

  test("can be left out", async () => {
    const { world, ask } = await announced(false);
    assert.equal(await ask(["PTR", SERVICE]), {});
    await world.pairAndClose();
  });
});

describe(
  "the last release, against the same models",
  () => needsAddons() ?? needsRelease(),
  (test) => {
    test("cannot open UDP at boot", async () => {
      const { openUdp } = await new Esp32(new World(), [], releasedRoot()).import("moddable/udp");
      assert.throws(openUdp, /no network/);
    });

    test("gives the wrong causes, and an address that it has not", async () => {
      const { network, radio, join } = await withRadio(releasedRoot());
      assert.is(await join("hidden", "another one"), "not-found");
      assert.is(await join("office", PASSWORD), "wrong-password");
      await join(HOME, PASSWORD);
      network.renew(undefined);
      assert.is(radio.address(), "fe80::1");
    });
  },
);
