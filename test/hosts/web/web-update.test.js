// The page offers an update that lies beside it, to the owner of a simulated device that really restarts.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { describePage, enterCode, joinNetwork, press, shows, withNearby, withPage } from "../../support/browser.js";
import { fails, json, provisioned, withDevice, withServer } from "../../support/cli.js";
import { scratch } from "../../support/harness.js";
import { MAKER, newSigner, payloadOf, SECTOR, updateTo } from "../../support/updates.js";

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

/** Breaks the page's next connections, each once it has sent so many bytes. */
async function breakable(page) {
  const limits = [];
  await page.routeWebSocket("**/device", (socket) => {
    const server = socket.connectToServer();
    let sent = 0;
    socket.onMessage((message) => {
      if (sent < 0) return;
      sent += message.length;
      if (!(sent > limits[0])) return server.send(message);
      sent = -1;
      limits.shift();
      for (const side of [server, socket]) void side.close();
    });
  });
  return limits;
}

describePage("web page, updates", (test) => {
  test("installs the newest that fits, through broken links, and says so only if the device kept it", async () => {
    const { flash, manualCode } = await provisioned();
    const flags = ["--link", "ble", "--target", "node", "--trust", saved("key.pem", MAKER.pem)];
    const size = 6 * SECTOR;
    const updates = offering(
      updateTo(2),
      updateTo(3, { size }),
      updateTo(9, { chip: "esp32" }),
      updateTo(9, { productId: 1 }),
    );
    await withDevice(flash, [...flags, "--app", saved("app.js", APP)], (device) =>
      withServer(["web", "--port", 0, "--device", `ble-sim://${device.address}`, ...updates], ({ listening }) =>
        withPage(async (page) => {
          const limits = await breakable(page);
          await page.goto(listening.url);
          await enterCode(page, manualCode);
          await joinNetwork(page, ...HOME);
          await shows(page, "is ready");
          await press(page, OFFER);
          await shows(page, "Version 3 can take a few minutes", "update-offer");
          // It resumes by itself, until three links in a row have brought nothing.
          limits.push(4 * SECTOR, 1600, 1600);
          await press(page, "Update");
          await shows(page, "The update was interrupted", "update-stopped");
          await press(page, "Connect again");
          limits.push(3 * SECTOR);
          await accept(page);
          await shows(page, "The device now runs version 3.", "update-done");
          const offsets = (await device.seen("update-started", 5)).map(({ offset }) => offset);
          assert.equal([limits, offsets.map(Boolean)], [[], [false, true, true, true, true]]);
          assert.is((await device.seen("firmware-confirmed"))[0].version, 3);
          assert.ok(readFileSync(`${flash}.ota_1`).indexOf(payloadOf(3, size)) === 0);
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
          assert.is((await device.seen("update-started")).length, 6);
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
