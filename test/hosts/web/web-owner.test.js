// The browser as a device's owner.
/* global IDBObjectStore */
import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import {
  describePage,
  enterCode,
  joinNetwork,
  press,
  records,
  shows,
  withNearby,
  withPhone,
} from "../../support/browser.js";
import { NearbyDevice } from "../../support/web-bluetooth.js";

const MARKUP = "<img src=x onerror=alert(1)>";

async function connectAndRemember(page, code, name) {
  await page.getByRole("switch", { name: "Remember this device" }).check();
  await page.getByLabel("What to call it").fill(name);
  await enterCode(page, code);
}

function owning(name, use) {
  return withNearby({}, async (scene) => {
    await connectAndRemember(scene.page, scene.nearby.manualCode, name);
    await joinNetwork(scene.page, "Pretend Open");
    await shows(scene.page, "Come back to this page");
    scene.nearby.device.closeWindow();
    await scene.page.reload();
    await use(scene);
  });
}

describePage("web page, as an owner", (test) => {
  test("keeps nothing if it is told not to, and one owner however often it is set up", () =>
    withNearby({}, async ({ page, nearby }) => {
      await page.getByRole("switch", { name: "Remember this device" }).uncheck();
      await enterCode(page, nearby.manualCode);
      await shows(page, "Choose Wi-Fi");
      assert.equal([await records(page), nearby.device.owners], [[], []]);
      for (const name of ["Hall", "Kitchen"]) {
        await press(page, "Back");
        await connectAndRemember(page, nearby.manualCode, name);
        await shows(page, "Choose Wi-Fi");
      }
      await shows(page, "already had access to this device, as “Hall”");
      assert.equal(nearby.device.owners, [{ id: 1, name: "Chrome on Linux" }]);
      const saved = await records(page);
      assert.equal(
        saved.map(({ name }) => name),
        ["Kitchen"],
      );
      assert.not.match(JSON.stringify(saved), /20202021|34970112332/);
    }));

  test("changes the network with no code while the window is closed, and shows its names as text", () =>
    owning(MARKUP, async ({ page, nearby, air }) => {
      await shows(page, "Wi-Fi: Pretend Open", "devices");
      await shows(page, MARKUP);
      air.rename = (name) => name.replace("PAKE-", "PROV_");
      await press(page, `Change network: ${MARKUP}`);
      await shows(page, "The device is now on Pretend Open.");
      await joinNetwork(page, "Pretend <img src=x>");
      await shows(page, "is ready");
      assert.is(nearby.joins.at(-1), "Pretend <img src=x>");
      await press(page, "Your devices");
      await shows(page, "Wi-Fi: Pretend <img src=x>");
      await press(page, `Forget: ${MARKUP}`);
      await shows(page, `Forget “${MARKUP}”?`, "forget");
      assert.is(await page.locator("main img").count(), 0);
      await press(page, "Only forget it here");
      await shows(page, "still lists “Chrome on Linux” as an owner", "forgotten");
      assert.equal([await records(page), nearby.ownerNames], [[], ["Chrome on Linux"]]);
    }));

  test("never leaves the device with an owner whose key it lacks, wherever the link breaks", async () => {
    const outcomes = new Set();
    await withNearby({}, async ({ page, nearby }) => {
      const { device, events } = nearby;
      // It ends when the device has stored the owner, and its answer is lost.
      for (let limit = 1; !outcomes.has("1 saved, 1 stored") && limit < 16; limit++) {
        let fragments = 0;
        events.length = 0;
        nearby.breaks = () => events.includes("session-opened") && ++fragments === limit;
        await connectAndRemember(page, nearby.manualCode, "Kitchen");
        await shows(page, "The connection was lost");
        const keys = (await records(page)).length;
        outcomes.add(`${keys} saved, ${device.owners.length} stored`);
        nearby.breaks = () => false;
        await page.reload();
        if (keys) {
          await press(page, "Change network: Kitchen");
          await shows(page, device.owners.length ? "Choose Wi-Fi" : "does not know this browser");
          if (device.owners.length) await press(page, "Back");
          await press(page, "Forget: Kitchen");
          await press(page, "Only forget it here");
        }
        device.forgetOwner();
        device.openWindow();
      }
    });
    assert.equal([...outcomes], ["0 saved, 0 stored", "1 saved, 0 stored", "1 saved, 1 stored"]);
  });

  test("lists a device once, when the try before was broken off", () =>
    withNearby({}, async ({ page, nearby }) => {
      nearby.breaks = async () => nearby.events.includes("session-opened") && (await records(page)).length > 0;
      await connectAndRemember(page, nearby.manualCode, "Kitchen");
      await shows(page, "The connection was lost");
      const deviceIds = async () => (await records(page)).map(({ key }) => JSON.parse(key).deviceId);
      const [offered] = await deviceIds();
      assert.equal(nearby.device.owners, []);
      nearby.breaks = () => false;
      // Like a restart, this discards the id that the device had offered.
      nearby.device.forgetOwner();
      nearby.device.openWindow();
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.equal(
        (await deviceIds()).map((id) => id === offered),
        [false],
      );
    }));

  test("does not revoke whoever has since been given the number of a key that was never stored", () =>
    withNearby({}, async ({ page, nearby }) => {
      // With an owner, the device keeps its id.
      await nearby.addOwner("first");
      nearby.device.openWindow();
      nearby.breaks = async () => (await records(page)).length > 0;
      await enterCode(page, nearby.manualCode);
      await shows(page, "The connection was lost");
      nearby.breaks = () => false;
      await nearby.addOwner("second");
      assert.equal([JSON.parse((await records(page))[0].key).id, nearby.device.owners[1].id], [2, 2]);
      nearby.device.openWindow();
      await press(page, "Connect");
      await shows(page, "Others have access too");
      assert.equal([nearby.ownerNames, (await records(page)).length], [["first", "second", "Chrome on Linux"], 1]);
    }));

  test("goes on without an owner if the browser cannot save the key, or the device cannot have owners", async () => {
    const before = (page) =>
      page.addInitScript(() => {
        const { put } = IDBObjectStore.prototype;
        // The request succeeds, and then the disk turns out to be full.
        IDBObjectStore.prototype.put = function (...args) {
          return Object.assign(put.apply(this, args), { onsuccess: () => this.transaction.abort() });
        };
      });
    for (const [options, words, state] of [
      [{ before }, "This browser cannot remember the device", "not-remembered"],
      [{ services: ["wifi"] }, "This device cannot be remembered"],
    ])
      await withNearby(options, async ({ page, nearby }) => {
        await connectAndRemember(page, nearby.manualCode, "Kitchen");
        await shows(page, words, state);
        await joinNetwork(page, "Pretend Open");
        await shows(page, "You can close this page");
        assert.equal([await records(page), nearby.device.owners], [[], []]);
      });
  });

  test("finds its key again when the device stored the owner and the answer was lost", () =>
    withNearby({}, async ({ page, nearby }) => {
      nearby.breaks = () => nearby.device.owners.length > 0;
      await connectAndRemember(page, nearby.manualCode, "Kitchen");
      await shows(page, "The connection was lost");
      nearby.breaks = () => false;
      await page.reload();
      await shows(page, "Its set-up was not finished");
      await press(page, "Set up with a code");
      await connectAndRemember(page, nearby.manualCode, "Hall");
      await shows(page, "Choose Wi-Fi");
      const saved = (await records(page)).map(({ key, name, confirmed }) => [JSON.parse(key).id, name, confirmed]);
      assert.equal([saved, nearby.device.owners], [[[1, "Hall", true]], [{ id: 1, name: "Chrome on Linux" }]]);
    }));

  test("leaves a key alone, confirmed or not, when another device offers the same id and owner's number", async () => {
    for (const losesAnswer of [false, true])
      await withNearby({ drawsId: 7 }, async ({ page, nearby, air }) => {
        nearby.breaks = () => losesAnswer && nearby.device.owners.length > 0;
        await connectAndRemember(page, nearby.manualCode, "First");
        await shows(page, losesAnswer ? "The connection was lost" : "Choose Wi-Fi");
        nearby.breaks = () => false;
        if (!losesAnswer) await press(page, "Back");
        const [first] = await records(page);
        const second = new NearbyDevice({ drawsId: 7, provisioning: { passcode: 13572468 } });
        try {
          air.devices = [second];
          await connectAndRemember(page, second.manualCode, "Second");
          await shows(page, "also has an older “First”");
          const saved = await records(page);
          const ids = saved.map(({ key }) => JSON.parse(key)).map(({ deviceId, id }) => `${deviceId} ${id}`);
          assert.equal(ids, ["0707070707070707 1", "0707070707070707 1"]);
          assert.equal(
            saved.find(({ name }) => name === "First"),
            first,
          );
          await press(page, "Back");
          await press(page, "Back");
          assert.match(await page.locator("#devices li", { hasText: "Older entry" }).innerText(), "First");
          await page.reload();
          air.devices = [nearby];
          await press(page, "Change network: First");
          await shows(page, "Choose Wi-Fi");
        } finally {
          second.close();
        }
      });
  });

  test("renames the device and its owner, has the device show itself, and takes another's access away", () =>
    owning("Kitchen", async ({ page, nearby, url }) => {
      await nearby.addOwner(MARKUP);
      nearby.device.openWindow();
      await withPhone(nearby, `${url}#${nearby.qrCode}`, async (other) => {
        await press(other, "Connect");
        await press(other, "Continue");
        await shows(other, "You now have access");
        await press(page, "Access and settings: Kitchen");
        await shows(page, MARKUP, "owners");
        assert.is(await page.locator("main img").count(), 0);
        await press(page, "Make it show itself");
        await shows(page, "was asked to show itself");
        assert.ok(nearby.events.includes("identify"));
        await press(page, "Rename the device");
        await page.keyboard.type("Hall\n");
        await page.getByRole("heading", { name: "Hall" }).waitFor();
        await press(page, "Change your name");
        await page.fill("#answer", "あ".repeat(11));
        await press(page, "Save");
        await shows(page, "too long for the device", "rename");
        await page.fill("#answer", " Åsa ");
        await press(page, "Save");
        await press(page, "Remove Chrome on Linux 2");
        await press(page, "Remove");
        await page.locator("#owners").getByText("Chrome on Linux 2").waitFor({ state: "detached" });
        assert.equal(nearby.ownerNames, ["Åsa", MARKUP]);
        await page.reload();
        await shows(page, "Hall");
        await press(other, "Your devices");
        await press(other, "Change network: Device");
        await shows(other, "does not know this browser", "unknown-owner");
        assert.is((await records(other)).length, 1, "anyone can forge that answer, so the key stays");
      });
    }));

  test("warns that the browser may delete its key, unless the browser has promised not to", () =>
    owning("Kitchen", async ({ page }) => {
      await shows(page, "may delete its key");
      await page.addInitScript(() => (navigator.storage.persisted = async () => true));
      await page.reload();
      await shows(page, "Kitchen");
      assert.not.match(await page.innerText("body"), /may delete/);
    }));

  test("reads a record of the first version, and names a damaged one and leaves it alone", () =>
    withNearby({}, async ({ page }) => {
      const key = readFileSync(new URL("../../fixtures/owner-key-1/key.json", import.meta.url), "utf8");
      const added = {
        a: { key, name: "Hall", network: "Home", confirmed: true },
        b: { key: key.replace(/("secret": ?")./, "$1!"), name: "Shed" },
      };
      await records(page, added);
      await page.reload();
      await shows(page, "is damaged", "damaged");
      assert.equal(await page.getByRole("button", { name: "Change network" }).count(), 1);
      assert.ok(await page.getByRole("button", { name: "Change network: Hall" }).isVisible());
      assert.equal(await records(page), Object.values(added));
    }));
});
