// The page in headless Chromium, against the XS device. XS_PAKE_SCREENSHOTS names a folder for pictures of it.
/* global window, document */
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { get } from "node:http";
import { chromium } from "playwright-core";
import * as assert from "uvu/assert";
import { WebSocket } from "ws";
import { findDevice } from "../dist/hosts/simulator/gatt-client.js";
import { dialGatt } from "../dist/tools/simulator/gatt.js";
import { json, provisioned, withDevice, withServer } from "./support/cli.js";
import { describe, needs, needsFile, scratch } from "./support/harness.js";

const CHROMIUM = "/usr/bin/chromium";

async function withPage(use) {
  // No name resolves, so the browser's own services reach nothing.
  const browser = await chromium.launch({
    executablePath: CHROMIUM,
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  try {
    const page = await browser.newPage({ viewport: { width: 360, height: 720 } });
    const errors = [];
    page.setDefaultTimeout(90_000);
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("request", (request) => request.url().startsWith("http://127.0.0.1:") || errors.push(request.url()));
    await use(page);
    assert.equal(errors, []);
  } finally {
    await browser.close();
  }
}

/** Stands in for navigator.bluetooth, and for nothing else. Gives the list of what the page asked the chooser for. */
async function standIn(page, address) {
  const asked = [];
  let client;
  let events = Promise.resolve();
  const raise = (bytes) =>
    (events = events.then(() => page.evaluate((value) => window.raise(value), bytes && [...bytes])).catch(() => {}));
  await page.exposeFunction("gatt", async (operation, argument) => {
    if (operation === "request") asked.push(argument);
    if (operation === "connect") client = await findDevice(dialGatt(address), {});
    if (operation === "write") await client.write(Uint8Array.from(argument));
    if (operation === "subscribe") await client.subscribe(raise, () => raise());
    if (operation === "disconnect") client.disconnect();
  });
  await page.addInitScript(() => {
    const c1 = { writeValueWithResponse: (value) => window.gatt("write", [...value]) };
    const c2 = Object.assign(new EventTarget(), { startNotifications: () => window.gatt("subscribe") });
    const characteristics = { "18ee2ef5-263d-4559-959f-4f9c429f9d11": c1, "18ee2ef5-263d-4559-959f-4f9c429f9d12": c2 };
    const gatt = {
      connect: () => window.gatt("connect"),
      disconnect: () => void window.gatt("disconnect"),
      getPrimaryService: async () => ({ getCharacteristic: async (uuid) => characteristics[uuid] }),
    };
    const device = Object.assign(new EventTarget(), { gatt });
    window.raise = (bytes) => {
      if (!bytes) return device.dispatchEvent(new Event("gattserverdisconnected"));
      c2.value = new DataView(Uint8Array.from(bytes).buffer);
      c2.dispatchEvent(new Event("characteristicvaluechanged"));
    };
    Object.defineProperty(navigator, "bluetooth", {
      value: { requestDevice: (options) => window.gatt("request", options).then(() => device) },
    });
  });
  return asked;
}

async function shows(page, text, picture) {
  await page.getByText(text).waitFor();
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth), "it fits a phone");
  if (process.env.XS_PAKE_SCREENSHOTS && picture)
    await page.screenshot({ path: `${process.env.XS_PAKE_SCREENSHOTS}/${picture}.png` });
}

async function enter(page, text) {
  await page.keyboard.press("Control+A");
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

describe(
  "web page",
  needs.compiler,
  () => needsFile(CHROMIUM, "chromium"),
  (test) => {
    test("by keyboard: a wrong code, the right one, a wrong Wi-Fi password, the right one", async () => {
      const { flash, manualCode } = await provisioned(["--passcode", 20202021, "--discriminator", 1018]);
      await withDevice(flash, ["--link", "ble"], (device) =>
        withServer(["web", "--port", 0], (web) =>
          withPage(async (page) => {
            const asked = await standIn(page, `ble-sim://${device.address}`);
            await page.goto(web.listening.url);
            await enter(page, "1234-567-8901");
            await shows(page, "check digit");
            await enter(page, "20202022");
            await shows(page, "not this device’s code", "wrong-code");
            await enter(page, manualCode);
            await shows(page, "Pretend <img src=x>");
            assert.is(await page.locator("img").count(), 0);
            assert.equal(
              asked.map(({ filters }) => filters),
              [[{ namePrefix: "PAKE-" }], [{ namePrefix: "PAKE-3" }]],
            );
            await page.keyboard.press("Tab");
            await enter(page, "not the password");
            await shows(page, "password is wrong", "wifi");
            await enter(page, "pretend-password");
            await shows(page, "on the network, at 192.0.2.17", "done");
            await device.seen("session-closed");
          }),
        ),
      );
      assert.equal(
        (await json(["slots", "--flash", flash])).keys.map(({ id }) => id),
        [1, 2, 5],
      );
    });

    test("takes the code from the fragment, and reaches a simulated device through a bridge that refuses other origins", async () => {
      const { flash, qrCode } = await provisioned();
      await withDevice(flash, ["--link", "ble", "--mtu", 23], (device) =>
        withServer(["web", "--port", 0, "--device", `ble-sim://${device.address}`], async (web) => {
          for (const origin of ["http://elsewhere.example", "http://127.0.0.1:1", undefined])
            assert.match(
              (await once(new WebSocket(`ws://${web.address}/device`, { origin }), "error"))[0].message,
              "403",
            );
          const [response] = await once(
            get(web.listening.url, { headers: { host: "elsewhere.example" }, agent: false }),
            "response",
          );
          assert.is(response.resume().statusCode, 403);
          await withPage(async (page) => {
            await page.goto(`${web.listening.url}#${qrCode}`);
            assert.is(page.url(), web.listening.url);
            await page.keyboard.press("Enter");
            await page.getByLabel("Pretend No Address").check();
            await page.getByRole("button", { name: "Join" }).click();
            await shows(page, "gave the device no address");
          });
        }),
      );
    });

    test("says so in a browser without Web Bluetooth, and can be written to a folder", async () => {
      await withServer(["web", "--port", 0], (web) =>
        withPage(async (page) => {
          await page.addInitScript(() => Object.defineProperty(navigator, "bluetooth", { value: undefined }));
          await page.goto(web.listening.url);
          await shows(page, "cannot use Bluetooth");
        }),
      );
      const out = scratch();
      await json(["web", "--out", out]);
      assert.equal(readdirSync(out), ["index.html", "page.js", "style.css"]);
    });
  },
);
