// A device's life, from end to end, for a person who takes the defaults and presses the main button.
import { join } from "node:path";
import * as assert from "uvu/assert";
import {
  describePage,
  enterCode,
  hosted,
  joinNetwork,
  press,
  pressMain,
  records,
  shows,
  withNearby,
  withPhone,
} from "../../support/browser.js";
import { json } from "../../support/cli.js";
import { scratch } from "../../support/harness.js";
import { qrIn } from "../../support/pictures.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { firmwareIn } from "../../support/web-bluetooth.js";

const HOME = ["Pretend Home", "pretend-password"];
const CHROME = "Chrome on Linux";
const EIGHT = [..."ABCDEFGH"].map((letter) => `Phone ${letter}`);

/** Each text is awaited, and then the main button is pressed. */
async function pressThrough(page, ...texts) {
  for (const text of texts) {
    await shows(page, ...[text].flat());
    await pressMain(page);
  }
}

async function setUp({ page, nearby }) {
  await page.getByLabel("Setup code").fill(nearby.manualCode);
  await pressMain(page);
  await shows(page, "Choose Wi-Fi");
  await page.fill("#password", HOME[1]);
  await pressMain(page);
  await shows(page, "is ready");
}

/** The device is on the home network with its window closed, and the page lists it. */
function owning(options, use) {
  return withNearby(options, async (scene) => {
    await setUp(scene);
    scene.nearby.device.closeWindow();
    await scene.page.reload();
    await use(scene);
  });
}

/** The page has connected to a device that has eight owners and is on the home network. */
function atFullDevice(use) {
  return withNearby({ fragment: "#34970112332" }, async (scene) => {
    for (const name of EIGHT) await scene.nearby.addOwner(name, ...(name === EIGHT[0] ? HOME : []));
    scene.nearby.device.openWindow();
    await pressMain(scene.page);
    await use(scene);
  });
}

const facts = async (page) =>
  (await page.locator("section:visible li").allInnerTexts()).map((each) => each.replace(/\s+/g, " "));

