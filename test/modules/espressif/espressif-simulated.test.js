// Espressif's protocol on the XS device, through the command line's simulator: over HTTP and over simulated GATT.
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as assert from "uvu/assert";
import { fails, json, provisioned, withDevice } from "../../support/cli.js";
import { EspressifClient, overGatt, overHttp, power, toBytes, withoutZeros } from "../../support/espressif-client.js";
import { CHIP_NAMES, describe, needs, scratch, utf8 } from "../../support/harness.js";
import { PASSCODE, WRONG } from "../../support/world.js";

const HOME = ["Pretend Home", "pretend-password"];
const labelled = () => provisioned(["--passcode", PASSCODE, "--espressif"]);
const refused = (promise, cause) => promise.then(assert.unreachable, (error) => assert.match(error.message, cause));

/** Runs `use` with a client on a connection of its own. */
async function visit(call, use) {
  try {
    return await use(new EspressifClient(call));
  } finally {
    call.close();
  }
}

/** An answer over GATT cannot wait, and these clients can be there before the device's first scan has ended. */
async function scanOnceReady(app) {
  for (let tries = 1; ; tries++) {
    try {
      return await app.scan();
    } catch (error) {
      if (tries === 300 || !/not finished/.test(error.message)) throw error;
      await sleep(100);
    }
  }
}

async function setUp(app, { scan = () => app.scan(), ...options } = {}) {
  assert.is((await app.version()).prov.sec_ver, 2);
  await app.pair(PASSCODE, options);
  assert.is((await scan(app))[0].ssid, HOME[0]);
  assert.is((await app.join(...HOME)).state, "connected");
}

/** The first exponent whose A has a leading zero. */
function shortShare() {
  for (let a = 2n ** 40n; ; a++) if (withoutZeros(toBytes(power(5n, a))).length < 384) return a;
}

describe("Espressif's protocol on XS, over HTTP", needs.compiler, (test) => {
  const withHttp = async (args, use) => {
    const { flash } = await labelled();
    return withDevice(flash, ["--espressif-port", 0, ...args], (device) =>
      use(device, (options) => overHttp(device.listening.espressifPort, options)),
    );
  };

  test("scans and joins 20 times in a row, and a wrong password costs one attempt", () =>
    withHttp([], async (device, dial) => {
      for (let round = 1; round <= 20; round++) {
        await visit(dial(), (app) => setUp(app, { android: round % 2, a: round === 1 ? shortShare() : undefined }));
        await device.seen("session-opened", round);
      }
      await visit(dial(), async (app) => {
        await refused(app.pair(WRONG), /wrong/);
        await app.pair(PASSCODE);
      });
      assert.equal(
        (await device.seen("handshake-failed")).map(({ code, attempts }) => [code, attempts]),
        [["WRONG_CODE", 1]],
      );
    }));

  test("a cookie carries a session across connections, and the maker's endpoints answer", async () => {
    const app = join(scratch(), "app.js");
    writeFileSync(app, "export default { endpoints: { size: (bytes) => Uint8Array.of(bytes.length) } };");
    await withHttp(["--app", app], (device, dial) =>
      visit(dial({ cookies: true }), async (client) => {
        await setUp(client);
        assert.equal([...(await client.call("size", utf8("four")))], [4]);
      }),
    );
  });

  test("a request that is no call is refused by its cause, and costs nothing", () =>
    withHttp([], async (device, dial) => {
      const statusOf = (options, body) =>
        new Promise((resolve, reject) => {
          const target = {
            host: "127.0.0.1",
            port: device.listening.espressifPort,
            method: "POST",
            path: "/proto-ver",
          };
          request({ ...target, ...options }, (response) => resolve(response.resume().statusCode))
            .on("error", reject)
            .end(body);
        });
      assert.is(await statusOf({ method: "GET" }), 405);
      assert.is(await statusOf({ path: "/" }), 404);
      assert.is(await statusOf({ headers: { origin: "http://localhost" } }), 403);
      assert.is(await statusOf({ headers: { "transfer-encoding": "chunked" } }, "ESP"), 411);
      assert.is(await statusOf({}, Buffer.alloc(1041)), 413);
      assert.is(await statusOf({ path: "/prov-session" }, Buffer.of(0x62, 9)), 500);
      await visit(dial(), setUp);
      assert.is(device.events.filter(({ event }) => event === "handshake-failed").length, 0);
    }));

  test("an image without an SRP verifier is named", async () => {
    const { flash } = await provisioned();
    await fails(["device", "--flash", flash, "--port", 0, "--espressif-port", 0], 2, /provision it with --espressif/);
  });
});

describe("Espressif's protocol on XS, over simulated GATT", needs.compiler, (test) => {
  for (const mtu of [23, 517])
    test(`sets the device up at MTU ${mtu}, beside our own service`, async () => {
      const { flash } = await labelled();
      await withDevice(flash, ["--link", "ble", "--mtu", mtu], async (device) => {
        const address = `ble-sim://${device.address}`;
        const call = await overGatt(address);
        await visit(call, async (app) => {
          // The second try is on the same connection.
          await refused(app.pair(WRONG), /wrong/);
          assert.is((await device.seen("handshake-failed"))[0].attempts, 1);
          await setUp(app, { scan: scanOnceReady });
        });
        assert.equal([call.counts.prepared > 0, call.counts.blobs > 0], [mtu === 23, mtu === 23]);
        await device.seen("session-closed");
        await json(["commission", address, "--code", PASSCODE, "--message", "ours"]);
      });
    });
});

for (const chip of CHIP_NAMES)
  describe(`Espressif's protocol on ${chip}, under QEMU`, needs[chip], (test) => {
    test("sets the device up", async () => {
      const { flash } = await labelled();
      await withDevice(flash, ["--target", chip, "--espressif-port", 0], (device) =>
        visit(overHttp(device.listening.espressifPort), setUp),
      );
    });
  });
