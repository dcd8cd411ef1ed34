import { createSocket } from "node:dgram";
import { once } from "node:events";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { acceptOwners, Device, KeyStore, PakeError, provision } from "xs-pake";
import { listenUdp, MemoryFlash, nodeHost as host } from "xs-pake/node";
import { OwnerEndpoint } from "../../../dist/modules/services/owners/messages.js";
import { keyPath } from "../../../dist/tools/commissioner/saved-keys.js";
import { cli, fails, json, provisioned, ROOT, withDevice } from "../../support/cli.js";
import { describe, scratch, throws } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

const CODE = ["--code", 20202021];
const FIXTURE = join(ROOT, "test/fixtures/owner-key-1");

/** A user with no saved keys. It is also the options for running a command as that user. */
function newUser() {
  const home = join(scratch(), "home");
  const folder = join(home, "keys");
  return { env: { ...process.env, XS_PAKE_HOME: home }, home, folder, key: (name) => join(folder, `${name}.json`) };
}

function userWith(name, content) {
  const user = newUser();
  mkdirSync(user.folder, { recursive: true });
  writeFileSync(user.key(name), content, { mode: 0o600 });
  return user;
}

/** A device in this process. `onAdd` stands in for its storing of an owner, and is given the real thing. */
async function withOwnable(use, onAdd = (add) => add(), onEvent = () => {}) {
  const flash = new MemoryFlash();
  provision(new KeyStore(host, flash), { passcode: 20202021 });
  const link = await listenUdp("127.0.0.1", 0);
  const owners = acceptOwners();
  function service(...args) {
    const { endpoints } = owners(...args);
    const add = endpoints[OwnerEndpoint.ADD];
    return { endpoints: { ...endpoints, [OwnerEndpoint.ADD]: (request) => onAdd(() => add(request), device) } };
  }
  const endpoints = { who: (_, caller) => Buffer.from(caller.owner?.name ?? "nobody") };
  const device = new Device({ host, flash, link, endpoints, onEvent, services: [Object.assign(service, owners)] });
  device.openWindow();
  try {
    await use(`127.0.0.1:${link.port}`, device);
  } finally {
    device.close();
  }
}

/** Runs commands against a socket that must hear nothing. */
async function sendsNothing(use) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  let packets = 0;
  socket.on("message", () => packets++);
  await use(`127.0.0.1:${socket.address().port}`).finally(() => socket.close());
  assert.is(packets, 0);
}

