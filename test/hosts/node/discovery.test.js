// DNS-SD, in network namespaces of this test's own. Devices run here, and the command line on another "computer".
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import dnsPacket from "dns-packet";
import * as assert from "uvu/assert";
import { DnsRecords, SERVICE } from "../../../dist/hosts/node/dns-records.js";
import { needsAvahi, withAvahi } from "../../support/avahi.js";
import { BIN, fails, json, provisioned, runCommand, withDevice } from "../../support/cli.js";
import { describe, needs, scratch, seeded } from "../../support/harness.js";
import { addComputer, enterNamespace, hasIpv6, ip, needsNamespaces } from "../../support/namespaces.js";

enterNamespace();

/** The records of a device. */
function records(name, { text = ["D=1234", "CM=1"], address = "10.1.0.9", ttl = 120, port = 5540 } = {}) {
  const [instance, target] = [`${name}.${SERVICE}`, `host-${Buffer.from(name).toString("hex").slice(-20)}.local`];
  return [
    { name: SERVICE, type: "PTR", ttl, data: instance },
    { name: instance, type: "SRV", ttl, data: { target, port } },
    { name: instance, type: "TXT", ttl, data: text },
    { name: target, type: address.includes(":") ? "AAAA" : "A", ttl, data: address },
  ];
}
const encode = (answers) => dnsPacket.encode({ type: "response", answers });

describe("reading DNS answers", (test) => {
  function read(...packets) {
    const table = new DnsRecords([{ name: "eth7", cidr: "10.1.0.2/24" }]);
    for (const [answers, sender = "10.1.0.9"] of packets) table.add(dnsPacket.decode(encode(answers)), sender);
    return table;
  }
  const addressesIn = (...packets) =>
    read(...packets)
      .devices()
      .map(({ address }) => address);

  test("keys and names have no case, the first of a key counts, and unknown keys are passed over", () => {
    const text = ["x", "d=7", "D=8", "cm=2", "VP=65521+32768", "id=00112233aabbccdd", "=", ""];
    const answers = records("Lamp", { text }).map((each) => ({ ...each, name: each.name.toUpperCase() }));
    assert.equal(read([answers.reverse()]).devices(), [
      {
        address: "10.1.0.9:5540",
        discriminator: 7,
        windowOpen: true,
        name: "LAMP",
        addresses: ["10.1.0.9:5540"],
        vendorId: 0xfff1,
        productId: 0x8000,
        deviceId: "00112233AABBCCDD",
      },
    ]);
  });

  test("a record that no device could have sent is passed over", () => {
    const texts = [["CM=1"], ["D=4096"], ["D=-1"], ["D=1e2"], ["D="], ["D=1", "CM=yes"]];
    const addresses = [
      "127.0.0.1",
      "::1",
      "::ffff:127.0.0.1",
      "0.0.0.0",
      "::",
      "224.0.0.251",
      "255.255.255.255",
      "ff02::1",
    ];
    for (const options of [
      { port: 0 },
      ...texts.map((text) => ({ text })),
      ...addresses.map((address) => ({ address })),
    ])
      assert.equal(addressesIn([records("a", options)]), [], JSON.stringify(options));
    assert.equal(addressesIn([records("a", { address: "127.0.0.1" }), "127.0.0.1"]), ["127.0.0.1:5540"]);
  });

  test("a link-local address gets its zone, the latest address is first, and a goodbye removes a device", () => {
    const linkLocal = records("a", { address: "fe80::5" });
    assert.equal(addressesIn([linkLocal]), ["[fe80::5%eth7]:5540"]);
    assert.equal(addressesIn([linkLocal, "fe80::5%wlan0"]), ["[fe80::5%wlan0]:5540"]);
    assert.equal(addressesIn([records("a")], [records("a", { address: "10.1.0.7" }), "10.1.0.7"]), ["10.1.0.7:5540"]);
    // IPv4 comes first, also beside a zone that Node's isIPv6 refuses.
    assert.equal(addressesIn([records("a")], [linkLocal, "fe80::5%br_lan"]), ["10.1.0.9:5540"]);
    assert.equal(addressesIn([records("a")], [records("a", { ttl: 0 })]), []);
  });

  test("what did not come along is asked for", () => {
    const [pointer, service] = records("a");
    const missing = (answers) =>
      read([answers])
        .missing()
        .map(({ type }) => type);
    assert.equal(missing([pointer]), ["SRV", "TXT"]);
    assert.equal(missing([pointer, service]), ["TXT", "A", "AAAA"]);
    assert.equal(missing(records("a")), []);
  });

  test("at most 64 devices of one sender, 256 in all, and 8 addresses of each are kept", () => {
    const flood = (senders) => Array.from({ length: 400 }, (_, i) => [records(`n${i}`), `10.1.0.${i % senders}`]);
    assert.is(addressesIn(...flood(1), [records("real"), "10.1.0.99"]).length, 65);
    assert.is(addressesIn(...flood(200)).length, 256);
    const moving = Array.from({ length: 20 }, (_, i) => [records("a", { address: `10.1.1.${i}` })]);
    assert.is(read(...moving).devices()[0].addresses.length, 8);
  });

  test("a damaged answer gives a sound device or none", () => {
    const random = seeded("answers");
    for (let round = 0; round < 3000; round++) {
      const bytes = encode(records("a", { address: random.pick(["10.1.0.9", "fe80::5"]) }));
      for (let hits = 1 + random.below(3); hits--;) bytes[random.below(bytes.length)] = random.below(256);
      let packet;
      try {
        packet = dnsPacket.decode(bytes);
      } catch {
        continue;
      }
      const table = new DnsRecords([]);
      table.add(packet, "10.1.0.9");
      dnsPacket.encode({ questions: table.missing() });
      for (const { address, discriminator } of table.devices())
        assert.ok(/^[\d.]+:\d+$|^\[[\da-f:]+\]:\d+$/.test(address) && discriminator < 4096, address);
    }
  });
});

