import { pbkdf2Sync } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { p256 } from "@noble/curves/nist.js";
import jsQR from "jsqr";
import * as assert from "uvu/assert";
import { connectUdp, nodeHost } from "../../../dist/hosts/node/index.js";
import { commission } from "../../../dist/modules/index.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, needs, rejects, scratch, seeded, utf8 } from "../../support/harness.js";

const base64 = (size) => Buffer.alloc(size, 7).toString("base64");
const pair = async (address, code) => commission({ host: nodeHost, link: await connectUdp(address), code });

async function withSilentPort(use) {
  const socket = createSocket("udp4");
  const received = [];
  socket.on("message", (data) => received.push(data));
  await once(socket.bind(0, "127.0.0.1"), "listening");
  try {
    await use(`127.0.0.1:${socket.address().port}`, received);
  } finally {
    socket.close();
  }
}

describe("provision", (test) => {
  test("draws what is left out, and keeps the passcode and w1 out of the image", async () => {
    const [first, second] = [await provisioned(), await provisioned()];
    for (const name of ["passcode", "salt", "verifier", "manualCode", "qrCode"])
      assert.is.not(first[name], second[name]);
    const image = readFileSync(first.flash);
    const password = Buffer.alloc(4);
    password.writeUInt32LE(first.passcode);
    const half = pbkdf2Sync(password, Buffer.from(first.salt, "base64"), first.iterations, 80, "sha256").subarray(40);
    const w1 = BigInt(`0x${half.toString("hex")}`) % p256.Point.Fn.ORDER;
    assert.ok(image.includes(Buffer.from(p256.Point.BASE.multiply(w1).toBytes(false))));
    const secrets = [
      password,
      half,
      Buffer.from(w1.toString(16).padStart(64, "0"), "hex"),
      Buffer.from(String(first.passcode)),
      Buffer.from(first.manualCode),
    ];
    for (const secret of secrets)
      assert.not.ok(image.includes(secret) || image.includes(Buffer.from(secret).reverse()));
    assert.equal([image[0], statSync(first.flash).mode & 0o777], [2, 0o600]);
  });

  test("shows a QR code that a reader decodes", async () => {
    const { stdout } = await cli(["provision", "--flash", join(scratch(), "f")]);
    const rows = stdout
      .split("\n")
      .filter((line) => /[█▀▄]/.test(line))
      .flatMap((line) => ["█▀", "█▄"].map((lit) => [...line].map((cell) => lit.includes(cell))));
    const [width, height] = [4 * rows[0].length, 4 * rows.length];
    const pixels = Uint8ClampedArray.from({ length: 4 * width * height }, (_, i) =>
      rows[Math.floor(i / 16 / width)][((i >> 2) % width) >> 2] ? 255 : 0,
    );
    assert.is(jsQR(pixels, width, height).data, /MT:\S+/.exec(stdout)[0]);
  });

  test("takes its own salt and verifier back, and refuses a verifier of another passcode", async () => {
    const first = await provisioned();
    const same = ["--salt", first.salt, "--iterations", first.iterations, "--verifier", first.verifier];
    assert.is((await provisioned([...same, "--passcode", first.passcode])).verifier, first.verifier);
    await fails(["provision", "--flash", join(scratch(), "f"), ...same, "--passcode", 20202021], 2, /does not match/);
  });

  test("shows no code for a verifier alone, and that device pairs", async () => {
    const first = await provisioned();
    const same = ["--salt", first.salt, "--iterations", first.iterations, "--verifier", first.verifier];
    const { flash, passcode, manualCode, qrCode } = await provisioned(same);
    assert.equal([passcode, manualCode, qrCode], [null, null, null]);
    assert.not.match((await cli(["provision", "--flash", flash, "--force", ...same])).stdout, /MT:|\d{4}-\d{3}|█/);
    await withDevice(flash, ["--target", "node"], async (device) => {
      await json(["commission", device.address, "--code", first.manualCode]);
      assert.not.match(JSON.stringify(device.events), /MT:|passcode|manualCode/);
    });
  });

  test("refuses bad input by its cause, and leaves the image as it was", async () => {
    const { flash } = await provisioned();
    const before = readFileSync(flash);
    await fails(["provision", "--flash", flash], 2, /--force/);
    const cases = [
      [/forbidden/, "--passcode", 12345678],
      [/forbidden/, "--passcode", 0],
      [/1 to 99999998/, "--passcode", 100000000],
      [/whole number/, "--passcode", "2.02E+07"],
      [/salt must be 16 to 32 bytes, not 15/, "--salt", base64(15)],
      [/not 33/, "--salt", base64(33)],
      [/Base64/, "--salt", "not*base64"],
      [/1000 to 100000/, "--iterations", 999],
      [/1000 to 100000/, "--iterations", 100001],
      [/0 to 4095/, "--discriminator", 4096],
      [/salt and iterations/, "--verifier", base64(97)],
      [/not a point/, "--verifier", base64(97), "--salt", base64(16), "--iterations", 1000],
      [/no suite/, "--suite", "rot13"],
      [/unknown option '--pascode'\n/, "--pascode=20202021"],
    ];
    for (const [pattern, ...args] of cases)
      assert.is((await fails(["provision", "--flash", flash, "--force", "--json", ...args], 2, pattern)).stdout, "");
    assert.ok(readFileSync(flash).equals(before));
    await json(["provision", "--flash", flash, "--force"]);
    assert.not.ok(readFileSync(flash).equals(before));
  });

  test("every command names a corrupt or foreign image, and leaves it as it was", async () => {
    const { flash, verifier } = await provisioned();
    const good = readFileSync(flash);
    // In both copies of the store, each of which starts a block.
    const flipped = (at) => good.map((byte, i) => (i % 4096 === at && good[i - at] !== 0xff ? byte ^ 1 : byte));
    const images = [
      [/not an xs-pake/, seeded("foreign").bytes(16384)],
      [/not an xs-pake/, utf8("notes")],
      [/truncated/, good.subarray(0, 5000)],
      [/corrupt/, flipped(6)],
      [/corrupt|provisioned already/, flipped(good.indexOf(Buffer.from(verifier, "base64")))],
    ];
    for (const [pattern, image] of images) {
      writeFileSync(flash, image);
      await Promise.all(
        [["slots"], ["device", "--port", 0]].map((command) => fails([...command, "--flash", flash], 2, pattern)),
      );
      for (const command of ["unlock", "provision"]) await fails([command, "--flash", flash], 2, pattern);
      assert.ok(readFileSync(flash).equals(image));
    }
    await fails(["slots", "--flash", join(scratch(), "none")], 2, /no such file/);
    await fails(["slots", "--flash", scratch()], 2, /no regular file/);
  });
});

