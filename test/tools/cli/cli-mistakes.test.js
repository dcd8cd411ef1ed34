import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as assert from "uvu/assert";
import { formatAddress, parseAddress } from "../../../dist/hosts/node/address.js";
import { BIN, cli, fails, json, provisioned, runCommand, withDevice } from "../../support/cli.js";
import { describe, hasIpv6, needs, scratch, throws } from "../../support/harness.js";

const CODE = ["--code", 20202021];

function needsNamespaces() {
  const { status } = spawnSync("unshare", ["-rmn", "sh", "-c", `mount -t tmpfs none ${scratch()} && ip link`]);
  return status === 0 ? undefined : "needs user namespaces, and ip: apt-get install util-linux iproute2";
}

/** Runs a shell script in which `xs` is the command, in a folder of its own. */
function shell(script, { isolated = false, cwd = scratch() } = {}) {
  const args = ["sh", "-c", `xs() { "$NODE" "$BIN" "$@"; }\n${script}`];
  const [program, ...rest] = isolated ? ["unshare", "-rmn", ...args] : args;
  return runCommand(program, rest, { cwd, env: { ...process.env, NODE: process.execPath, BIN } });
}

/** Presses Ctrl-C once standard error shows the pattern. */
async function interrupted(args, pattern) {
  const child = spawn(process.execPath, [BIN, ...args.map(String)]);
  const result = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (result.stdout += chunk));
  child.stderr.on("data", (chunk) => {
    result.stderr += chunk;
    if (!child.killed && pattern.test(result.stderr)) child.kill("SIGINT");
  });
  assert.is((await once(child, "close"))[1], "SIGINT", result.stderr);
  assert.match(result.stderr, /xs-pake: interrupted/);
  assert.not.match(result.stderr, /\n +at |session is closed|no code was/);
  return result;
}

async function withPairable(args, use) {
  const { flash } = await provisioned(["--passcode", 20202021, "--discriminator", 3840]);
  await withDevice(flash, ["--target", "node", ...args], (device) =>
    use(device, ["commission", device.address], flash),
  );
}

describe("flags", (test) => {
  test("that are mistyped or misplaced are named with the nearest one, and never with their value", async () => {
    const cases = [
      [["provision", "--flsh", "f"], "'--flsh'\nDid you mean --flash?"],
      [["provision", "-flash", "f"], "'-flash'\nDid you mean --flash?"],
      [["provision", "–flash", "f"], "Did you mean --flash?"],
      [["provision", "--flash", "f", "--pascode=20202021"], "Did you mean --passcode?"],
      [["provision", "--flash", "f", "--passcode20202021"], "Did you mean --passcode?"],
      [["commission", "h", "--password", "20202021"], "Did you mean --wifi-password?"],
      [["exchanger", "client", "-x20202021"], "'-x'\n--help lists"],
      [["provison"], "Did you mean provision?"],
      [["commission", "--save", "--code", "20202021"], "--save needs a value"],
      [["commission", "20202021"], "give a code with --code"],
      [["factory", "--out", "lot", "20202021"], "too many arguments for factory: a value follows its flag"],
    ];
    for (const [args, text] of cases) assert.not.match((await fails(args, 2, text)).stderr, /20202021|required/);
  });

  test("that are given twice are refused", async () => {
    const flash = join(scratch(), "f");
    await fails(["provision", "--flash", flash, "--passcode=5", "--passcode", 6], 2, /--passcode is given twice/);
    await fails(["exchanger", "client", "-p", 1, "-A", "127.0.0.1", "-ma", "-m", "b"], 2, /-m is given twice/);
    assert.not.ok(existsSync(flash));
  });
});