describePage("web page, stories", (test) => {
  test("a first set-up, with names for the device and its owner", () =>
    withNearby({}, async (scene) => {
      const { page, nearby, air } = scene;
      await page.getByLabel("What to call it").fill("Kitchen");
      await page.getByLabel("Your name").fill("x".repeat(33));
      await enterCode(page, nearby.manualCode);
      await shows(page, "too long for the device");
      assert.equal(air.asked, []);
      await page.getByLabel("Your name").fill("Ana");
      await setUp(scene);
      await shows(page, "“Kitchen” is ready");
      await shows(page, "may delete its key", "first-done");
      assert.equal(await facts(page), ["Connected to Pretend Home", "This browser has access, as Ana"]);
      assert.equal(
        [nearby.ownerNames, await nearby.savedNetwork(), (await records(page))[0].name],
        [["Ana"], HOME[0], "Kitchen"],
      );
    }));

  test("being invited, by a link and by digits; meanwhile the label's code is not just called wrong", () =>
    owning({}, async ({ page, nearby, url }) => {
      async function invite() {
        await press(page, "Access and settings: Device");
        await pressThrough(page, "Who has access");
        await shows(page, "within 15 minutes", "invited");
        const invitation = [await qrIn(page.locator("#invitation-qr")), await page.innerText("#invitation")];
        await pressMain(page);
        return invitation;
      }
      const [link] = await invite();
      await withPhone(nearby, link, async (guest) => {
        // A guest is not asked for Wi-Fi even while the router is off.
        nearby.radio.leave();
        await pressThrough(guest, ["You are invited", "guest"]);
        await shows(guest, "You now have access", "guest-done");
        assert.equal(await facts(guest), [
          "Saved, but not connected Pretend Home",
          `This browser has access, as ${CHROME} 2`,
          `Others with access ${CHROME}`,
        ]);
      });
      const [, digits] = await invite();
      await withPhone(nearby, link, async (guest) => {
        await pressMain(guest);
        await shows(guest, "That invitation has been used");
        await press(guest, "Change");
        await enterCode(guest, nearby.manualCode);
        await shows(guest, "If an owner has invited someone");
        await enterCode(guest, digits);
        await shows(guest, "Others have access too");
        await press(guest, "I was invited: leave its Wi-Fi as it is");
        await shows(guest, "You now have access");
      });
      assert.equal(
        [nearby.ownerNames, nearby.joins, page.url()],
        [[CHROME, `${CHROME} 2`, `${CHROME} 3`], [HOME[0]], url],
      );
    }));

  test("a new router", () =>
    owning({}, async ({ page, nearby }) => {
      nearby.radio.leave();
      const networks = await nearby.radio.scan();
      nearby.radio.scan = async () => networks.slice(1);
      await pressThrough(page, "Your devices");
      await shows(page, "has Pretend Home saved, but is not connected");
      await page.fill("#password", "100% pretend");
      await pressMain(page);
      await shows(page, "is ready");
      assert.equal(await facts(page), ["Connected to Pretend Café’s wifi"]);
      assert.equal([await nearby.savedNetwork(), nearby.ownerNames], ["Pretend Café’s wifi", [CHROME]]);
    }));

  test("a new phone, which is told of the old one", () =>
    withNearby({ fragment: "#34970112332" }, async ({ page, nearby }) => {
      await nearby.addOwner(CHROME, ...HOME);
      nearby.device.openWindow();
      await pressThrough(page, "Set up your device", ["Others have access too", "shared"]);
      await shows(page, "You now have access");
      assert.equal(await facts(page), [
        "Connected to Pretend Home",
        `This browser has access, as ${CHROME} 2`,
        `Others with access ${CHROME}`,
      ]);
      assert.equal([nearby.ownerNames, nearby.joins], [[CHROME, `${CHROME} 2`], [HOME[0]]]);
    }));

  test("a full device", () =>
    atFullDevice(async ({ page, nearby }) => {
      await pressThrough(page, ["The device is full", "full"], "Remove Phone A?", "Others have access too");
      await shows(page, "You now have access");
      assert.equal(nearby.ownerNames, [...EIGHT.slice(1), CHROME]);
      await press(page, "Your devices");
      await press(page, "Access and settings: Device");
      await pressThrough(page, "Who has access");
      await shows(page, "Remove one before you invite someone");
    }));

  test("a full device, for someone who removes nobody", () =>
    atFullDevice(async ({ page, nearby }) => {
      await press(page, "Go on without remembering it");
      await pressThrough(page, "Others have access too");
      await shows(page, "you will need its code");
      assert.equal([nearby.ownerNames, await records(page)], [EIGHT, []]);
    }));

  test("setting up and forgetting more often than the device has places", () =>
    withNearby({ services: ["owners"] }, async ({ page, nearby }) => {
      await nearby.addOwner("Partner");
      nearby.device.openWindow();
      for (let round = 0; round <= EIGHT.length; round++) {
        await page.fill("#code", nearby.manualCode);
        for (const name of ["Connect", "Continue", "Your devices", "Forget: Device", "Connect", "Only leave", "Done"])
          await press(page, name);
      }
      const added = nearby.events.filter((event) => event === "owner-added");
      assert.equal([added.length, nearby.ownerNames, await records(page)], [10, ["Partner"], []]);
    }));

  test("selling, by forgetting the device or by saying so", async () => {
    for (const hasOthers of [false, true])
      await owning({}, async ({ page, nearby }) => {
        if (hasOthers) {
          await nearby.addOwner("Partner");
          await press(page, "Access and settings: Device");
          await press(page, "Sell it or give it away");
        } else {
          await press(page, "Forget: Device");
          await pressThrough(page, "keeps its Wi-Fi password", ["It keeps the Wi-Fi password of", "leaving"]);
        }
        await pressThrough(page, ["Erase “Device”?", !hasOthers && "erase"]);
        await shows(page, "“Device” is erased", !hasOthers && "erased");
        assert.equal([nearby.ownerNames, await nearby.savedNetwork(), await records(page)], [[], undefined, []]);
        assert.ok(nearby.events.includes("owner-forgotten"), "it was reset");
      });
  });

  test("leaving, which takes no place and says what stays; and buying a device that was not erased", () =>
    owning({}, async ({ page, nearby }) => {
      await nearby.addOwner("Seller");
      await nearby.addOwner("Lodger");
      await press(page, "Forget: Device");
      await pressThrough(page, "Forget “Device”?", "Leave “Device”?");
      await shows(page, "You have left “Device”", "left");
      assert.equal(await facts(page), [
        "It keeps the Wi-Fi password of Pretend Home",
        "Others with access Seller and Lodger",
      ]);
      assert.equal(
        [nearby.ownerNames, await nearby.savedNetwork(), await records(page)],
        [["Seller", "Lodger"], HOME[0], []],
      );

      nearby.radio.leave();
      nearby.device.openWindow();
      await pressMain(page);
      await enterCode(page, nearby.manualCode);
      await shows(page, "Lodger", "buyer");
      await press(page, "Remove all the others");
      await pressThrough(page, "Remove all the others?", "Nobody else has access");
      await joinNetwork(page, "Pretend Open");
      await shows(page, "is ready");
      assert.equal([nearby.ownerNames, await nearby.savedNetwork()], [[CHROME], "Pretend Open"]);
    }));

  test("the browser's Back button goes back a step, and at last leaves the page", () =>
    owning({}, async ({ page, nearby, url }) => {
      async function goBack(depth, text) {
        await page.waitForFunction((depth) => (globalThis.history.state?.depth ?? 0) === depth, depth);
        // Leaving the page may take this call's answer with it.
        await page.evaluate(() => globalThis.history.back()).catch((error) => depth && Promise.reject(error));
        if (text) await shows(page, text);
      }
      await nearby.addOwner("Partner");
      await page.goto(`${url}style.css`);
      await page.goto(url);
      await press(page, "Access and settings: Device");
      await press(page, "Remove this browser");
      await press(page, "Erase the device");
      await goBack(3);
      await page.locator("dialog").waitFor({ state: "hidden" });
      await goBack(2, "Who has access");
      await goBack(1, "Your devices");
      await press(page, "Set up with a code");
      await enterCode(page, nearby.manualCode);
      await press(page, "Change network");
      await shows(page, "Choose Wi-Fi");
      await goBack(3, "Others have access too");
      await goBack(2, "Set up your device");
      await nearby.idle;
      await goBack(1, "Your devices");
      await goBack(0);
      await page.waitForURL(`${url}style.css`);
      assert.equal(nearby.ownerNames, [CHROME, "Partner"]);
    }));
});

