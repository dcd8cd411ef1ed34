// A key that the browser saved, but that the device never stored.
/* global indexedDB */
import * as assert from "uvu/assert";
import { describePage, enterCode, shows, withNearby } from "../../support/browser.js";

function savedKeys(page) {
  return page.evaluate(async () => {
    const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await result(indexedDB.open("xs-pake"));
    const records = await result(database.transaction("owners").objectStore("owners").getAll());
    database.close();
    return records.map(({ key }) => JSON.parse(key));
  });
}

async function setUp({ page, nearby }) {
  await page.getByRole("switch", { name: "Remember this device" }).check();
  await enterCode(page, nearby.manualCode);
}

describePage("web page, with a key that was never confirmed", (test) => {
  test("does not revoke whoever has since been given that key's id", () =>
    withNearby({}, async (scene) => {
      const { page, nearby } = scene;
      const owners = () => nearby.device.owners.map(({ id, name }) => `${id} ${name}`);
      // With an owner, the device keeps its id.
      await nearby.addOwner("first");
      nearby.device.openWindow();
      nearby.breaks = async () => (await savedKeys(page)).length > 0;
      await setUp(scene);
      await shows(page, "The connection was lost");
      nearby.breaks = () => false;
      await nearby.addOwner("second");
      assert.equal([(await savedKeys(page))[0].id, owners()], [2, ["1 first", "2 second"]]);

      nearby.device.openWindow();
      await page.getByRole("button", { name: "Connect", exact: true }).click();
      await shows(page, "Choose Wi-Fi");
      assert.equal(owners().slice(0, 2), ["1 first", "2 second"]);
      assert.is(owners().length, 3);
    }));
});
