// The browser as a device's owner.
/* global indexedDB, IDBObjectStore */
import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { describePage, enterCode, joinNetwork, press, shows, withNearby, withPage } from "../../support/browser.js";
import { qrIn } from "../../support/pictures.js";
import { standIn } from "../../support/web-bluetooth.js";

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

/** Puts records into the browser's store, and gives all that it then holds. */
function records(page, added = {}) {
  return page.evaluate(async (added) => {
    const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await result(indexedDB.open("xs-pake"));
    const store = database.transaction("owners", "readwrite").objectStore("owners");
    for (const [id, record] of Object.entries(added)) store.put(record, id);
    const all = await result(store.getAll());
    await new Promise((resolve) => (store.transaction.oncomplete = resolve));
    database.close();
    return all;
  }, added);
}

describePage("web page, as an owner", (test) => {
  test("keeps nothing unless it is asked to, and one owner however often it is", () =>
    withNearby({}, async ({ page, nearby }) => {
      await enterCode(page, nearby.manualCode);
      await shows(page, "Choose Wi-Fi");
      assert.equal([await records(page), nearby.device.owners], [[], []]);
      for (const name of ["Hall", "Kitchen"]) {
        await press(page, "Cancel");
        if (name === "Kitchen") await press(page, "Set up with a code");
        await connectAndRemember(page, nearby.manualCode, name);
        await shows(page, "Choose Wi-Fi");
      }
      assert.equal(nearby.device.owners, [{ id: 2, name: "Chrome on Linux" }]);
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
      await shows(page, `Forget ${MARKUP}?`, "forget");
      assert.is(await page.locator("main img").count(), 0);
      await press(page, "Forget");
      await shows(page, "Set up your device");
      assert.equal(await records(page), []);
    }));

  test("never leaves the device with an owner whose key it lacks, wherever the link breaks", async () => {
    const outcomes = new Set();
    await withNearby({}, async ({ page, nearby }) => {
      const { device, events } = nearby;
      // It ends when the device has stored the owner, and its answer is lost.
      for (let limit = 1; !outcomes.has("1 saved, 1 stored") && limit < 12; limit++) {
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
          if (device.owners.length) await press(page, "Cancel");
          await press(page, "Forget: Kitchen");
          await press(page, "Forget");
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

  test("invites another phone by a QR code, lists the owners as text, and takes their access away", () =>
    owning("Kitchen", async ({ page, nearby }) => {
      await press(page, "Who has access: Kitchen");
      await press(page, "Invite someone");
      await shows(page, "within 15 minutes", "invited");
      const link = await qrIn(page.locator("#invitation-qr"));
      await press(page, "Done");
      await withPage(
        async (guest) => {
          await standIn(guest, [nearby]);
          await guest.goto(link);
          await guest.getByRole("switch", { name: "Remember this device" }).check();
          await shows(guest, "What to call it", "remember");
          await press(guest, "Connect");
          await shows(guest, "Choose Wi-Fi");
          await press(guest, "Cancel");
          await nearby.addOwner(MARKUP);
          await press(page, "Who has access: Kitchen");
          await shows(page, MARKUP, "owners");
          assert.is(await page.locator("main img").count(), 0);
          await press(page, "Remove Chrome on Android");
          await press(page, "Remove");
          await page.getByText("Chrome on Android", { exact: true }).waitFor({ state: "detached" });
          await press(page, "Remove this browser");
          await press(page, "Remove");
          await shows(page, "no longer has access");
          assert.equal([await records(page), nearby.device.owners], [[], [{ id: 3, name: MARKUP }]]);
          await press(guest, "Change network: Device");
          await shows(guest, "does not know this browser", "unknown-owner");
          assert.is((await records(guest)).length, 1, "anyone can forge that answer, so the key stays");
        },
        { userAgent: "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0.0.0 Mobile Safari/537.36" },
      );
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