describePage("web page, with the releases", needsRelease, (test) => {
  let releasedSite;

  async function setUpWithReleasedPage(page, nearby) {
    releasedSite ??= await json(["web", "--out", scratch()], { bin: join(releasedRoot("742201f"), "bin/xs-pake.js") });
    await page.goto(hosted(releasedSite.out));
    await page.getByRole("switch", { name: "Remember this device" }).check();
    await page.getByLabel("What to call it").fill("Hall");
    await enterCode(page, nearby.manualCode);
    await joinNetwork(page, ...HOME);
    await shows(page, "is ready");
  }

  test("has a device that the released page sets up", () =>
    withNearby({}, async ({ page, nearby }) => {
      await setUpWithReleasedPage(page, nearby);
      assert.equal([nearby.ownerNames, await nearby.savedNetwork()], [[CHROME], HOME[0]]);
    }));

  test("opens what the released page saved, and says what the released device cannot do", async () => {
    await withNearby({ firmware: await firmwareIn(releasedRoot("742201f")) }, async ({ page, nearby, url }) => {
      await setUpWithReleasedPage(page, nearby);
      const saved = await records(page);
      await nearby.addOwner("Partner");

      await page.goto(url);
      await shows(page, "Wi-Fi: Pretend Home");
      await press(page, "Access and settings: Hall");
      await press(page, "Make it show itself");
      await shows(page, "software is too old for that");
      assert.equal(await records(page), saved);
      await press(page, "Change your name");
      await pressMain(page);
      await shows(page, "software is too old for that");
      await press(page, "Sell it or give it away");
      await pressMain(page);
      await shows(page, "“Hall” is partly erased", "partly-erased");
      assert.equal([nearby.ownerNames, await nearby.savedNetwork(), await records(page)], [[], undefined, []]);
      await pressMain(page);
      nearby.device.openWindow();
      await setUp({ page, nearby });
      assert.equal([nearby.ownerNames, await nearby.savedNetwork()], [[CHROME], HOME[0]]);
    });
  });

  test("sets up a device from before owners, and says that it cannot be remembered", async () =>
    withNearby({ firmware: await firmwareIn(releasedRoot("c1c5c41")), services: ["wifi"] }, async (scene) => {
      await setUp(scene);
      await shows(scene.page, "This device cannot be remembered");
      assert.equal([await scene.nearby.savedNetwork(), await records(scene.page)], [HOME[0], []]);
    }));
});
