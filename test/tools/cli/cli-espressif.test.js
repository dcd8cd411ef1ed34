import { createHash } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { fingerprintOf } from "../../../dist/tools/factory/journal.js";
import { countedOrders, FIRST_NUMBERING } from "../../../dist/tools/factory/lot.js";
import { cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { EspressifClient, overHttp } from "../../support/espressif-client.js";
import { devicesIn, labelsIn, saved, scan } from "../../support/factory.js";
import { describe, scratch } from "../../support/harness.js";

/** The hash of this passcode starts with a zero byte, which esp_prov drops. */
const UNUSABLE = 20202063;

/** Pairs as Espressif's app would after it scanned that text, and then with our own code. */
function pairsBothWays(flash, espressifQr, code) {
  return withDevice(flash, ["--target", "node", "--espressif-port", 0], async (device) => {
    await json(["commission", device.address, "--code", code]);
    const { pop, username } = JSON.parse(espressifQr);
    const call = overHttp(device.listening.espressifPort);
    await new EspressifClient(call).pair(pop, { user: username }).finally(call.close);
  });
}

describe("provision --espressif", (test) => {
  test("gives the text that the apps scan, and an image that opens to it", async () => {
    const flags = ["--espressif", "--passcode", 1234567, "--discriminator", 0xab];
    const { flash, espressifQr, manualCode } = await provisioned(flags);
    assert.equal(JSON.parse(espressifQr), {
      ver: "v1",
      name: "PROV_0AB",
      username: "wifiprov",
      pop: "01234567",
      transport: "ble",
      security: 2,
    });
    await pairsBothWays(flash, espressifQr, manualCode);
    const { stdout } = await cli(["provision", "--flash", flash, "--force", ...flags]);
    assert.match(stdout, /Passcode +01234567[^]*For Espressif's apps:\n\n█[^]*"pop":"01234567"/);
  });

  test("refuses a passcode that a client gets wrong, and a verifier alone", async () => {
    const { salt, verifier, espressifQr } = await provisioned(["--passcode", UNUSABLE]);
    assert.is(espressifQr, undefined);
    const flash = join(scratch(), "f");
    const provision = ["provision", "--flash", flash, "--espressif"];
    assert.not.match((await fails([...provision, "--passcode", UNUSABLE], 2, /leading zero/)).stderr, `${UNUSABLE}`);
    await fails([...provision, "--verifier", verifier, "--salt", salt, "--iterations", 1000], 2, /only the passcode/);
    assert.not.ok(existsSync(flash));

    const sheet = `serial,pin,salt,verifier,iterations\nA,20202021\nB,${UNUSABLE}\nC,,${salt},${verifier},1000\nD\n`;
    const { stderr } = await fails(["factory", "--out", flash, "--input", saved(sheet), "--espressif"], 2, /row 3/);
    assert.match(stderr, /row 3: .*leading zero.*\n.*row 4: --espressif needs the passcode.*\n$/);
    assert.not.ok(existsSync(flash));
  });
});

describe("factory --espressif", (test) => {
  test("draws only passcodes that every client can use, and prints both codes on each label", async () => {
    const out = scratch();
    // Left to chance, 997 lots in 1,000 of this size would have such a passcode.
    await json(["factory", "--count", 1500, "--out", out, "--espressif"]);
    const [devices, labels] = [devicesIn(out), labelsIn(out)];
    for (const { passcode, espressif_qr } of devices) {
      const { pop } = JSON.parse(espressif_qr);
      assert.is(pop, passcode.padStart(8, "0"));
      assert.is.not(createHash("sha512").update(`wifiprov:${pop}`).digest()[0], 0);
    }
    const at = devices.findIndex(({ passcode }) => passcode.length < 8);
    const { serial, passcode, qr_code, espressif_qr } = devices[at];
    assert.equal(labels[at].match(/<svg.*?<\/svg>/g).map(scan), [qr_code, espressif_qr]);
    assert.match(labels[at], `<b>${passcode.padStart(8, "0")}</b>`);
    await pairsBothWays(join(out, `${serial}.bin`), espressif_qr, qr_code);
  });

  test("does not finish a lot that was begun without it", async () => {
    const out = scratch();
    const fingerprint = fingerprintOf(countedOrders(1, FIRST_NUMBERING), {
      suite: "matter",
      iterations: 1000,
      blocks: 4,
    });
    writeFileSync(join(out, "unfinished.jsonl"), `${fingerprint}\n`);
    await fails(["factory", "--count", 1, "--out", out, "--espressif"], 2, /other input or options/);
    await json(["factory", "--count", 1, "--out", out]);
  });
});
