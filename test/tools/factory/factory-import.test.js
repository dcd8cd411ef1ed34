import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Spake2p } from "@matter/general";
import * as assert from "uvu/assert";
import { parseSetupCode } from "../../../dist/modules/index.js";
import { cli, fails, json, provisioned, ROOT, withDevice } from "../../support/cli.js";
import { devicesIn, labelsIn, saved, scan } from "../../support/factory.js";
import { describe, hex, scratch, seeded } from "../../support/harness.js";
import { matterCrypto } from "../../support/matter.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

/** What Matter's tools would write for a device, computed by matter.js. */
async function credential(index, iterations = 1000, saltSize = 32) {
  const random = seeded(`device ${index}`);
  const [passcode, salt] = [1 + random.below(9_999_999), Buffer.from(random.bytes(saltSize))];
  const { w0, L } = await Spake2p.computeW0L(matterCrypto, { iterations, salt }, passcode);
  const verifier = Buffer.from(w0.toString(16).padStart(64, "0") + hex(L), "hex").toString("base64");
  return { passcode, iterations, salt: salt.toString("base64"), verifier, discriminator: random.below(4096) };
}

const pairs = (flash, code, more = []) =>
  withDevice(flash, ["--target", "node"], ({ address }) => json(["commission", address, "--code", code, ...more]));

