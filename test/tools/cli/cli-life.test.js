// A device's later life on the command line: sharing it, leaving it, selling it, and a password at a prompt.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { acceptOwners, becomeOwner, commission, Device, encodeOwnerKey, joinWifi } from "xs-pake";
import { KeyStore, provision, serveWifi } from "xs-pake";
import { connectUdp, listenUdp, MemoryFlash, nodeHost as host } from "xs-pake/node";
import { pretendWifi } from "../../../dist/hosts/simulator/pretend-wifi.js";
import { VERIFIER_KEY, WIFI_KEY } from "../../../dist/modules/device/slots.js";
import { shellWord } from "../../../dist/tools/io/terminal.js";
import { BIN, cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, needs, needsFile, scratch } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

const PASSCODE = 20202021;
const CODE = ["--code", PASSCODE];
const [HOME, PASSWORD] = ["Pretend Home", "pretend-password"];
const JOIN = ["--ssid", HOME, "--wifi-password", PASSWORD];

/** A user with no saved keys. It is also the options for running a command as that user. */
function newUser() {
  const home = scratch();
  const folder = join(home, "keys");
  mkdirSync(folder, { mode: 0o700 });
  const key = (name) => join(folder, `${name}.json`);
  return { env: { ...process.env, XS_PAKE_HOME: home }, key, names: () => readdirSync(folder) };
}

/** A device in this process. While `lamp.isMute(lamp)` holds, what it sends is lost. */
async function withLamp(use, flash = new MemoryFlash()) {
  const keys = new KeyStore(host, flash);
  if (!keys.log.has(VERIFIER_KEY)) provision(keys, { passcode: PASSCODE });
  const udp = await listenUdp("127.0.0.1", 0);
  const lamp = { flash, address: `127.0.0.1:${udp.port}`, events: [], isMute: () => false };
  lamp.device = new Device({
    host,
    flash,
    link: { ...udp, send: (bytes, peer) => lamp.isMute() || udp.send(bytes, peer) },
    services: [acceptOwners(), serveWifi(pretendWifi(host.clock, 1))],
    onEvent: ({ event }) => void lamp.events.push(event),
  });
  lamp.hasNetwork = () => lamp.device.keys.log.has(WIFI_KEY);
  lamp.names = () => lamp.device.owners.map(({ name }) => name);
  /** Makes an owner without the command line, and saves its key as "lamp" for a new user. */
  lamp.own = async (name, { online = false } = {}) => {
    const user = newUser();
    const session = await commission({ host, link: await connectUdp(lamp.address), code: PASSCODE });
    const save = (key) => writeFileSync(user.key("lamp"), encodeOwnerKey(key), { mode: 0o600 });
    await becomeOwner(session, { name, save });
    if (online) await joinWifi(session, HOME, PASSWORD);
    session.close();
    return user;
  };
  lamp.connect = (...args) => ["connect", "lamp", lamp.address, ...args];
  lamp.commission = (...args) => ["commission", lamp.address, ...CODE, ...args];
  lamp.device.openWindow();
  try {
    await use(lamp);
  } finally {
    lamp.device.close();
  }
}

