// The rules of RFC 6762, and a computer with many interfaces. It all runs in network namespaces of this test's own.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import dns from "dns-packet";
import * as assert from "uvu/assert";
import { openAdvertiser } from "../../../dist/hosts/node/advertise.js";
import { DnsRecords, SERVICE } from "../../../dist/hosts/node/dns-records.js";
import { BIN, provisioned, runCommand, withDevice } from "../../support/cli.js";
import { describe, scratch } from "../../support/harness.js";
import { addComputer, enterNamespace, hasIpv6, ip, needsNamespaces } from "../../support/namespaces.js";

enterNamespace();

const GROUP = "224.0.0.251";

function recordsOf(name, addresses, { port = 5540, text = ["D=1234", "CM=1"], flush = true } = {}) {
  const [instance, target] = [`${name}.${SERVICE}`, `${name}.local`];
  return [
    { name: SERVICE, type: "PTR", ttl: 120, data: instance },
    { name: instance, type: "SRV", ttl: 120, data: { target, port } },
    { name: instance, type: "TXT", ttl: 120, data: text },
    ...addresses.map((data) => ({ name: target, type: data.includes(":") ? "AAAA" : "A", ttl: 120, flush, data })),
  ];
}
const response = (answers, flags = 0) => dns.encode({ type: "response", flags, answers });

describe("a querier's cache", (test) => {
  function cache() {
    const clock = { time: 0 };
    const local = [1, 2].map((n) => ({ name: `eth${n}`, cidr: `10.${n}.0.2/24` }));
    const records = new DnsRecords(local, () => clock.time);
    const hear = (sender, ...args) => records.add(dns.decode(response(recordsOf("a", ...args))), sender);
    const hosts = () => records.devices()[0].addresses.map((each) => each.replace(":5540", ""));
    return { clock, records, hear, hosts };
  }

  test("a cache flush ends, a second later, the older addresses of that family and link", () => {
    const { clock, hear, hosts } = cache();
    hear("10.1.0.9", ["10.1.0.9", "fd00::9"]);
    hear("10.2.0.9", ["10.2.0.9"]);
    clock.time = 1001;
    hear("10.1.0.7", ["10.1.0.7"]);
    clock.time = 2000;
    hear("10.1.0.7", ["10.1.0.8"]);
    assert.ok(hosts().includes("10.1.0.9"));
    clock.time = 9000;
    assert.equal(hosts(), ["10.1.0.7", "10.2.0.9", "10.1.0.8", "[fd00::9]"]);
  });

  test("without the bit, or if it is announced again, an address stays", () => {
    const { clock, hear, hosts } = cache();
    hear("10.1.0.9", ["10.1.0.9"]);
    clock.time = 2000;
    hear("10.1.0.9", ["10.1.0.7"], { flush: false });
    clock.time = 4000;
    assert.equal(hosts(), ["10.1.0.9", "10.1.0.7"]);
    hear("10.1.0.9", ["10.1.0.7", "10.1.0.9"]);
    clock.time = 6000;
    assert.equal(hosts(), ["10.1.0.9", "10.1.0.7"]);
  });

  test("an answer is known on its own link, for half its lifetime", () => {
    const { clock, records, hear } = cache();
    hear("10.1.0.9", ["10.1.0.9"]);
    clock.time = 60_000;
    assert.equal([records.known("eth1").map(({ ttl }) => ttl), records.known("eth2")], [[60], []]);
    clock.time = 60_001;
    assert.equal(records.known("eth1"), []);
  });

  test("the address that answered comes before one that was only named", () => {
    const { hear, hosts } = cache();
    hear("fe80::9%eth1", ["10.1.0.9", "fe80::9"]);
    assert.equal(hosts(), ["[fe80::9%eth1]", "10.1.0.9"]);
  });
});