let laptop;
const env = { ...process.env, XS_PAKE_HOME: scratch() };
const onLaptop = (...args) => runCommand(...laptop.there(process.execPath, BIN, ...args), { env });
async function jsonOnLaptop(...args) {
  const { status, stdout, stderr } = await onLaptop(...args, "--json");
  assert.is(status, 0, stderr);
  return { ...JSON.parse(stdout), stderr };
}
const discover = async () => (await jsonOnLaptop("discover", "--seconds", 2)).devices;
const brief = (devices) =>
  devices.map(({ address, discriminator, windowOpen }) => [address, discriminator, windowOpen]);

/** Runs `use` while a sender on each address answers every question with its packets. */
async function withSenders(senders, use) {
  const sockets = [];
  try {
    for (const [address, packets, port = 5353] of senders) {
      const [ear, mouth] = [0, 1].map(() => createSocket({ type: "udp4", reuseAddr: true }));
      sockets.push(ear, mouth);
      await once(ear.bind(5353), "listening");
      await once(mouth.bind(port, address), "listening");
      ear.addMembership("224.0.0.251", address);
      mouth.setMulticastInterface(address);
      mouth.setMulticastLoopback(false);
      ear.once("message", () => {
        for (const packet of packets) mouth.send(packet, 5353, "224.0.0.251");
      });
    }
    return await use();
  } finally {
    for (const socket of sockets) socket.close();
  }
}

