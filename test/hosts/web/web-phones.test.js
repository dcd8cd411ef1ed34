// The page and the phone around it: the camera, browsers without Bluetooth, and devices that serve Espressif's apps.
/* global window */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { renderSVG } from "uqr";
import * as assert from "uvu/assert";
import { describePage, enterCode, press, shows, site, withCodeOnly, withPage } from "../../support/browser.js";
import { json } from "../../support/cli.js";
import { scratch } from "../../support/harness.js";
import { holdUp } from "../../support/pictures.js";
import { SERVICE } from "../../support/web-bluetooth.js";

const IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 Version/18.0 Safari/604.1";
const ESPRESSIF_SERVICE = "1775244d-6b43-439b-877c-060f2d9bed07";
const CAMERA = { permissions: ["camera"] };

async function holdUpLabel(...flags) {
  const [out, input] = [scratch(), join(scratch(), "lot.csv")];
  writeFileSync(input, "serial,passcode,discriminator\nA001,20202021,3840\n");
  await json(["factory", "--input", input, "--out", out, ...flags]);
  await holdUp(readFileSync(join(out, "labels.html"), "utf8"), flags.includes("--espressif") ? 1.9 : undefined);
}

function holdUpText(text) {
  return holdUp(`<figure style="width: 130px; margin: 0">${renderSVG(text, { border: 4 })}</figure>`);
}

/** Also notes each stream, so that a test can see that the camera was turned off. */
function withoutDetector(page) {
  return page.addInitScript(() => {
    const { mediaDevices } = navigator;
    const getUserMedia = mediaDevices.getUserMedia.bind(mediaDevices);
    delete window.BarcodeDetector;
    window.streams = [];
    mediaDevices.getUserMedia = async (wanted) => (window.streams[window.streams.length] = await getUserMedia(wanted));
  });
}

function cameraIsOff(page) {
  return page.waitForFunction(() => window.streams.length && window.streams.every(({ active }) => !active));
}

function withoutBluetooth(url, options, use) {
  return withPage(async (page) => {
    await page.addInitScript(() => Object.defineProperty(navigator, "bluetooth", { value: undefined }));
    await page.goto(url);
    await use(page);
  }, options);
}

describePage("web page, on phones", (test) => {
  test("scans a factory's label without BarcodeDetector: plain, with a link, with Espressif's code, and that alone", () =>
    withCodeOnly({ context: CAMERA, before: withoutDetector }, async ({ page }) => {
      for (const hold of [
        () => holdUpLabel(),
        () => holdUpLabel("--page", "https://lamps.example/setup/"),
        () => holdUpLabel("--espressif", "--page", "https://lamps.example/setup/"),
        () => holdUpText(JSON.stringify({ ver: "v1", name: "PROV_F00", username: "wifiprov", pop: "20202021" })),
      ]) {
        await hold();
        await press(page, "Scan the QR code");
        await shows(page, "3497-011-2332");
        await cameraIsOff(page);
        await press(page, "Connect");
        await shows(page, "Choose Wi-Fi");
        await press(page, "Back");
        await press(page, "Change");
      }
    }));

  test("says when a QR code is something else, and turns the camera off on the way back", () =>
    withCodeOnly({ context: CAMERA, before: withoutDetector }, async ({ page }) => {
      await holdUpText("https://lamps.example/manual");
      await press(page, "Scan the QR code");
      await shows(page, "not a setup code", "camera");
      await page.keyboard.press("Escape");
      await shows(page, "Set up your device");
      await cameraIsOff(page);
    }));

  test("uses the browser's detector if it works, and its own if that fails", () =>
    withCodeOnly({ context: CAMERA }, async ({ page }) => {
      await holdUpText("MT:Y.K9042C00KA0648G00");
      for (const [seen, words] of [
        ["MT:-24J0CEK01KA0648G00*-24J0KQS020O0648G00", "For 2 devices"],
        [undefined, "3497-011-2332"],
      ]) {
        await page.evaluate((rawValue) => {
          window.BarcodeDetector = class {
            static getSupportedFormats = async () => ["qr_code"];
            detect = () => (rawValue ? Promise.resolve([{ rawValue }]) : Promise.reject(new Error("no service")));
          };
        }, seen);
        await press(page, "Scan the QR code");
        await shows(page, words);
        await press(page, "Change");
      }
    }));

  test("falls back on typing when the camera is refused", () =>
    withCodeOnly({ context: { permissions: [] } }, async ({ page }) => {
      await press(page, "Scan the QR code");
      await shows(page, "Type the code instead.", "no-camera");
    }));

  test("finds a device under the name that Espressif's apps look for, and tells another maker's apart", () =>
    withCodeOnly({}, async ({ page, nearby, air }) => {
      air.rename = (name) => name.replace("PAKE-", "PROV_");
      nearby.services = [ESPRESSIF_SERVICE, SERVICE];
      for (const code of [nearby.qrCode, nearby.manualCode, "20202021"]) {
        await enterCode(page, code);
        await shows(page, "Choose Wi-Fi");
        await page.reload();
      }
      assert.equal(
        air.asked.map((filters) => filters[1]),
        [{ name: "PROV_F00" }, { namePrefix: "PROV_F" }, { namePrefix: "PROV_" }],
      );
      nearby.services = [ESPRESSIF_SERVICE];
      await enterCode(page, nearby.manualCode);
      await shows(page, "not one that this page can set up");
    }));

  test("says what does work on an iPhone, and offers Espressif's app only for firmware that serves it", async () => {
    const options = { userAgent: IPHONE, permissions: ["clipboard-read", "clipboard-write"] };
    const url = `${await site("--espressif")}#MT:Y.K9042C00KA0648G00`;
    await withoutBluetooth(url, options, async (page) => {
      await shows(page, "ESP BLE Provisioning", "iphone-espressif");
      await shows(page, "enter 20202021");
      await press(page, "Copy the link");
      await shows(page, "Copied.");
      assert.is(await page.evaluate(() => navigator.clipboard.readText()), url);
    });
    await withoutBluetooth(await site(), options, async (page) => {
      await shows(page, "Bluefy", "iphone");
      await shows(page, "Chrome on an Android phone or a computer");
      assert.not.match(await page.innerText("body"), /Espressif/);
    });
  });

  test("points any other browser without Bluetooth to one that has it", async () =>
    withoutBluetooth(await site(), {}, async (page) => {
      await shows(page, "Use Chrome or Edge", "no-bluetooth");
      assert.not.match(await page.innerText("body"), /iPhone/);
    }));
});