describe("multicast DNS", needsNamespaces, (test) => {
  let laptop;
  const ipOnLaptop = async (command) =>
    assert.is((await runCommand(...laptop.there("ip", ...command.split(" ")))).status, 0);
  test.before(async () => {
    laptop = await addComputer(1);
    // An address beyond the laptop's link, to which it has a route.
    ip("address add 10.9.0.1/32 dev cable1");
    await ipOnLaptop("route add 10.9.0.0/24 via 10.1.0.1");
  });
  test.after(() => laptop.close());

  async function on(computer, args, env) {
    const { status, stdout, stderr } = await runCommand(...computer.there(process.execPath, BIN, ...args, "--json"), {
      env: { ...process.env, ...env },
    });
    assert.is(status, 0, stderr);
    return JSON.parse(stdout);
  }
  const namesOn = async (computer, env) =>
    (await on(computer, ["discover", "--seconds", 2], env)).devices.map(({ name }) => name).sort();

  /** Answers the laptop's first question with each [source, destination, packet]. `use` gets the questions. */
  async function answering(answers, use) {
    const sockets = [];
    async function bound(address) {
      const socket = createSocket({ type: "udp4", reuseAddr: true });
      sockets.push(socket);
      await once(socket.bind(5353, address), "listening");
      socket.setMulticastInterface("10.1.0.1");
      socket.setMulticastLoopback(false);
      return socket;
    }
    try {
      const ear = await bound(GROUP);
      ear.addMembership(GROUP, "10.1.0.1");
      const queries = [];
      ear.on("message", (bytes) => queries.push(dns.decode(bytes)));
      for (const [source, destination, packet] of answers) {
        const mouth = await bound(source);
        ear.once("message", () => mouth.send(packet, 5353, destination));
      }
      return await use(queries);
    } finally {
      for (const socket of sockets) socket.close();
    }
  }

  const named = (name, flags) => response(recordsOf(name, ["10.1.0.9"]), flags);
  const ANSWERS = [
    ["10.1.0.1", GROUP, named("multicast")],
    ["10.9.0.1", GROUP, named("other-subnet")],
    ["10.1.0.1", "10.1.0.2", named("unicast")],
    ["10.9.0.1", "10.1.0.2", named("routed")],
    ["10.1.0.1", GROUP, named("rcode", 3)],
    ["10.1.0.1", GROUP, named("opcode", 5 << 11)],
    ["10.1.0.1", GROUP, response(recordsOf("class", ["10.1.0.9"]).map((each) => ({ ...each, class: "CH" })))],
  ];

  test("only plain answers to the group count, and the next question lists them as known", () =>
    answering(ANSWERS, async (queries) => {
      assert.equal(await namesOn(laptop), ["multicast", "other-subnet"]);
      assert.equal(
        queries.map(({ answers }) => answers.map(({ data }) => data)),
        [[], [`multicast.${SERVICE}`]],
      );
    }));

  test("where a socket cannot be bound to the group, as on Windows, only senders on the link count", () => {
    const hook = join(scratch(), "hook.cjs");
    writeFileSync(
      hook,
      `const { prototype } = require("node:dgram").Socket;
       const { bind } = prototype;
       prototype.bind = function (port, address) {
         return bind.call(this, port, /^224/.test(address) ? "192.0.2.1" : address);
       };`,
    );
    return answering(ANSWERS, async () =>
      assert.equal(await namesOn(laptop, { NODE_OPTIONS: `--require ${hook}` }), ["multicast", "unicast"]),
    );
  });

  if (hasIpv6())
    test("of a dead IPv4 address and a live link-local one, the one that answered is reported", async () => {
      const { flash, qrCode } = await provisioned(["--discriminator", 1234]);
      await withDevice(flash, ["--host", "fe80::1:1%cable1", "--target", "node"], ({ port }) =>
        answering(
          [["10.1.0.1", GROUP, response(recordsOf("a", ["10.1.0.99", "fe80::1:1"], { port }))]],
          async (queries) => {
            assert.is((await on(laptop, ["commission", "--code", qrCode])).address, `[fe80::1:1%cable1]:${port}`);
            assert.is(queries.length, 1, "a QR code's search ends before the question is repeated");
          },
        ),
      );
    });

  async function advertising(host, use) {
    const advertiser = await openAdvertiser(host);
    try {
      advertiser.announce({ discriminator: 77, vendorId: 0xfff1, productId: 1, window: 1 }, 5540);
      await use();
    } finally {
      await advertiser.close();
    }
  }

  /** Asks from that address and port, and gives the responses that come within the time. */
  async function ask(query, { from = "10.1.0.1", port = 0, to = GROUP, wait = 300 } = {}) {
    const socket = createSocket({ type: "udp4", reuseAddr: true });
    const heard = [];
    await once(socket.bind(port, port ? undefined : from), "listening");
    socket.on("message", (bytes) => heard.push(dns.decode(bytes)));
    socket.setMulticastInterface("10.1.0.1");
    socket.send(dns.encode(query), 5353, to);
    // In steps, so that a busy computer still gives the responder its turns.
    for (let left = wait; left > 0; left -= 10) await sleep(10);
    socket.close();
    return heard.filter(({ type }) => type === "response");
  }
  const questions = [{ name: SERVICE, type: "PTR" }];

  test("a plain resolver gets one unicast answer, with its id and question, short lifetimes and no flush bit", () =>
    advertising("10.1.0.1", async () => {
      for (const to of [GROUP, "10.1.0.1"]) {
        const [reply, ...more] = await ask({ id: 4660, questions }, { to });
        const records = [...reply.answers, ...reply.additionals];
        assert.equal([reply.id, reply.questions[0].name, reply.flag_aa, more], [4660, SERVICE, true, []]);
        assert.equal(
          records.map(({ type, ttl, flush }) => `${type} ${ttl} ${flush}`),
          ["PTR", "SRV", "TXT", "A"].map((type) => `${type} 10 false`),
        );
      }
      assert.equal(await ask({ questions }, { from: "127.0.0.1", to: "10.1.0.1" }), []);
      assert.equal(await ask({ questions: [{ name: SERVICE, type: "MX" }] }), []);
    }));

  test("a responder keeps back an answer that is known with half its lifetime left", () =>
    advertising("10.1.0.1", async () => {
      const [{ answers }] = await ask({ questions });
      // Until its announcements are over.
      await sleep(3000);
      const knowing = (ttl) => ask({ questions, answers: [{ ...answers[0], ttl }] }, { port: 5353, wait: 1200 });
      assert.equal([(await knowing(60)).length, (await knowing(59)).length], [0, 1]);
    }));

  test("a device is found behind 22 other interfaces, and answers there", async () => {
    ip("link delete cable1");
    const crowded = await addComputer(23);
    try {
      await advertising("10.23.0.1", async () => assert.is((await namesOn(crowded)).length, 1));
      await advertising("0.0.0.0", async () => {
        await sleep(2500);
        for (let n = 1; n <= 22; n++) await runCommand(...crowded.there("ip", "address", "flush", "dev", `cable${n}`));
        const [{ address }] = (await on(crowded, ["discover", "--seconds", 2])).devices;
        assert.is(address, "10.23.0.1:5540");
      });
    } finally {
      crowded.close();
    }
  });
});