describe("an owner", (test) => {
  test("has the device show itself, and renames itself there and in its key", () =>
    withLamp(async (lamp) => {
      const user = await lamp.own("old");
      const before = { ...JSON.parse(readFileSync(user.key("lamp"))), note: "another program's" };
      writeFileSync(user.key("lamp"), JSON.stringify(before));
      const name = "--Zoë’s 📱";
      const { identified, owner } = await json(lamp.connect("--rename", name, "--identify"), user);
      assert.equal([identified, owner, lamp.names()], [true, { id: 1, name }, [name]]);
      assert.ok(lamp.events.includes("identify"));
      assert.equal(JSON.parse(readFileSync(user.key("lamp"))), { ...before, name });
      assert.equal([user.names(), statSync(user.key("lamp")).mode & 0o777], [["lamp.json"], 0o600]);
      assert.equal((await json(lamp.connect(), user)).owner, owner);
    }));

  test("is stopped from asking for what cannot go together", () =>
    withLamp(async (lamp) => {
      const user = await lamp.own("anna");
      await fails(lamp.connect("--reset", ...JOIN), 2, /--reset makes the device forget.*leave out --ssid/, user);
      await fails(lamp.connect("--leave", "--invite"), 2, /give --leave after the other has come in/, user);
      await fails(lamp.connect("--rename", "é".repeat(17)), 2, /--rename.*32/, user);
      assert.is(lamp.events.filter((event) => event === "session-opened").length, 1);
    }));

  test("invites with the whole command, which makes the guest an owner", () =>
    withLamp(async (lamp) => {
      const { stdout } = await cli(lamp.connect("--invite"), await lamp.own("anna"));
      await fails(lamp.commission(), 3, /invitation is open/);
      const flags = /guest runs: xs-pake commission (.*)/.exec(stdout)[1].split(" ");
      assert.is(flags[0], lamp.address);
      const { owner, otherOwners } = await json(["commission", ...flags], newUser());
      assert.equal([owner.id, otherOwners, lamp.device.owners.length], [2, [{ id: 1, name: "anna" }], 2]);
    }));

  test("that leaves frees its place, and is told who stays", () =>
    withLamp(async (lamp) => {
      await lamp.own("anna");
      const ben = await lamp.own("ben");
      const { revoked, deleted, remains } = await json(lamp.connect("--leave"), ben);
      assert.equal([revoked, deleted, remains], [[2], "lamp", { owners: [{ id: 1, name: "anna" }] }]);
      assert.equal([ben.names(), lamp.names()], [[], ["anna"]]);
    }));

  test("that only deletes its key is told what stays, and how to remove it", () =>
    withLamp(async (lamp) => {
      const { stdout } = await cli(["keys", "--delete", "lamp"], await lamp.own("anna"));
      assert.match(stdout, /keeps its Wi-Fi network[^]*owner 1 "anna"[^]*--revoke ID[^]*--forget-wifi/);
    }));

  test("that finds the device full is told whose place it can take", () =>
    withLamp(async (lamp) => {
      for (let i = 0; i < 8; i++) await lamp.own("Chrome");
      const user = newUser();
      await fails(
        lamp.commission("--save", "lamp"),
        1,
        /owners are 1 "Chrome", 2 .* 8 "Chrome".*add --revoke ID/,
        user,
      );
      assert.equal(user.names(), []);
      const { owner, otherOwners } = await json(lamp.commission("--save", "lamp", "--revoke", 3), user);
      assert.equal([owner.id, otherOwners.map(({ id }) => id)], [9, [1, 2, 4, 5, 6, 7, 8]]);
    }));
});

describe("a sale", (test) => {
  test("the last owner to go is told that the network stays, and how to reset", () =>
    withLamp(async (lamp) => {
      const seller = await lamp.own("seller", { online: true });
      const { stdout } = await cli(lamp.connect("--revoke", 1), seller);
      assert.match(stdout, /keeps the Wi-Fi network Pretend Home, with its password[^]*reset it[^]*--reset/);
      assert.equal([lamp.names(), lamp.hasNetwork(), seller.names()], [[], true, ["lamp.json"]]);
    }));

  test("a buyer is told who else has access, with or without --save", () =>
    withLamp(async (lamp) => {
      await lamp.own('seller", 2 "\x1b[2J');
      const told = /access[^:]*: 1 "seller\\", 2 \\"\\u001b\[2J"\./;
      assert.match((await cli(lamp.commission(...JOIN))).stdout, told);
      assert.match((await cli(lamp.commission("--save", "lamp"), newUser())).stdout, told);
    }));

  test("a reset whose answer is lost keeps the key", () =>
    withLamp(async (lamp) => {
      const user = await lamp.own("seller");
      let lost = 0;
      // The session's end gets through.
      lamp.isMute = () => !lamp.device.owners.length && !lost++;
      const { stdout, stderr } = await fails(lamp.connect("--reset", "--json"), 1, /key is kept/, user);
      const { reset, failed } = JSON.parse(stdout);
      assert.equal([reset, failed, user.names(), lamp.names()], [undefined, "--reset", ["lamp.json"], []]);
      // That the device is not found would not show that it was reset.
      const [, check] = /run xs-pake (.*): if the device does not know this owner/.exec(stderr);
      await fails(check.split(" "), 3, /does not know this owner/, user);
    }));
});