describe("a lot from another tool's file", (test) => {
  const HEADER = "Index,PIN Code,Iteration Count,Salt,Verifier,Discriminator";
  const sheetOf = (devices) => [HEADER, ...devices.map((device, i) => [i, ...Object.values(device)])].join("\n");
  const mixed = Promise.all(
    Array.from({ length: 40 }, (_, i) => credential(i, i % 5 === 4 ? 10_000 : 1000, i % 7 === 6 ? 16 : 32)),
  );

  test("keeps its salts and verifiers, and says which column it took for what", async () => {
    const [out, devices] = [scratch(), await mixed];
    const { status, stdout } = await cli(["factory", "--out", out, "--input", saved(sheetOf(devices))]);
    assert.is(status, 0);
    assert.match(
      stdout,
      /"Index" as the serial, "PIN Code" as the passcode.*\nDrew 0 passcodes.*\nChecked 40 verifiers/,
    );
    const rows = devicesIn(out);
    for (const [i, device] of devices.entries())
      for (const [name, value] of Object.entries(device)) assert.is(rows[i][name].replace(/^'/, ""), `${value}`);
    await pairs(join(out, "34.bin"), devices[34].passcode);
    const again = scratch();
    await json(["factory", "--out", again, "--input", join(out, "devices.csv")]);
    assert.equal(devicesIn(again), rows);
  });

  test("names each verifier that does not match, and writes nothing", async () => {
    const devices = (await mixed)
      .with(3, { ...(await mixed)[3], passcode: 20202021 })
      .with(39, { ...(await mixed)[39], iterations: 1000 })
      .with(20, { ...(await mixed)[20], passcode: "", verifier: Buffer.alloc(97, 7).toString("base64") });
    const out = join(scratch(), "lot");
    const { stderr } = await fails(["factory", "--out", out, "--input", saved(sheetOf(devices))], 2, /does not match/);
    assert.equal(stderr.match(/row \d+/g), ["row 5", "row 22", "row 41"]);
    assert.not.ok(existsSync(out) || stderr.includes("20202021"));
  });

  test("takes ids from the rows, shows no code for a verifier alone, and makes provision's images", async () => {
    const [a, b] = [await credential(1), await credential(2)];
    const line = (each, serial, pin) =>
      [each.discriminator, 1000, each.salt, each.verifier, serial, 4891, "Acme", 2, pin].join();
    const sheet = [
      "discriminator,iteration-count,salt,verifier,serial-num,vendor-id,vendor-name,product-id,pincode",
      line(a, "a", a.passcode),
      line(b, "b", ""),
      ",,,,c,,,,",
    ];
    const out = scratch();
    const { drawn, columns } = await json(["factory", "--out", out, "--input", saved(sheet.join("\n"))]);
    assert.equal([drawn, columns.passcode], [{ passcodes: 1, discriminators: 1, salts: 1 }, "pincode"]);
    const rows = devicesIn(out);
    assert.equal([rows[1].passcode, rows[1].manual_code, rows[1].qr_code, labelsIn(out).length], ["", "", "", 2]);
    const flags = ["--passcode", a.passcode, "--discriminator", a.discriminator, "--salt", a.salt];
    const { flash, qrCode } = await provisioned([...flags, "--vendor-id", 4891, "--product-id", 2]);
    assert.is(rows[0].qr_code, qrCode);
    assert.ok(readFileSync(join(out, "a.bin")).equals(readFileSync(flash)));
    await pairs(join(out, "b.bin"), b.passcode);
  });
});

describe("a lot's labels", (test) => {
  test("can link to the maker's page, and with a vendor id their manual code needs no flag", async () => {
    const [out, page] = [scratch(), "https://example.com/lamp/?lang=de&v=2"];
    await json(["factory", "--count", 2, "--out", out, "--page", page, "--vendor-id", "0x131B"]);
    const [{ serial, qr_code, page_link, manual_code, passcode }] = devicesIn(out);
    assert.equal([scan(labelsIn(out)[0]), page_link], Array(2).fill(`${page}#${qr_code}`));
    assert.is(parseSetupCode(page_link).passcode, Number(passcode));
    assert.match(manual_code, /^\d{4}-\d{3}-\d{4}$/);
    const { messages, wifi } = await pairs(join(out, `${serial}.bin`), manual_code, [
      "--message=Hi",
      "--ssid=Pretend Open",
    ]);
    assert.equal([messages.length, wifi.ssid], [1, "Pretend Open"]);
    const { pageLink, qrCode } = await provisioned(["--page", page]);
    assert.is(pageLink, `${page}#${qrCode}`);
    for (const bad of ["http://example.com", "javascript:alert(1)", "https://example.com/#a", "example.com"])
      await fails(["factory", "--count", 1, "--out", out, "--page", bad], 2, /--page/);
  });
});

describe("a lot that version 0.1.0 left unfinished", (test) => {
  const fixture = (name) => join(ROOT, "test/fixtures/lot-0.1.0", name);
  const lots = {
    counted: ["--count", 3, "--vendor-id", "0x131B", "--hex", "0xDE000"],
    plain: ["--input", fixture("plain.csv")],
    // Windows-1251, a "PIN Code" column and a total: that version misread all three.
    misread: ["--input", fixture("misread.csv")],
  };
  for (const [name, flags] of Object.entries(lots))
    test(`is finished with the codes on record (${name})`, async () => {
      const out = scratch();
      copyFileSync(fixture(`${name}.jsonl`), join(out, "unfinished.jsonl"));
      const [, ...lines] = readFileSync(fixture(`${name}.jsonl`), "utf8")
        .trim()
        .split("\n");
      const { status, stdout, stderr } = await cli(["factory", "--out", out, ...flags, "--json"]);
      assert.is(status, 0, stderr);
      assert.equal([JSON.parse(stdout).resumed, /as it was begun/.test(stderr)], [3, name === "misread"]);
      const rows = devicesIn(out);
      assert.equal(
        rows.map((row) => Object.values(row).slice(0, 8)),
        lines.map((line) => JSON.parse(line)),
      );
      await pairs(join(out, `${rows[1].serial}.bin`), rows[1].qr_code, ["--message", "Hi"]);
    });
});

describe("a lot that version 0.1.0 finished", needsRelease, (test) =>
  test("is left as it is, its images pair, and its table gives the same devices again", async () => {
    const [out, again] = [scratch(), scratch()];
    const args = ["factory", "--input", saved('serial,passcode,Maker\nA,20202021,"Acme,Ltd"\nB,,Müller\n'), "--out"];
    await json([...args, out], { bin: join(releasedRoot(), "bin/xs-pake.js") });
    const rows = devicesIn(out);
    await fails([...args, out], 2, /never overwritten/);
    await json(["factory", "--input", join(out, "devices.csv"), "--out", again]);
    assert.equal([devicesIn(out), devicesIn(again)], [rows, rows]);
    await pairs(join(out, "B.bin"), rows[1].manual_code, ["--message", "Hi"]);
  }),
);