describe("DNS-SD", needs.compiler, needsNamespaces, needsAvahi, (test) => {
  test.before(async () => (laptop = await addComputer(2)));
  test.after(() => laptop.close());

  test("avahi finds the XS device and sees its window close, and discover finds what avahi publishes", async () => {
    const { flash } = await provisioned(["--discriminator", 1018]);
    await withAvahi(laptop.there, async (avahi) => {
      await withDevice(flash, ["--host", "10.1.0.1", "--advertise", "--window", 1], async (device) => {
        await device.seen("window-closed");
        let seen;
        for (let tries = 0; tries < 30 && !seen?.text.includes("CM=0"); tries++) {
          await sleep(500);
          [seen] = await avahi.browse("_xs-pake._udp");
        }
        const { name, address, text } = seen;
        assert.match(name, /^pake-[\da-f]{12}$/);
        assert.equal([address, text], [device.address, ["CM=0", "D=1018", "VP=65521+32768"]]);
      });
      await avahi.publish("Café <b> lamp", "_xs-pake._udp", 4321, "D=77", "CM=1");
      const [found, ...others] = (await json(["discover", "--seconds", 2])).devices;
      assert.equal([found.name, found.discriminator, found.windowOpen, others], ["Café <b> lamp", 77, true, []]);
      assert.ok(
        ["10.1.0.2:4321", "10.2.0.2:4321"].every((each) => found.addresses.includes(each)),
        found.addresses,
      );
    });
  });

  test("devices on two networks are told apart by their codes, and one that also fits loses one attempt", async () => {
    const images = [0x3a0, 0x3b0, 0x700].map((discriminator) => provisioned(["--discriminator", discriminator]));
    const [a, b, silent] = await Promise.all(images);
    const node = ["--target", "node"];
    await withDevice(a.flash, ["--host", "10.1.0.1", "--advertise", ...node], (first) =>
      withDevice(b.flash, ["--host", "10.2.0.1", "--advertise"], (second) =>
        withDevice(silent.flash, ["--host", "10.1.0.1", ...node], async () => {
          assert.equal(brief(await discover()), [
            [first.address, 0x3a0, true],
            [second.address, 0x3b0, true],
          ]);
          const failures = () => first.events.filter(({ event }) => event === "handshake-failed").length;
          const byQr = await jsonOnLaptop("commission", "--code", b.qrCode);
          assert.equal([byQr.address, failures()], [second.address, 0]);
          const byManualCode = await jsonOnLaptop("commission", "--code", b.manualCode, "--message", "found");
          assert.match(byManualCode.stderr, /2 devices fit this code/);
          assert.equal([byManualCode.address, failures()], [second.address, 1]);
          assert.is((await second.seen("message"))[0].text, "found");
          const { status, stderr } = await onLaptop("commission", "--code", silent.manualCode);
          assert.is(status, 4);
          assert.match(stderr, /no device that fits the code .* only 2 others.* check that .*5353/);
        }),
      ),
    );
  });

  test("an owner finds its device on a new address, with the window closed", async () => {
    const { flash, manualCode } = await provisioned();
    await withDevice(flash, ["--host", "10.1.0.1", "--advertise"], () =>
      jsonOnLaptop("commission", "--code", manualCode, "--save", "lamp"),
    );
    await withDevice(flash, ["--host", "0.0.0.0", "--advertise", "--window", 1], async (device) => {
      ip("address flush dev cable2 scope global");
      ip("address add 10.2.0.77/24 dev cable2");
      ip("address flush dev cable1 scope global");
      await device.seen("window-closed");
      await sleep(1100);
      try {
        const { address } = await jsonOnLaptop("connect", "lamp", "--message", "again");
        assert.is(address, `10.2.0.77:${device.port}`);
        assert.is((await device.seen("message"))[0].text, "again");
        const { status, stderr } = await onLaptop("commission", "--code", manualCode);
        assert.equal([status, /window closed/.test(stderr)], [5, true], stderr);
      } finally {
        ip("address add 10.1.0.1/24 dev cable1");
        ip("address add 10.2.0.1/24 dev cable2");
      }
    });
  });

  if (hasIpv6())
    test("a device with only a link-local IPv6 address is found and commissioned", async () => {
      const { flash, qrCode } = await provisioned();
      await withDevice(flash, ["--host", "fe80::2:1%cable2", "--advertise"], async (device) => {
        const { address } = await jsonOnLaptop("commission", "--code", qrCode);
        assert.is(address, `[fe80::2:1%cable2]:${device.port}`);
      });
    });

  test("malformed, oversized and flooding answers are passed over, and a name stays text", async () => {
    const random = seeded("junk");
    const good = encode(records("\x1b[2Jreal", { address: "10.2.0.9" }));
    const loop = Buffer.from("000084000000000100000000c00c000c0001000000780002c00c", "hex");
    const padding = { name: "x.local", type: "TXT", data: Array(36).fill("x".repeat(255)) };
    const bad = [loop, good.subarray(0, 70), random.bytes(300), Buffer.alloc(0), encode([...records("big"), padding])];
    const flood = [...Array(100).fill(encode([])), encode(records("past the rate"))];
    const senders = [
      ["10.1.0.1", flood],
      ["10.2.0.1", [...bad, good]],
      ["10.2.0.1", [encode(records("wrong port"))], 5354],
    ];
    const { status, stdout, stderr } = await withSenders(senders, () => onLaptop("discover", "--seconds", 2));
    assert.is(status, 0, stderr);
    assert.match(stdout, /^Address.*\n10\.2\.0\.9:5540 +1234 +open +- +\\u001b\[2Jreal\n$/);
  });

  test("more than 8 devices that fit are not tried", async () => {
    const { manualCode } = await provisioned(["--discriminator", 1234]);
    const many = Array.from({ length: 9 }, (_, i) => encode(records(`n${i}`, { address: `10.1.0.${10 + i}` })));
    const { status, stderr } = await withSenders([["10.1.0.1", many]], () =>
      onLaptop("commission", "--code", manualCode),
    );
    assert.equal([status, /9 devices fit, and at most 8/.test(stderr)], [2, true], stderr);
  });

  test("--advertise names what it cannot do, and finding nothing says what to check", async () => {
    const { flash } = await provisioned();
    await fails(["device", "--flash", flash, "--advertise", "--link", "ble"], 2, /needs --link udp/);
    await fails(["device", "--flash", flash, "--advertise", "--host", "10.9.9.9"], 2, /cannot advertise on 10.9.9.9/);
    assert.match((await onLaptop("discover", "--seconds", 1)).stdout, /No device was found. Check/);
  });
});
