// The page with the real Capacitor plugin, through the plugin's web back end.
/* global window */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { BleUuid } from "../../../dist/modules/wire/ble-advertising.js";
import { describePage, enterCode, joinNetwork, press, shows, withNearby } from "../../support/browser.js";
import { appFolder, exampleIn } from "../../support/phone-app.js";

/** Adds to the stand-in what the plugin uses of Web Bluetooth and the page does not: ids, parents, and listing. */
function completeBluetooth(uuids) {
  const { bluetooth } = navigator;
  const { requestDevice } = bluetooth;
  const found = async (promises) => (await Promise.allSettled(promises)).map(({ value }) => value).filter(Boolean);
  bluetooth.requestDevice = async (options) => {
    const device = await requestDevice(options);
    const { gatt } = device;
    const { getPrimaryService } = gatt;
    gatt.getPrimaryServices = () => found(options.optionalServices.map(gatt.getPrimaryService));
    gatt.getPrimaryService = async (uuid) => {
      const inner = await getPrimaryService(uuid);
      const service = { uuid, device, getCharacteristics: () => found(uuids.map(service.getCharacteristic)) };
      service.getCharacteristic = async (uuid) => {
        const characteristic = await inner.getCharacteristic(uuid);
        const writes = {};
        for (const name of ["writeValueWithResponse", "writeValueWithoutResponse"])
          if (characteristic[name] && !characteristic.uuid) {
            const write = characteristic[name];
            writes[name] = (view) => write(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
          }
        return Object.assign(characteristic, writes, { uuid, service, properties: {} });
      };
      return service;
    };
    return Object.assign(device, { id: "nearby" });
  };
}

describePage("the page with Capacitor's Bluetooth plugin", (test) => {
  const options = join(appFolder(), "options.js");
  writeFileSync(options, exampleIn("javascript"));
  const app = {
    flags: ["--options", options],
    before: (page) => page.addInitScript(completeBluetooth, [BleUuid.C1, BleUuid.C2, BleUuid.FAST]),
  };

  test("commissions the device, outlasts a lost connection, and returns as its owner", () =>
    withNearby(app, async ({ page, nearby, air }) => {
      assert.ok(await page.evaluate(() => window.Capacitor.isPluginAvailable("BluetoothLe")));
      await page.getByRole("switch", { name: "Remember this device" }).check();
      air.available = false;
      await enterCode(page, nearby.manualCode);
      await shows(page, "Bluetooth is off");
      air.available = true;
      air.failures = 1;
      await press(page, "Connect");
      await shows(page, "Choose Wi-Fi");
      assert.is(air.connections, 2);

      nearby.disconnect();
      await press(page, "Connect again");
      await shows(page, "Choose Wi-Fi");
      await joinNetwork(page, "Pretend Home", "pretend-password");
      await shows(page, "is ready");
      assert.equal([nearby.joins, nearby.device.owners.length], [["Pretend Home"], 1]);

      await nearby.idle;
      nearby.device.closeWindow();
      await page.reload();
      await press(page, "Change network: Device");
      await shows(page, "Choose Wi-Fi");
      // The page's own chooser would also have asked for PROV_.
      assert.equal(
        air.asked.map((filters) => filters.map(({ namePrefix }) => namePrefix)),
        [["PAKE-F"], ["PAKE-F00"]],
      );
    }));
});
