// The adapter's paths for iOS and Android: the plugin's real JavaScript, over a model of its native side.
import { buildSync } from "esbuild";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { problemOf } from "../../../dist/hosts/web/problems.js";
import { commission, connectBle, joinWifi } from "../../../dist/modules/commissioner.js";
import { BleUuid } from "../../../dist/modules/wire/ble-advertising.js";
import { Phone } from "../../models/capacitor.js";
import { describe, rejects } from "../../support/harness.js";
import { appFolder } from "../../support/phone-app.js";
import { NearbyDevice } from "../../support/web-bluetooth.js";

const contents = 'export * from "@capacitor-community/bluetooth-le"; export * from "xs-pake/capacitor";';
const stdin = { contents, resolveDir: appFolder() };
const [{ text }] = buildSync({ stdin, bundle: true, globalName: "app", write: false }).outputFiles;
/** Each call is a new app, whose global object is the argument. */
const startApp = new Function("globalThis", `${text}; return app;`);
const RETRY_PAUSE = 500;

async function onPhone(platform, { options, ...state }, use) {
  const nearby = new NearbyDevice();
  const phone = Object.assign(new Phone(platform, nearby), state);
  const { BleClient, capacitorBluetooth } = startApp(phone.global);
  try {
    await use({ phone, nearby, findDevice: capacitorBluetooth(BleClient, options) });
  } finally {
    nearby.close();
  }
}

describe("Capacitor's plugin on a model of a phone", (test) => {
  for (const [name, platform, state, mtu, write] of [
    ["Android, by the fast characteristic", "android", {}, 247, "writeWithoutResponse"],
    ["Android, if the device lacks that", "android", { characteristics: [BleUuid.C1, BleUuid.C2] }, 247, "write"],
    ["Android, if the MTU is not known", "android", { mtu: -1 }, 0, "writeWithoutResponse"],
    ["iOS, with a response to each write", "ios", { mtu: 185 }, 185, "write"],
  ])
    test(`sets a device up on ${name}`, () =>
      onPhone(platform, state, async ({ phone, nearby, findDevice }) => {
        const found = await findDevice([{ shortDiscriminator: 15 }]);
        const client = await found.connect();
        assert.equal([found.discriminator, client.mtu], [3840, mtu]);
        const link = await connectBle(nodeHost.clock, client);
        const session = await commission({ host: nodeHost, link, code: nearby.manualCode });
        assert.is((await joinWifi(session, "Pretend Home", "pretend-password")).outcome, "connected");
        session.close();
        await nearby.idle;
        assert.equal([...new Set(phone.calls.filter((call) => call.startsWith("write")))], [write]);
      }));

  test("lists what fits any of the codes, whether its window is open or not, and initializes once", () =>
    onPhone("ios", { discriminator: 0xa5c }, async ({ phone, findDevice }) => {
      for (phone.isWindowOpen of [true, false]) {
        for (const wanted of [{}, { shortDiscriminator: 0xa }, { discriminator: 0xa5c }])
          assert.ok(await findDevice([{ discriminator: 1 }, wanted]));
        for (const wanted of [{ shortDiscriminator: 0xb }, { discriminator: 0xa5d }, { discriminator: 0x25c }])
          await rejects(findDevice([wanted]), "NO_DEVICE");
      }
      assert.is(phone.calls.filter((call) => call === "initialize").length, 1);
    }));

  test("says what is in the way in a phone's words, and goes on once that is mended", async () => {
    for (const [platforms, state, code, words] of [
      [["ios", "android"], { isPermitted: false }, "BLUETOOTH_BLOCKED", "phone’s settings"],
      [["ios", "android"], { hasBluetooth: false }, "NO_BLUETOOTH", "on this phone"],
      [["ios", "android"], { isOn: false, agreesToTurnOn: false }, "BLUETOOTH_OFF", "Bluetooth is off. Turn"],
      [["android"], { isLocationOn: false }, "BLUETOOTH_BLOCKED", "Location"],
    ])
      for (const platform of platforms)
        await onPhone(platform, state, async ({ phone, findDevice }) => {
          const problem = await findDevice([{}]).catch((failure) => problemOf(failure));
          assert.is(problem.code, code);
          assert.match(problem.message, words);
          for (const name in state) phone[name] = true;
          assert.ok(await findDevice([{}]));
        });
    for (const state of [{ isOn: false }, { isLocationOn: false, options: { androidNeverForLocation: true } }])
      await onPhone("android", state, async ({ findDevice }) => assert.ok(await findDevice([{}])));
  });

  test("leaves a device that is not ours", () =>
    onPhone("ios", { service: "0000180f-0000-1000-8000-00805f9b34fb" }, async ({ nearby, findDevice }) => {
      await rejects((await findDevice([{}])).connect(), "FOREIGN_DEVICE");
      await nearby.idle;
    }));

  test("whichever call fails, or loses the connection, the device is let go and the next try works", async () => {
    const clock = { ...nodeHost.clock, set: (run, wait) => nodeHost.clock.set(run, wait === RETRY_PAUSE ? 0 : wait) };
    for (const [platform, write] of Object.entries({ ios: "write", android: "writeWithoutResponse" }))
      for (const call of ["connect", "getServices", "getMtu", write, "startNotifications"])
        for (const isLost of [false, true])
          await onPhone(platform, {}, async ({ phone, nearby, findDevice }) => {
            let failures = 0;
            phone.before = (name) => {
              if (name !== call || failures++) return;
              if (isLost) nearby.disconnect();
              throw new Error(`${name} failed.`);
            };
            const link = await connectBle(clock, (await findDevice([{}])).connect);
            (await commission({ host: nodeHost, link, code: nearby.manualCode })).close();
            await nearby.idle;
            assert.ok(failures, `${call} on ${platform}`);
          });
  });

  test("reports a lost connection once, and its client cannot touch the next", () =>
    onPhone("android", {}, async ({ phone, nearby, findDevice }) => {
      const found = await findDevice([{}]);
      const first = await found.connect();
      let losses = 0;
      await first.subscribe(assert.unreachable, () => losses++);
      nearby.disconnect();
      const link = await connectBle(nodeHost.clock, found.connect);
      phone.calls = [];
      first.disconnect();
      await rejects(first.write(Uint8Array.of(1)), "CLOSED");
      const session = await commission({ host: nodeHost, link, code: nearby.manualCode });
      assert.not.ok(phone.calls.includes("disconnect"));
      session.close();
      await nearby.idle;
      assert.is(losses, 1);
    }));
});
