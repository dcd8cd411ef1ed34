// The page offers an update that lies beside it, to the owner of a simulated device that really restarts.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { describePage, enterCode, joinNetwork, press, shows, withNearby, withPage } from "../../support/browser.js";
import { fails, json, provisioned, withDevice, withServer } from "../../support/cli.js";
import { scratch } from "../../support/harness.js";
import { MAKER, newSigner, payloadOf, updateTo } from "../../support/updates.js";

const OFFER = "An update is available";
const HOME = ["Pretend Home", "pretend-password"];
const APP = `export default (firmware) => ({
  onEvent: ({ event }) => event === "firmware-started" && firmware.version === 4 && firmware.reject(),
});`;

function saved(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}
const offering = (...files) => files.flatMap((file) => ["--update", saved("any.ota", file)]);

async function accept(page) {
  await press(page, OFFER);
  await press(page, "Update");
}

describePage("web page, updates", (test) => {
  test("installs the newest that fits, and says so only if the device kept it", async () => {
    const { flash, manualCode } = await provisioned();
    const flags = ["--link", "ble", "--target", "node", "--trust", saved("key.pem", MAKER.pem)];
    const updates = offering(updateTo(2), updateTo(3), updateTo(9, { chip: "esp32" }), updateTo(9, { productId: 1 }));
    await withDevice(flash, [...flags, "--app", saved("app.js", APP)], (device) =>
      withServer(["web", "--port", 0, "--device", `ble-sim://${device.address}`, ...updates], ({ listening }) =>
        withPage(async (page) => {
          await page.goto(listening.url);
          await enterCode(page, manualCode);
          await joinNetwork(page, ...HOME);
          await shows(page, "is ready");
          await press(page, OFFER);
          await shows(page, "Version 3 can take a few minutes", "update-offer");
          await press(page, "Update");
          await shows(page, "The device now runs version 3.", "update-done");
          assert.is((await device.seen("firmware-confirmed"))[0].version, 3);
          assert.ok(readFileSync(`${flash}.ota_1`).indexOf(payloadOf(3)) === 0);
          assert.not.ok(await page.getByText(OFFER).isVisible());

          // The maker replaces a file on the server.
          let body = updateTo(4);
          await page.route("**/update.ota", (route) => (body ? route.fulfill({ body }) : route.abort()));
          await press(page, "Done");
          await page.getByText("Access and settings").click();
          await accept(page);
          await shows(page, "the device has kept the version that it had", "update-undone");
          assert.is((await device.seen("firmware-started", 4))[3].version, 3);

          await page.getByText(OFFER).waitFor();
          body = updateTo(5, { signer: newSigner() });
          await accept(page);
          await shows(page, "This update cannot be installed");
          body = undefined;
          await accept(page);
          await shows(page, "The update did not download");
          assert.is((await device.seen("update-started")).length, 2);
        }),
      ),
    );
  });

  test("offers nothing to a device that takes none, and fetches no update for it", () =>
    withNearby({ flags: offering(updateTo(2)) }, async ({ page, nearby }) => {
      const fetched = [];
      page.on("request", (request) => fetched.push(request.url()));
      await enterCode(page, nearby.manualCode);
      await joinNetwork(page, ...HOME);
      await shows(page, "is ready");
      assert.not.ok(await page.getByText(OFFER).isVisible());
      assert.not.match(String(fetched), ".ota");
    }));

  test("is written with its updates, but not with a damaged one", async () => {
    const file = updateTo(2);
    const { out } = await json(["web", "--out", scratch(), ...offering(file)]);
    assert.ok(readFileSync(join(out, "update.ota")).equals(file));
    await fails(["web", "--out", scratch(), ...offering(file.subarray(0, -1))], 2, /any.ota: the update is cut short/);
  });
});
