// The page's Wi-Fi screen, and what goes wrong with networks and with Bluetooth.
/* global document */
import * as assert from "uvu/assert";
import { describePage, enterCode, joinNetwork, press, shows, withCodeOnly } from "../../support/browser.js";
import { utf8 } from "../../support/harness.js";

function atNetworks(options, use) {
  return withCodeOnly(options, async (scene) => {
    await enterCode(scene.page, scene.nearby.manualCode);
    await shows(scene.page, "Choose Wi-Fi");
    await use(scene);
  });
}

async function joinByName(page, name, password) {
  await page.getByRole("radio", { name: "Another network" }).check();
  await page.getByLabel("Network name").fill(name);
  await page.fill("#password", password);
  await press(page, "Join");
}

describePage("web page, Wi-Fi", (test) => {
  test("shows its progress, has a switch for the password, names the network at the end and on the next visit", () =>
    withCodeOnly({}, async ({ page, nearby }) => {
      let release = nearby.hold();
      await enterCode(page, nearby.manualCode);
      await shows(page, "Looking for Wi-Fi networks", "connecting");
      assert.is(await page.getByRole("status").first().textContent(), "Looking for Wi-Fi networks…");
      release();
      await shows(page, "Choose Wi-Fi", "networks");
      await page.getByRole("radio", { name: "Pretend Café’s wifi" }).check();
      await press(page, "Join");
      await shows(page, "Enter the network’s password");
      for (const [password, words] of [
        ["short", "at least 8 characters"],
        ["x".repeat(64), "too long to be a Wi-Fi password"],
      ]) {
        await joinNetwork(page, "Pretend Café’s wifi", password);
        await shows(page, words);
      }
      assert.equal(nearby.joins, []);
      await page.fill("#password", "100% pretend");
      assert.is(await page.getAttribute("#password", "type"), "password");
      await page.getByRole("switch", { name: "Show the password" }).check();
      assert.is(await page.getAttribute("#password", "type"), "text");
      release = nearby.hold();
      await press(page, "Join");
      await shows(page, "Joining Pretend Café’s wifi…", "joining");
      release();
      await shows(page, "is ready");
      await shows(page, /^Pretend Café’s wifi$/);
      assert.is(await page.inputValue("#password"), "");
      await press(page, "Set up another");
      await enterCode(page, nearby.manualCode);
      await shows(page, "The device is now on Pretend Café’s wifi.", "saved-network");
      assert.ok(await page.getByRole("radio", { name: "Pretend Café’s wifi Saved on the device" }).isChecked());
    }));

  test("keeps the choice and the password when it looks again, even if that scan misses the network", () =>
    atNetworks({}, async ({ page, nearby }) => {
      const chosen = page.getByRole("radio", { name: "Pretend Café’s wifi" });
      await chosen.check();
      await page.fill("#password", "100% pretend");
      const networks = await nearby.radio.scan();
      nearby.radio.scan = async () => [{ ssid: utf8("Newcomer"), rssi: -20, secured: true }, ...networks];
      const release = nearby.hold();
      await press(page, "Look again");
      await shows(page, "Looking for Wi-Fi networks", "looking-again");
      release();
      await shows(page, "Newcomer");
      assert.ok(await chosen.isChecked());
      nearby.radio.scan = async () => [];
      await press(page, "Look again");
      await shows(page, "Not seen just now");
      await press(page, "Join");
      await shows(page, "is ready");
    }));

  test("names a hidden network's wrong password, a stray space, and enterprise and WEP networks", () =>
    atNetworks({}, async ({ page, nearby }) => {
      for (const [name, password, words, state] of [
        ["Pretend Hidden", "not the password", "The Wi-Fi password is wrong."],
        [
          "Pretend Home ",
          "pretend-password",
          "The name ends with a space. Did you mean “Pretend Home”?",
          "stray-space",
        ],
        ["Pretend Hidden", "", "Enter the password, or tick"],
        ["Hidden WEP", "12345", "WEP, which is not supported"],
        ["Pretend Enterprise", "a password", "enterprise network"],
        ["x".repeat(33), "a password", "too long to be a network’s name"],
        ["", "a password", "Enter the network’s name"],
      ]) {
        await joinByName(page, name, password);
        await shows(page, words, state);
      }
      await page.getByRole("radio", { name: "Pretend WEP" }).check();
      await shows(page, "uses WEP", "unsupported");
      await page.getByRole("button", { name: "Join", disabled: true }).press("Enter");
      assert.equal(nearby.joins, ["Pretend Hidden", "Pretend Home "]);
      await joinByName(page, "Pretend Hidden", "pretend-password");
      await shows(page, "is ready");
    }));

  test("keeps an error and the button in view above a keyboard, and on a narrow screen", () =>
    atNetworks({}, async ({ page }) => {
      for (const size of [
        { width: 360, height: 340 },
        { width: 320, height: 568 },
      ]) {
        await page.setViewportSize(size);
        await joinNetwork(page, "Pretend Home", `wrong at ${size.height}`);
        await shows(page, "password is wrong", `small-${size.height}`);
        assert.is(await page.evaluate(() => document.activeElement.id), "password");
      }
      await shows(page, /^Pretend Home$/);
    }));

  test("shows any name as text, and joins it byte for byte", () => {
    const names = [
      utf8("<img src=x onerror=alert(1)>"),
      utf8("W".repeat(32)),
      utf8("a\u202eb\nc"),
      Uint8Array.of(0x5a, 0xff),
    ];
    let joined;
    const radio = () => ({
      scan: async () => names.map((ssid, i) => ({ ssid, rssi: -40 - i, secured: i === 1 })),
      async join(ssid) {
        joined = ssid;
        return "connected";
      },
    });
    return atNetworks({ radio }, async ({ page }) => {
      assert.ok(await page.getByRole("radio", { name: "WWW" }).isChecked(), "an open network is not the first choice");
      await shows(page, "<img src=x onerror=alert(1)>", "odd-names");
      assert.is(await page.locator("main img").count(), 0);
      await shows(page, "a\ufffdb\ufffdc");
      await joinNetwork(page, "Z\ufffd");
      await shows(page, "is ready");
      assert.equal([...joined], [0x5a, 0xff]);
    });
  });

  test("notices a dropped link at once, and goes on where it was without the chooser or the code", () =>
    atNetworks({}, async ({ page, nearby, air }) => {
      await page.fill("#password", "pretend-password");
      // With its timers stopped, the page cannot be noticing by a time limit.
      await page.evaluate(() => {
        const { setTimeout } = globalThis;
        globalThis.resume = () => Object.assign(globalThis, { setTimeout });
        for (let id = setTimeout(() => {}); id; id--) clearTimeout(id);
        globalThis.setTimeout = () => 0;
      });
      nearby.disconnect();
      await shows(page, "The connection was lost");
      await page.evaluate(() => void globalThis.resume());
      await shows(page, "The connection was lost", "lost");
      await press(page, "Connect again");
      await shows(page, "Choose Wi-Fi");
      const release = nearby.hold();
      await press(page, "Join");
      await shows(page, "Joining");
      nearby.disconnect();
      await shows(page, "The connection was lost");
      release();
      await press(page, "Connect again");
      await press(page, "Join");
      await shows(page, "is ready");
      assert.is(air.asked.length, 1);
    }));

  test("tries a failed connection again without a second tap, and says why no device is found", () =>
    withCodeOnly({}, async ({ page, nearby, air }) => {
      air.available = false;
      await enterCode(page, nearby.manualCode);
      await shows(page, "Bluetooth is off");
      air.available = true;
      nearby.device.closeWindow();
      await press(page, "Connect");
      await shows(page, "No device was chosen", "no-device");
      nearby.device.openWindow();
      air.failures = 3;
      await press(page, "Connect");
      await shows(page, "Could not connect");
      Object.assign(air, { failures: 1, connections: 0, asked: [] });
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.equal([air.connections, air.asked.length], [2, 1]);
    }));

  test("says that the list is cut when 32 networks are in range, and joins one that it lacks", () => {
    const crowd = Array.from({ length: 32 }, (_, i) => ({
      ssid: utf8(`Neighbour ${i} `.padEnd(32, "x")),
      rssi: -30 - i,
      secured: true,
    }));
    return atNetworks({ radio: () => ({ scan: async () => crowd }) }, async ({ page, nearby }) => {
      await page.evaluate(() => globalThis.scrollTo(0, 0));
      await shows(page, "Only the strongest are listed", "cut");
      nearby.radio.scan = async () => crowd.slice(0, 3);
      await press(page, "Look again");
      await page.getByText("Only the strongest").waitFor({ state: "hidden" });
      await joinByName(page, "Pretend Home", "pretend-password");
      await shows(page, "is ready");
      assert.is(await nearby.savedNetwork(), "Pretend Home");
    });
  });

  test("lets go of a connection that comes after it has given up", () =>
    withCodeOnly({}, async ({ page, nearby, air }) => {
      let arrive;
      air.delay = new Promise((resolve) => (arrive = resolve));
      await page.evaluate(() => {
        const { setTimeout } = globalThis;
        globalThis.setTimeout = (callback, milliseconds) =>
          setTimeout(callback, milliseconds === 15_000 ? 50 : milliseconds);
      });
      // Only the last of the three tries is left waiting.
      air.failures = 2;
      await enterCode(page, nearby.manualCode);
      await shows(page, "Could not connect");
      arrive();
      await new Promise(setImmediate);
      assert.is(nearby.name, undefined, "it is connected");
      await Promise.race([nearby.idle, page.waitForEvent("close")]);
      assert.is(nearby.name, "PAKE-F00");
    }));

  test("can be cancelled while it works, and connects again afterwards", () =>
    withCodeOnly({}, async ({ page, nearby }) => {
      const release = nearby.hold();
      await enterCode(page, nearby.manualCode);
      await shows(page, "Looking for Wi-Fi networks");
      await press(page, "Cancel");
      release();
      await shows(page, "Set up your device");
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.is(nearby.events.filter((name) => name === "session-closed").length, 1);
    }));

  test("joins by name when the scan fails, and finishes at once with a device that has no Wi-Fi", async () => {
    const radio = () => ({ scan: () => Promise.reject(new Error("the radio is busy")) });
    await atNetworks({ radio }, async ({ page }) => {
      await shows(page, "could not look for networks", "no-scan");
      await page.getByLabel("Network name").fill("Pretend Open");
      await page.getByLabel("It has none").check();
      await press(page, "Join");
      await shows(page, "is ready");
    });
    await withCodeOnly({ services: [] }, async ({ page, nearby }) => {
      await enterCode(page, nearby.manualCode);
      await shows(page, "needs no Wi-Fi", "no-wifi");
    });
  });
});