describe("an owner on the command line", (test) => {
  test("comes back with the window closed, invites another, and revokes", () =>
    withOwnable(async (address, device) => {
      const [anna, ben] = [newUser(), newUser()];
      const { owner, saved } = await json(["commission", address, ...CODE, "--save", "Lampe é"], anna);
      assert.equal([owner.id, saved], [1, { name: "Lampe é", path: anna.key("Lampe é") }]);
      assert.match(owner.name, /^Lampe é@/);
      assert.equal(
        [anna.home, anna.folder, saved.path].map((path) => statSync(path).mode & 0o777),
        [0o700, 0o700, 0o600],
      );
      assert.equal(readdirSync(anna.folder), ["Lampe é.json"]);
      device.closeWindow();

      const asAnna = ["connect", "Lampe e\u0301", address];
      const { call, manualCode, qrCode } = await json([...asAnna, "--call", "who", "--invite"], anna);
      assert.equal([call.text, qrCode.slice(0, 3)], [owner.name, "MT:"]);
      const hostile = "Ben\x1b[2J\n\u202e";
      await json(["commission", address, "--code", manualCode, "--save", "lamp", "--owner-name", hostile], ben);
      const { stdout } = await cli(["connect", "lamp", address, "--owners"], ben);
      assert.match(stdout, /\n1 +Lampe é@.*\n2 +yes +Ben\\u001b\[2J\\u000a\\u202e\n$/);

      const { owners, revoked } = await json([...asAnna, "--revoke", 1, "--owners", "--revoke", 2], anna);
      assert.equal([owners, revoked, device.owners], [[{ ...owner, self: true }], [2, 1], []]);
      const { stderr } = await fails(asAnna, 3, /does not know this owner/, anna);
      assert.match(stderr, "keys --delete 'Lampe e\u0301'");
      assert.ok(existsSync(saved.path));
    }));

  test("has its key on the disk before the device stores it, and keeps it if the answer is lost", () => {
    const user = newUser();
    let onDisk;
    return withOwnable(
      async (address, device) => {
        await fails(["commission", address, ...CODE, "--save", "lamp"], 4, /key is kept.*connect lamp/, user);
        assert.equal([onDisk.id, device.owners.length], [1, 1]);
        assert.is(JSON.parse(readFileSync(user.key("lamp"))).secret, onDisk.secret);
      },
      (add, device) => {
        onDisk = JSON.parse(readFileSync(user.key("lamp")));
        add();
        device.close();
      },
    );
  });

  test("is not stored if its key cannot be saved, and leaves no key if the device refuses", () => {
    const user = newUser();
    let isRacing = false;
    return withOwnable(
      async (address, device) => {
        const args = ["commission", address, ...CODE, "--save", "lamp"];
        await fails(args, 1, /no room\nNo key was saved/, user);
        assert.equal(readdirSync(user.folder), []);

        // Another command takes the name after the checks.
        isRacing = true;
        await fails(args, 2, /lamp.json: a file is in the way/, user);
        assert.equal([readFileSync(user.key("lamp"), "utf8"), device.owners], ["the other's", []]);
      },
      () => {
        throw new PakeError("INSUFFICIENT_STORAGE", "no room");
      },
      ({ event }) => isRacing && event === "session-opened" && writeFileSync(user.key("lamp"), "the other's"),
    );
  });
});

describe("a saved key", (test) => {
  const text = readFileSync(join(FIXTURE, "key.json"), "utf8");
  const { secret, deviceId } = JSON.parse(text);

  test("of version 1 opens its device, also as Windows saves it, and is listed and deleted", async () => {
    const flash = join(scratch(), "device.flash");
    copyFileSync(join(FIXTURE, "device.img"), flash);
    const user = userWith("lamp", Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"));
    await withDevice(flash, ["--target", "node", "--link", "ble"], async ({ address }) => {
      const { owner, wifi } = await json(["connect", "lamp", `ble-sim://${address}`, "--ssid", "Pretend Open"], user);
      assert.equal([owner, wifi.ssid], [{ id: 2, name: "Zoë’s laptop" }, "Pretend Open"]);
    });
    chmodSync(user.key("lamp"), 0o644);
    chmodSync(user.folder, 0o755);
    const { stdout, stderr } = await cli(["keys", "--json"], user);
    assert.equal(JSON.parse(stdout).keys[0].deviceId, deviceId);
    assert.not.match(stdout, secret.slice(0, 8));
    assert.match(stderr, /Other users can read .*chmod 600/);
    await json(["keys", "--delete", "lamp"], user);
    assert.equal(readdirSync(user.folder), []);
  });

  test("that is corrupt, or there already, is named and left alone", () =>
    sendsNothing(async (address) => {
      const [connect, save] = [
        ["connect", "lamp", address],
        ["commission", address, ...CODE, "--save", "lamp"],
      ];
      for (const [content, args, cause] of [
        [text.slice(0, -30), connect, /lamp.json: the owner key is corrupt: it is not JSON/],
        [text.replace(secret, `0${secret.slice(1)}`), connect, /lamp.json: .*check does not match.*left as it is/],
        [text.replace('"version": 1', '"version": 2'), connect, /lamp.json: .*update xs-pake/],
        ["", save, /lamp.json: the owner key is corrupt/],
        ["{}", ["keys"], /lamp.json: the owner key is corrupt/],
        [text, save, /saved as "lamp" already.*connect lamp/],
        [text, connect.with(1, "lmap"), /did you mean "lamp"/],
      ]) {
        const user = userWith("lamp", content);
        assert.not.match((await fails(args, 2, cause, user)).stderr, secret.slice(8, 16));
        assert.equal([readdirSync(user.folder), readFileSync(user.key("lamp"), "utf8")], [["lamp.json"], content]);
      }
    }));

  test("has a name that is never a path, and a folder that is checked first", () =>
    sendsNothing(async (address) => {
      for (const name of ["", ".", "..", "../a", "/a", "a\\b", "C:a", ".a", "NUL", "a\0", "a\n", "-a", "é".repeat(33)])
        throws(() => keyPath(name), "INVALID_ARGUMENT", /not a path/);
      const user = newUser();
      await fails(["commission", address, ...CODE, "--save", "../lamp"], 2, /not a path/, user);
      await fails(["connect", address], 2, /not a path or an address/, user);
      assert.not.ok(existsSync(user.home));
      writeFileSync(user.home, "");
      await fails(["commission", address, ...CODE, "--save", "lamp"], 2, /XS_PAKE_HOME moves: .*no folder/, user);
    }));
});

describe("a released device", needsRelease, (test) =>
  test("cannot have owners, and --save says so", async () => {
    const old = { bin: join(releasedRoot(), "bin/xs-pake.js") };
    const { flash } = await provisioned(["--passcode", 20202021], old);
    const user = newUser();
    async function use({ address }) {
      const args = ["commission", address, ...CODE, "--save", "lamp", "--message", "Hi", "--json"];
      const { stdout } = await fails(args, 1, /cannot have owners: its firmware is older[^]*Leave out --save/, user);
      const { paired, error, skipped } = JSON.parse(stdout);
      assert.equal([paired, error.code, skipped, existsSync(user.home)], [true, "NOT_SUPPORTED", ["--message"], false]);
      await fails(
        ["connect", "a", address],
        3,
        /does not know/,
        userWith("a", readFileSync(join(FIXTURE, "key.json"))),
      );
    }
    await withDevice(flash, ["--target", "node"], use, old);
  }),
);