describe("commission", (test) => {
  test("finds bad input before anything is sent", () =>
    withSilentPort(async (address, received) => {
      await fails(["commission", address, "--code", "3497-011-2333"], 2, /check digit/);
      await fails(["commission", address, "--code", 20202021, "--file", join(scratch(), "none")], 2, /no such file/);
      await fails(["commission", address, "--code", 20202021, "--message", "x".repeat(1025)], 2, /1024/);
      await fails(["commission", "127.0.0.1:70000", "--code", 20202021], 2, /no address/);
      await fails(["commission", address], 2, /no code/);
      await fails(["connect"], 2, /missing/);
      assert.equal(received, []);
    }));

  test("exits 4 when nobody answers", () =>
    withSilentPort((address) => fails(["commission", address, "--code", 20202021], 4, /no answer/)));

  test("without a C compiler the device runs on Node, and says so", async () => {
    const { flash, passcode } = await provisioned();
    const env = { ...process.env, CC: join(scratch(), "no-compiler") };
    const use = async (device) => {
      await json(["commission", device.address, "--code", passcode]);
      assert.is(device.listening.target, "node");
      assert.match(device.stderr, /No C compiler/);
    };
    await withDevice(flash, [], use, { env });
    await fails(["device", "--flash", flash, "--port", 0, "--target", "desktop"], 1, /C compiler/, { env });
  });
});

