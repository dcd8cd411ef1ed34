import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Spake2p } from "@matter/general";
import { p256 } from "@noble/curves/nist.js";
import * as assert from "uvu/assert";
import { P256 } from "../../../dist/modules/pake/spake2p-matter.js";
import { Masks } from "../../../dist/tools/factory/masks.js";
import { Stretcher } from "../../../dist/tools/factory/stretch.js";
import { BIN, fails, json, withDevice } from "../../support/cli.js";
import { devicesIn, labelsIn, saved, scan } from "../../support/factory.js";
import { describe, hex, needs, scratch, seeded } from "../../support/harness.js";
import { matterCrypto } from "../../support/matter.js";

describe("factory", (test) => {
  test("gives each device its own code, matter.js's verifier and a label that reads, for the owner's eyes only", async () => {
    const out = join(scratch(), "lot");
    await json(["factory", "--count", 230, "--out", out]);
    const devices = devicesIn(out);
    const labels = labelsIn(out);
    assert.equal(Object.keys(devices[0]), [
      "serial",
      "passcode",
      "discriminator",
      "iterations",
      "salt",
      "verifier",
      "manual_code",
      "qr_code",
    ]);
    assert.equal(
      [new Set(devices.map(({ salt }) => salt)).size, new Set(devices.map(({ passcode }) => passcode)).size > 227],
      [230, true],
    );
    for (const [i, { serial, passcode, salt, verifier, manual_code, qr_code }] of devices.entries()) {
      const { w0, L } = await Spake2p.computeW0L(
        matterCrypto,
        { iterations: 1000, salt: Buffer.from(salt, "base64") },
        +passcode,
      );
      assert.is(hex(Buffer.from(verifier, "base64")), w0.toString(16).padStart(64, "0") + hex(L));
      assert.ok(readFileSync(join(out, `${serial}.bin`)).includes(Buffer.from(verifier, "base64")));
      assert.match(manual_code + salt, /^\d{4}-\d{3}-\d{4}[\w/]/);
      assert.is(scan(labels[i]), qr_code);
    }
    for (const name of [".", ...readdirSync(out)]) assert.is(statSync(join(out, name)).mode & 0o077, 0, name);
    await fails(["factory", "--count", 230, "--out", out], 2, /never overwritten/);
    assert.equal(devicesIn(out), devices);
  });

  test("gives provision's verifier in other suites, and without a C compiler", async () => {
    for (const [suite, env] of [
      ["matter", { CC: "no-such-compiler" }],
      ["spake2plus-p521-sha256-hmac"],
      ["spake2plus-p256-sha512-hmac"],
      ["cpace-x25519"],
    ]) {
      const out = scratch();
      const flags = ["--suite", suite, "--iterations", 1001];
      await json(["factory", "--count", 17, "--out", out, ...flags], { env });
      const { serial, passcode, discriminator, salt, verifier } = devicesIn(out)[7];
      const made = await json([
        "provision",
        "--flash",
        join(out, "one"),
        "--passcode",
        passcode,
        "--salt",
        salt,
        "--discriminator",
        discriminator,
        ...flags,
      ]);
      assert.is(verifier, made.verifier, suite);
      assert.ok(readFileSync(join(out, `${serial}.bin`)).equals(readFileSync(join(out, "one"))), suite);
    }
  });

  test("has noble's masks for every verifier of a batch, also for the least and the greatest w0", () => {
    const random = seeded("masks");
    const { ORDER } = p256.Point.Fn;
    const edges = [1n, 2n, 255n, 256n, 1n << 248n, (1n << 255n) - 1n, ORDER - 256n, ORDER - 1n, 0n, ORDER];
    const scalars = [
      ...edges.map((w0) => Buffer.from(w0.toString(16).padStart(64, "0"), "hex")),
      ...Array.from({ length: 20 }, () => Buffer.from(random.bytes(32))),
    ];
    const masks = new Masks();
    masks.prepare(scalars.map((w0) => Buffer.concat([w0, Buffer.alloc(65)])));
    for (const scalar of scalars)
      for (const base of [P256.M, P256.N]) {
        const [w0, product] = [BigInt(`0x${hex(scalar)}`), masks.productOf(scalar, base)];
        if (w0 % ORDER) assert.is(hex(product), p256.Point.fromBytes(base).multiply(w0).toHex(false));
        else assert.is(product, undefined);
      }
  });

  test("stops if the fast PBKDF2 is wrong, or gone", async () => {
    const wrong = join(scratch(), "wrong");
    writeFileSync(wrong, "#!/bin/sh\nhead -c 1280 /dev/zero\n", { mode: 0o700 });
    for (const program of [wrong, `${wrong}-gone`]) {
      const stretcher = new Stretcher(program);
      for (let i = 0; i < 16; i++)
        stretcher.primitives["pbkdf2-sha256"].derive(new Uint8Array(80), new Uint8Array(4), new Uint8Array(32), 1000);
      assert.match(await stretcher.settle().catch(({ message }) => message), /wrong result/);
    }
  });

  test("passes other columns through whole, and keeps them text", async () => {
    const out = scratch();
    await json([
      "factory",
      "--out",
      out,
      "--input",
      saved('serial,passcode,Maker,Note\nA&B,20202021,"Acme,Ltd","two\nlines é"\n=B2,,=1+1,-5\n'),
    ]);
    const rows = devicesIn(out);
    assert.equal(
      rows.map(({ serial, Maker, Note }) => [serial, Maker, Note]),
      [
        ["A&B", "Acme,Ltd", "two\nlines é"],
        ["'=B2", "'=1+1", "-5"],
      ],
    );
    assert.is(rows[0].passcode, "20202021");
    assert.match(readFileSync(join(out, "labels.html"), "utf8"), "A&#38;B");
  });

  test("names a fault of the sheet before anything is written", async () => {
    const out = join(scratch(), "lot");
    await fails(["factory", "--out", out, "--input", saved("serial\nA\nA\n")], 2, /row 3/);
    assert.not.ok(existsSync(out));
  });

  test("killed in either phase, it has every image's code on record, and resumes with the same codes", async () => {
    const out = scratch();
    // The iterations and the HEX files make each phase last long enough to be killed in.
    const args = ["factory", "--count", 1500, "--out", out, "--iterations", 10_000, "--hex", 0];
    async function killAt(text) {
      const child = spawn(process.execPath, [BIN, ...args]);
      child.stderr.on("data", (chunk) => text.test(chunk) && child.kill("SIGKILL"));
      assert.is((await once(child, "close"))[1], "SIGKILL");
    }
    await killAt(/Drawing.*25%/);
    assert.equal(readdirSync(out), ["unfinished.jsonl"]);
    const drawn = JSON.parse(readFileSync(join(out, "unfinished.jsonl"), "utf8").split("\n")[1]);
    appendFileSync(join(out, "unfinished.jsonl"), '["SN00');
    await fails(args.with(args.indexOf(10_000), 2000), 2, /unfinished lot/);
    await killAt(/Writing.*25%/);
    const recorded = devicesIn(out);
    assert.equal(
      [recorded.length, Object.values(recorded[0]), new Set(recorded.map(({ serial }) => serial)).size],
      [1500, drawn, 1500],
    );
    assert.is((await json(args)).resumed, 1500);
    assert.equal([devicesIn(out), readdirSync(out).length], [recorded, 3002]);
  });
});

describe("a lot's images", needs.compiler, (test) =>
  test("pair by manual code and by QR payload, and objcopy reads their Intel HEX", async () => {
    const out = scratch();
    await json(["factory", "--count", 120, "--out", out, "--hex", "0xDE000"]);
    for (const { serial, manual_code, qr_code } of [3, 119].map((i) => devicesIn(out)[i])) {
      const [hexFile, flash, converted] = ["hex", "bin", "converted"].map((extension) =>
        join(out, `${serial}.${extension}`),
      );
      execFileSync("objcopy", ["-I", "ihex", "-O", "binary", hexFile, converted]);
      assert.ok(readFileSync(converted).equals(readFileSync(flash)));
      assert.match(readFileSync(hexFile, "utf8"), /^:02000004000DED\n:10E000/);
      await withDevice(flash, [], async ({ address }) => {
        for (const code of [manual_code, qr_code])
          assert.ok((await json(["commission", address, "--code", code])).paired);
      });
    }
  }),
);
