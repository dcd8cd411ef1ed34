// The page against the XS device, its server, and the ways in which a code reaches it.
/* global document */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import * as assert from "uvu/assert";
import { WebSocket } from "ws";
import { findDevice } from "../../../dist/hosts/simulator/gatt-client.js";
import { encodeManualCode, encodeQrPayload, parseSetupCode } from "../../../dist/modules/codes.js";
import { dialGatt } from "../../../dist/tools/simulator/gatt.js";
import {
  describePage,
  enterCode,
  joinNetwork,
  press,
  pressMain,
  shows,
  site,
  withCodeOnly,
  withPage,
} from "../../support/browser.js";
import { json, provisioned, withDevice, withServer } from "../../support/cli.js";
import { needs, scratch } from "../../support/harness.js";
import { standIn } from "../../support/web-bluetooth.js";
import { setCounts } from "../../support/counts.js";

const COMPUTER = { hasTouch: false, isMobile: false };

async function type(page, text) {
  await page.keyboard.press("Control+A");
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

describePage("web page", needs.compiler, (test) => {
  test("by keyboard, a label with a vendor id of its own: a wrong code and password, then the right ones", async () => {
    const out = scratch();
    await json(["factory", "--count", 1, "--out", out, "--vendor-id", "0x131B"]);
    const [label] = parse(readFileSync(join(out, "devices.csv")), { columns: true, bom: true });
    const flash = join(out, `${label.serial}.bin`);
    const { passcode, shortDiscriminator } = parseSetupCode(label.manual_code);
    assert.is(label.manual_code.replace(/\D/g, "").length, 11);
    await withDevice(flash, ["--link", "ble"], async (device) => {
      const address = `ble-sim://${device.address}`;
      const name = `PAKE-${Number(label.discriminator).toString(16).toUpperCase().padStart(3, "0")}`;
      await withPage(async (page) => {
        const air = await standIn(page, [{ name, connect: () => findDevice(dialGatt(address), {}) }]);
        await page.goto(await site());
        await shows(page, "Set up your device");
        await type(page, encodeManualCode({ passcode: passcode === 1 ? 2 : 1, shortDiscriminator }));
        await shows(page, "not this device’s code", "wrong-code");
        await type(page, label.manual_code);
        await shows(page, "Choose Wi-Fi");
        // Past "Look again" and the list.
        for (let i = 0; i < 3; i++) await page.keyboard.press("Tab");
        await type(page, "not the password");
        await shows(page, "password is wrong", "wrong-password");
        await type(page, "pretend-password");
        await shows(page, "is ready", "done");
        assert.is(await page.innerText("#done-facts b >> nth=0"), "Pretend Home");
        await device.seen("session-closed");
        assert.equal([air.writes.acknowledged, air.writes.fast > 0], [0, true]);
      }, COMPUTER);
      // The command line needs no vendor flag either.
      await json(["commission", address, "--code", label.manual_code, "--message", "hello"]);
      assert.is((await device.seen("message"))[0].text, "hello");
    });
  });

  test("writes without response, and with one after that has broken a connection", () =>
    withCodeOnly({}, async ({ page, nearby, air }) => {
      nearby.breaks = () => air.writes.fast === 3 && !air.writes.acknowledged;
      await enterCode(page, nearby.manualCode);
      await page.locator("#problem:visible").waitFor();
      assert.equal(air.writes, { fast: 3, acknowledged: 0 });
      await pressMain(page);
      await shows(page, "Choose Wi-Fi");
      assert.equal([air.writes.fast, air.writes.acknowledged > 0], [3, true]);
    }));

  test("reaches a simulated device through a bridge that refuses other origins", async () => {
    const { flash, qrCode } = await provisioned();
    await withDevice(flash, ["--link", "ble", "--mtu", 23], (device) =>
      withServer(["web", "--port", 0, "--device", `ble-sim://${device.address}`], async (web) => {
        for (const origin of ["http://elsewhere.example", "http://127.0.0.1:1", undefined])
          assert.match(
            (await once(new WebSocket(`ws://${web.address}/device`, { origin }), "error"))[0].message,
            "403",
          );
        const request = get(web.listening.url, { headers: { host: "elsewhere.example" }, agent: false });
        assert.is((await once(request, "response"))[0].resume().statusCode, 403);
        await withPage(async (page) => {
          await page.goto(`${web.listening.url}#${qrCode}`);
          await press(page, "Connect");
          await joinNetwork(page, "Pretend No Address");
          await shows(page, "gave the device no address", "no-address");
          await page.reload();
          await press(page, "Change network: Device");
          await joinNetwork(page, "Pretend Open");
          await shows(page, "is ready");
          assert.is((await device.seen("session-opened", 2))[1].owner, 1);
        });
      }),
    );
  });

  test("asks for a numeric keypad, and groups the digits as they are typed and corrected", () =>
    withCodeOnly({}, async ({ page, air }) => {
      await shows(page, "Scan the QR code", "start");
      const field = page.getByLabel("Setup code");
      assert.is(await field.getAttribute("inputmode"), "numeric");
      assert.is(await page.evaluate(() => document.activeElement.tagName), "H1", "no keypad covers the first screen");
      await press(page, "Connect");
      await shows(page, "Enter the code");
      for (const [keys, expected] of [
        ["3 4 9 7", "3497"],
        ["0", "3497-0"],
        ["Backspace", "3497"],
        ["- 0 1 Space 2 3 3 2", "3497-012-332"],
        ["ArrowLeft ArrowLeft ArrowLeft ArrowLeft ArrowLeft 1", "3497-011-2332"],
        ["Backspace 7", "3497-017-2332"],
        ["Home ArrowRight ArrowRight ArrowRight ArrowRight Delete Delete 5", "3497-517-2332"],
      ]) {
        for (const key of keys.split(" ")) await page.keyboard.press(key);
        assert.is(await field.inputValue(), expected);
      }
      await press(page, "Connect");
      await shows(page, "One of the digits is wrong", "mistyped");
      assert.equal(air.asked, []);
    }));

  test("refuses a half-typed code before it costs an attempt, and takes the same digits as a passcode", () =>
    withCodeOnly({ provisioning: { passcode: 3497011 } }, async ({ page, nearby, air }) => {
      await enterCode(page, "3497-011");
      await shows(page, "7 are here so far");
      await page.getByLabel("Setup code").clear();
      await type(page, "3497011");
      await shows(page, "7 are here so far", "half-typed");
      assert.equal(air.asked, []);
      await press(page, "My label has only these digits");
      await shows(page, "Choose Wi-Fi");
      await press(page, "Back");
      await enterCode(page, "3497011");
      await shows(page, "Choose Wi-Fi");
      assert.not.ok(nearby.events.includes("handshake-failed"));
    }));

  test("takes the same code from a link, with a line break in it, and from other keyboards", () =>
    withCodeOnly({}, async ({ page }) => {
      const long = encodeManualCode({ passcode: 20202021, shortDiscriminator: 15, vendorId: 0xfff1, productId: 7 });
      for (const [code, shown] of [
        ["https://example.com/qrcode.html?data=MT%3AY.K9042C00KA0648G00", "3497-011-2332"],
        [`${long.slice(0, 9)}\n${long.slice(9)}`, long.replace(/(.{4})(...)(.{4})(.{5})/, "$1-$2-$3-$4-")],
        ["٣٤٩٧٠١١٢٣٣٢", "3497-011-2332"],
        ["３４９７－０１１－２３３２", "3497-011-2332"],
      ]) {
        if (await page.isVisible("#held")) await press(page, "Change");
        await page.getByLabel("Setup code").clear();
        await page.keyboard.insertText(code);
        assert.is((await page.inputValue("#code")) || (await page.innerText("#held-code")), shown);
        await shows(page, "Set up your device", code.includes("\n") && "long-code");
        await press(page, "Connect");
        await shows(page, "Choose Wi-Fi");
        await press(page, "Back");
      }
    }));

  test("says what to do about a locked device", () =>
    withCodeOnly({}, async ({ page, nearby }) => {
      setCounts(nearby.device.keys, 20);
      await enterCode(page, nearby.manualCode);
      await shows(page, "locked after too many wrong codes. Press its button", "locked");
      nearby.device.unlock();
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
    }));

  test("takes the code that fits the device from a multipack's, or says that there are several", async () => {
    const pack = "MT:-24J0CEK01KA0648G00*-24J0KQS020O0648G00";
    const { passcode, discriminator } = parseSetupCode(`MT:${pack.split("*")[1]}`);
    await withCodeOnly(
      { provisioning: { passcode, discriminator }, fragment: `#${pack}` },
      async ({ page, nearby }) => {
        await shows(page, "For 2 devices", "multipack");
        await press(page, "Connect");
        await shows(page, "Choose Wi-Fi");
        await press(page, "Back");
        const twin = encodeQrPayload({ vendorId: 1, productId: 1, flow: 0, discovery: 2, discriminator, passcode: 7 });
        await press(page, "Change");
        await enterCode(page, `${pack}*${twin.slice(3)}`);
        await shows(page, "for several devices");
        assert.not.ok(nearby.events.includes("handshake-failed"));
      },
    );
  });

  test("is ready to connect from a link's fragment, which it takes out of the address bar", () =>
    withCodeOnly({ fragment: "#MT:Y.K9042C00KA0648G00" }, async ({ page, air, url }) => {
      await shows(page, "3497-011-2332", "from-link");
      assert.is(page.url(), url);
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.equal(air.asked, [[{ name: "PAKE-F00" }, { name: "PROV_F00" }]]);
      await page.goto(`${url}#MT:Y.K9042C00KA`);
      await shows(page, "The code in that link cannot be read", "bad-link");
      for (const fragment of ["34970112332", "MT%3AY.K9042C00KA0648G00"]) {
        await page.goto(`${url}#%`);
        await shows(page, "The code in that link cannot be read");
        await page.goto(`${url}#${fragment}`);
        await shows(page, "3497-011-2332");
      }
    }));
});