describe("device on XS", needs.compiler, (test) => {
  for (const args of [[], ["--driver", "noble"], ["--target", "node"]])
    test(`takes a message, a file and a call to an app's endpoint (${args.join(" ") || "defaults"})`, async () => {
      const { flash, qrCode } = await provisioned(["--discriminator", 1018]);
      const [dir, file, app] = ["inbox", "data.bin", "app.ts"].map((name) => join(scratch(), name));
      const data = seeded("file").bytes(args.length ? 20_000 : 1 << 20);
      writeFileSync(file, data);
      writeFileSync(
        app,
        `import { PakeError } from "xs-pake"; export default { endpoints: { deny(): void { throw new PakeError("NOT_PERMITTED", "denied"); } } };`,
      );
      await withDevice(flash, ["--dir", dir, "--app", app, ...args], async (device) => {
        const { status, stdout, stderr } = await cli(
          ["commission", device.address, "--message", "Café\n😀", "--file", file, "--json"],
          { input: `${qrCode}\r\n` },
        );
        assert.is(status, 0, stderr);
        assert.match(stderr, /Setup code:[^]*100%/);
        assert.is(JSON.parse(stdout).file.sha256, (await device.seen("file"))[0].sha256);
        const session = await pair(device.address, qrCode);
        await rejects(session.call("deny"), "REFUSED", /denied/);
        session.close();
      });
      assert.ok(readFileSync(join(dir, "data.bin")).equals(data));
      assert.is(readFileSync(join(dir, "message.txt"), "utf8"), "Café\n😀");
    });

  test("keeps a peer's files inside --dir, and overwrites nothing", async () => {
    const { flash, passcode } = await provisioned();
    const outside = scratch();
    const dir = join(outside, "inbox");
    await withDevice(flash, ["--dir", dir], async (device) => {
      symlinkSync(join(outside, "target"), join(dir, "link"));
      const session = await pair(device.address, passcode);
      const send = async (name) => {
        await session.call("pake.file.open", encodeTlv([name, 0]));
        await session.call(
          "pake.file.close",
          Buffer.from("e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855", "hex"),
        );
      };
      writeFileSync(join(dir, "a.txt"), "earlier");
      for (const name of ["../a.txt", join(outside, "a.txt"), "..\\a.txt", "link", "é".repeat(127), "é".repeat(127)])
        await send(name);
      for (const name of ["..", "a/", "a\0b", "a\x1b[2J"]) await rejects(send(name), "REFUSED", /name/);
      await session.call("pake.file.open", encodeTlv(["unfinished", 5]));
      session.close();
      await device.seen("session-closed");
    });
    assert.equal(readdirSync(outside), ["inbox"]);
    assert.equal(readdirSync(dir).sort(), [
      "a-2.txt",
      "a-3.txt",
      "a-4.txt",
      "a.txt",
      "link",
      "link-2",
      `${"é".repeat(126)}-2`,
      "é".repeat(127),
    ]);
    assert.is(readFileSync(join(dir, "a.txt"), "utf8"), "earlier");
    assert.not.ok(existsSync(join(outside, "target")));
  });

  test("is busy, locks after 20 wrong codes, and unlocks whether it runs or not", async () => {
    const { flash, verifier } = await provisioned(["--passcode", 20202021]);
    const attempts = async () => (await json(["slots", "--flash", flash])).attempts;
    const right = (device) => ["commission", device.address, "--code", 20202021];
    await withDevice(flash, [], async (device) => {
      const session = await pair(device.address, 20202021);
      await fails(right(device), 5, /busy/);
      session.close();
      await fails(["commission", `localhost:${device.port}`, "--code", 20202022], 3, /wrong code/);
      assert.is(await attempts(), 1);
      for (let attempt = 1; attempt < 20; attempt++) await rejects(pair(device.address, 20202022), "WRONG_CODE");
      await fails(["provision", "--flash", flash, "--force"], 5, /in use/);
      await fails(["device", "--flash", flash, "--port", 0], 5, /in use/);
      device.child.kill("SIGKILL");
    });
    const { stdout } = await cli(["slots", "--flash", flash]);
    assert.match(stdout, /verifier[^]*20 of 20. Locked/);
    assert.not.ok(stdout.includes(verifier.slice(0, 8)));
    await withDevice(flash, [], async (device) => {
      await fails(right(device), 5, /locked/);
      assert.is((await json(["unlock", "--flash", flash])).cleared, 20);
      await json(right(device));
      await rejects(pair(device.address, 20202022), "WRONG_CODE");
    });
    await json(["unlock", "--flash", flash]);
    assert.is(await attempts(), 0);
  });

  test("names a port that is taken", async () => {
    const { flash } = await provisioned();
    await withSilentPort((address) =>
      fails(["device", "--flash", flash, "--port", address.split(":")[1]], 1, /cannot listen.*in use/),
    );
  });
});