describe("a session's actions", (test) => {
  const [a, b, app] = ["a.txt", "b.txt", "app.js"].map((name) => join(scratch(), name));
  writeFileSync(a, "first");
  writeFileSync(b, "second");
  writeFileSync(app, "export default { endpoints: { echo: (data) => data, raw: () => Uint8Array.of(255, 0) } };");

  test("all arrive, and a run that partly succeeds says what was done", () => {
    const dir = scratch();
    return withPairable(["--dir", dir], async (device, commission) => {
      const sent = ["--file", a, "--message", "one", "--file", b, "--message", "--message"];
      const { files, file, messages } = await json([...commission, ...CODE, ...sent]);
      assert.equal([files.map(({ name }) => name), file.name, messages.length], [["a.txt", "b.txt"], "b.txt", 2]);
      assert.equal(
        readdirSync(dir).map((name) => readFileSync(join(dir, name), "utf8")),
        ["first", "second", "--message", "one"],
      );

      const wrong = ["--file", a, "--scan", "--ssid", "Pretend Home", "--wifi-password", "not-the-one"];
      const args = [...commission, ...CODE, ...wrong, "--new-passcode", 5];
      const { stdout, stderr } = await fails(args, 1, /password is wrong.*The network was not saved/);
      assert.match(stdout, /a.txt was delivered[^]*Pretend Open[^]*Failed: --ssid.\nNot tried: --new-passcode/);
      assert.not.match(stdout + stderr, /nothing was saved|not-the-one/);
      const result = JSON.parse((await fails([...args, "--json"], 1, /wrong/)).stdout);
      assert.equal(
        [result.file.name, result.networks[0].ssid, result.wifiOutcome, result.failed, result.skipped],
        ["a.txt", "Pretend Home", "wrong-password", "--ssid", ["--new-passcode"]],
      );
      assert.match(result.error.message, /password is wrong/);
    });
  });

  test("name a network's fault by its cause", () =>
    withPairable([], async (device, commission) => {
      for (const [ssid, password, status, cause] of [
        ["Pretend Hidden", "not-the-one", 1, /password is wrong/],
        ["Pretend Home ", "pretend-password", 1, /ends with a space. Did you mean “Pretend Home”/],
        ["Pretend Enterprise", "pretend-password", 1, /enterprise.*not supported/],
        ["Pretend WEP", "12345", 2, /WEP/],
      ])
        await fails([...commission, ...CODE, "--ssid", ssid, "--wifi-password", password], status, cause);
    }));

  test("include a call to the maker's endpoint, whose answer stays text", () =>
    withPairable(["--app", app], async (device, commission) => {
      const call = (...args) => [...commission, ...CODE, "--call", ...args];
      const data = "é\x1b[2J\u009b\u202e";
      const [text, raw] = [await cli(call("echo", "--data", data)), await cli(call("echo", "--data", data, "--json"))];
      assert.match(text.stdout, "echo answered: é\\u001b[2J\\u009b\\u202e");
      assert.is(JSON.parse(raw.stdout).call.text, data);
      assert.not.match(raw.stdout, /[\u009b\u202e]/);
      assert.equal((await json(call("raw"))).call, { endpoint: "raw", text: null, base64: "/wA=" });
      await fails(call("missing"), 1, /missing/);
      await fails(call("echo", "--data", "x".repeat(1025)), 2, /--data must be at most 1024/);
      await fails([...commission, ...CODE, "--data", "x"], 2, /--data needs --call/);
    }));
});

describe("a code on the command line", (test) =>
  test("is read as it was pasted, and costs no attempt if it is half typed or for several devices", () =>
    withPairable([], async (device, commission) => {
      await fails([...commission, "--code", "3497-011"], 2, /stops after 7 digits/);
      await fails([...commission, "--code", "MT:-24J0CEK01KA0648G00*-24J0KQS020O0648G00"], 2, /several devices/);
      assert.not.match(JSON.stringify(device.events), /handshake/);
      await fails([...commission, "--code", "3497011"], 3, /wrong code/);
      for (const code of [
        "https://example.com/qrcode.html?data=MT%3AY.K9042C00KA0648G00",
        "https://example.com/#MT:Y.K9042C00KA0648G00",
        "7497-011-2336\n5521-327-68-7",
        "٣٤٩٧-٠١١-٢٣٣٢",
      ])
        await json([...commission, "--code", code]);
    })));

describe("Ctrl-C", (test) => {
  test("says so at the prompt, and in a lot says how to go on", async () => {
    await interrupted(["commission"], /Setup code/);
    const { stderr } = await interrupted(["factory", "--count", 100_000, "--out", scratch()], /Drawing/);
    assert.match(stderr, /same command again/);
  });

  test("in a session says what was done, and frees the device", () =>
    withPairable([], async (device, commission) => {
      const file = join(scratch(), "large");
      writeFileSync(file, "");
      truncateSync(file, 1 << 30);
      const { stdout } = await interrupted(
        [...commission, ...CODE, "--message=Hi", "--file", file, "--json"],
        /Sending/,
      );
      const { messages, error, failed } = JSON.parse(stdout);
      assert.equal([messages.length, error.code, failed], [1, "INTERRUPTED", `--file ${file}`]);
      await json([...commission, ...CODE]);
    }));
});