describe("a key", (test) => {
  test("is the one owner after a lost answer and a second set-up", () =>
    withLamp(async (lamp) => {
      const user = newUser();
      let lost = 0;
      lamp.isMute = () => {
        if (!lamp.device.owners.length || lost++) return false;
        setImmediate(() => lamp.device.parts.gate.endAll(new Error("the link broke")));
        return true;
      };
      await fails(lamp.commission("--save", "lamp"), 1, /key is kept/, user);
      await fails(lamp.commission("--save", "lamp"), 2, /never replaced.*connect lamp/, user);
      const { owners } = await json(lamp.connect("--owners"), user);
      assert.equal([owners.length, owners[0].self], [1, true]);
    }));

  test("is untouched by a second device that offers its device's id", () =>
    withLamp(async (lamp) => {
      const user = await lamp.own("anna");
      const text = readFileSync(user.key("lamp"), "utf8");
      const copy = new MemoryFlash(lamp.flash.image.slice());
      await withLamp(async (twin) => {
        twin.device.revokeOwner(1);
        await fails(twin.connect("--reset"), 3, /key is kept/, user);
        assert.equal((await json(twin.commission("--save", "twin"), user)).otherOwners, []);
        assert.is(JSON.parse(readFileSync(user.key("twin"))).deviceId, JSON.parse(text).deviceId);
        await json(["connect", "twin", twin.address, "--reset"], user);
      }, copy);
      assert.equal([user.names(), readFileSync(user.key("lamp"), "utf8")], [["lamp.json"], text]);
    }));
});

describe("an answer from a pipe", (test) => {
  test("that is no code ends the command, though the pipe stays open", async () => {
    const child = spawn(process.execPath, [BIN, "commission", "127.0.0.1"], { timeout: 60_000 });
    child.stdin.write("no code\n");
    const [status] = await once(child, "exit");
    child.stdin.destroy();
    assert.is(status, 2);
  });

  test("that is a Wi-Fi password follows the code, as Windows saves it too, and is checked before anything is sent", () =>
    withLamp(async (lamp) => {
      const args = ["commission", lamp.address, "--ssid", HOME, "--wifi-password", "-"];
      await fails(args, 2, /no Wi-Fi password was entered/, { input: `${PASSCODE}\n` });
      await fails(args, 2, /password/, { input: `${PASSCODE}\nshort\n` });
      assert.not.ok(lamp.events.includes("handshake-started"));
      assert.is((await json(args, { input: `\ufeff${PASSCODE}\r\n${PASSWORD}\r\n` })).wifiOutcome, "connected");
    }));
});

/** Runs a command on a terminal, and types the answer once the question shows. Gives all that was shown. */
async function onTerminal(args, question, answer, { env } = {}) {
  const command = [process.execPath, BIN, ...args].map((word) => shellWord(String(word))).join(" ");
  const child = spawn("script", ["-qec", `exec ${command}`, "/dev/null"], { env, timeout: 120_000 });
  let shown = "";
  child.stdout.on("data", (chunk) => {
    const wasAsked = question.test(shown);
    shown += chunk;
    if (!wasAsked && question.test(shown)) child.stdin.write(answer);
  });
  const [status] = await once(child, "close");
  assert.match(shown, question);
  return { status, shown };
}