describe("places that cannot be written", needsNamespaces, (test) => {
  test("a code that cannot be shown leaves no image, and the old one stays", async () => {
    const { flash } = await provisioned();
    const [cwd, before] = [dirname(flash), readFileSync(flash)];
    for (const flags of ["--flash new", "--flash device.flash --force --json"]) {
      const { status, stderr } = await shell(`xs provision ${flags} > /dev/full`, { cwd });
      assert.is(status, 1);
      assert.match(stderr, /could not be shown, so \S+ was not written\n.*disk is full/);
    }
    assert.equal(readdirSync(cwd), ["device.flash"]);
    assert.ok(readFileSync(flash).equals(before));
    const { status, stderr } = await shell("xs slots --flash device.flash > /dev/full", { cwd });
    assert.is(status, 1);
    assert.match(stderr, /^xs-pake: .*standard output: the disk is full.*\n$/);
  });

  test("are named as the user gave them, with what to do", async () => {
    const { stdout } = await shell(
      `exec 2>&1; mkdir ro small; mount -t tmpfs -o ro none ro; mount -t tmpfs -o size=8k none small
      xs provision --flash ro/f; xs provision --flash small/f; ls -A small
      xs factory --count 2 --out ro/lot; xs factory --count 2 --out small/lot
      mount -o remount,size=1m small; xs factory --count 2 --out small/lot --json
      TMPDIR=ro xs provision --flash f`,
      { isolated: true },
    );
    const expected = [
      /^xs-pake: ro\/f: its disk is read-only: choose another/m,
      /^xs-pake: small\/f: the disk is full: free some space/m,
      /^xs-pake: ro\/lot: its disk is read-only/m,
      /^xs-pake: small\/lot: the disk is full.*\nThe lot is unfinished.*same command again/m,
      /"devices":2,"resumed":2/,
      /temporary folder ro, which TMPDIR moves: its disk is read-only/,
    ];
    for (const pattern of expected) assert.match(stdout, pattern);
    assert.not.match(stdout, /partial|Manual code/);
  });
});

describe("a cache that cannot be written", needsNamespaces, needs.compiler, (test) =>
  test("is named, with the variable that moves it", async () => {
    const { flash } = await provisioned();
    const { stderr } = await shell(
      `mkdir ro; mount -t tmpfs -o ro none ro; XS_PAKE_CACHE=ro/cache xs device --flash ${flash} --port 0`,
      { isolated: true },
    );
    assert.match(stderr, /build cache ro\/cache, which XS_PAKE_CACHE moves: its disk is read-only/);
  }),
);

if (hasIpv6)
  describe("a link-local address", needsNamespaces, (test) =>
    test("reaches a device on an interface with an unusual name", async () => {
      const { flash } = await provisioned(["--passcode", 20202021]);
      const { status, stdout, stderr } = await shell(
        `set -e; zone='br_l+ä]n'; ip link set lo up
      ip link add "$zone" type veth peer name other; ip address add fe80::1/64 dev "$zone" nodad
      ip link set other up; ip link set "$zone" up; mkfifo events
      "$NODE" "$BIN" device --flash ${flash} --target node --host "fe80::1%$zone" > events & trap "kill $!" EXIT
      exec 3< events; read -r listening <&3
      xs commission "[fe80::1%$zone]:5540" --code 20202021
      read -r opened <&3; read -r handshake <&3; echo "$handshake"`,
        { isolated: true },
      );
      assert.is(status, 0, stderr);
      assert.match(stdout, "Paired with [fe80::1%br_l+ä]n]:5540.\nHandshake with [fe80::1%br_l+ä]n]:");
    }),
  );

describe("an IPv6 zone", (test) =>
  test("may have any character of an interface's name", () => {
    for (const zone of ["eth0", "br_lan", "eth0.100", "wg-home", "veth@1", "a]b", "wlän", "a%b", "Ethernet 2", "12"]) {
      const address = { host: `fe80::1%${zone}`, port: 5541 };
      assert.equal(parseAddress(formatAddress(address)), address);
      assert.equal(parseAddress(address.host), { ...address, port: 5540 });
    }
    for (const text of ["[fe80::1%]:1", "[fe80::1%a/b]", "[host%eth0]:1", "fe80::1%eth0:5540"])
      throws(() => parseAddress(text), "INVALID_ARGUMENT", /no address/);
  }));