describe(
  "on a terminal",
  () => needsFile("/usr/bin/script", "bsdutils"),
  () => (process.platform === "linux" ? undefined : "needs util-linux's script"),
  (test) => {
    test("a network that needs a password has it asked for, unseen, and Ctrl-C leaves the question", () =>
      withLamp(async (lamp) => {
        const stopped = await onTerminal(lamp.commission("--ssid", HOME), /password for/, "\x03");
        assert.equal([stopped.status, lamp.hasNetwork()], [130, false]);
        for (const ssid of [HOME, "Pretend Hidden"]) {
          const { status, shown } = await onTerminal(lamp.commission("--ssid", ssid), /password for/, `${PASSWORD}\r`);
          assert.equal([status, shown.includes(`joined ${ssid}`), shown.includes(PASSWORD)], [0, true, false]);
        }
      }));

    test("the password is asked for before the old network is forgotten, as the device then leaves", () =>
      withLamp(async (lamp) => {
        const user = await lamp.own("anna", { online: true });
        const move = lamp.connect("--forget-wifi", "--ssid", "Pretend Hidden");
        const stopped = await onTerminal(move, /password for/, "\x03", user);
        assert.equal([stopped.status, lamp.hasNetwork()], [130, true]);
        const { status, shown } = await onTerminal(move, /password for/, `${PASSWORD}\r`, user);
        assert.equal([status, shown.match(/password for/g).length], [0, 1]);
        assert.match(shown, /forgot its network[^]*joined Pretend Hidden/);
        const open = await onTerminal(lamp.connect("--forget-wifi", "--ssid", "Pretend Open"), /joined/, "", user);
        assert.equal([open.status, open.shown.includes("password for")], [0, false]);
      }));

    for (const [answer, isReset] of [
      ["y\r", true],
      ["\r", false],
    ])
      test(`--leave offers a reset first, which is ${isReset ? "taken" : "declined"}`, () =>
        withLamp(async (lamp) => {
          const user = await lamp.own("seller", { online: true });
          const { status } = await onTerminal(
            lamp.connect("--leave"),
            /Pretend Home[^]*Reset it instead/,
            answer,
            user,
          );
          assert.equal([status, user.names(), lamp.names(), lamp.hasNetwork()], [0, [], [], !isReset]);
        }));
  },
);

describe("the XS device, over its pretend network", needs.compiler, (test) =>
  test("reports a wrong password, forgets its network, and is reset", async () => {
    const { flash } = await provisioned(["--passcode", PASSCODE]);
    const user = newUser();
    await withDevice(flash, [], async (device) => {
      const connect = (...args) => ["connect", "lamp", device.address, ...args];
      const first = ["commission", device.address, ...CODE, "--save", "lamp", ...JOIN];
      assert.equal((await json(first, user)).otherOwners, []);
      await fails(connect("--ssid", "Pretend Hidden", "--wifi-password", "wrong-password"), 1, /password/, user);
      assert.equal((await json(connect("--forget-wifi"), user)).wifi, {});
      assert.is((await json(connect(...JOIN), user)).wifiOutcome, "connected");
      const { reset, deleted } = await json(connect("--identify", "--reset"), user);
      assert.equal([reset, deleted, user.names()], [true, "lamp", []]);
      await device.seen("identify");
      await device.seen("owner-forgotten");
    });
    const { keys } = await json(["slots", "--flash", flash]);
    assert.not.ok(keys.some(({ id }) => id === WIFI_KEY));
  }),
);

describe("the release 742201f", needsRelease, (test) => {
  const old = () => ({ bin: join(releasedRoot("742201f"), "bin/xs-pake.js") });

  test("its device says what it lacks, and its owner keeps the key until it leaves", async () => {
    const { flash } = await provisioned(["--passcode", PASSCODE]);
    const user = newUser();
    async function use({ address }) {
      const connect = (...args) => ["connect", "lamp", address, ...args];
      assert.equal((await json(["commission", address, ...CODE, "--save", "lamp", ...JOIN], user)).otherOwners, []);
      await fails(connect("--reset"), 1, /only with its button: its firmware is older[^]*key is kept\.\n$/, user);
      await fails(connect("--rename", "new"), 1, /cannot rename an owner: its firmware is older/, user);
      await fails(connect("--identify"), 1, /cannot show itself: its firmware is older/, user);
      assert.equal((await json(connect("--leave"), user)).remains, { ssid: HOME, owners: [] });
      assert.not.ok(existsSync(user.key("lamp")));
    }
    await withDevice(flash, ["--target", "node"], use, old());
  });

  test("its command line shares a renamed key with this one, over simulated Bluetooth", async () =>
    withDevice(
      (await provisioned(["--passcode", PASSCODE])).flash,
      ["--target", "node", "--link", "ble"],
      async (device) => {
        const [user, address] = [newUser(), `ble-sim://${device.address}`];
        await json(["commission", address, ...CODE, "--save", "lamp"], { ...user, ...old() });
        await json(["connect", "lamp", address, "--rename", "new"], user);
        const { owner, owners } = await json(["connect", "lamp", address, "--owners"], { ...user, ...old() });
        assert.equal([owner, owners], [{ id: 1, name: "new" }, [{ id: 1, name: "new", self: true }]]);
      },
    ));
});
