// --update, --firmware and device --trust, as a maker types them.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { installAction } from "../../../dist/tools/cli/actions/update.js";
import { timeLeft } from "../../../dist/tools/io/progress.js";
import { cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, needs, rejects, scratch } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { MAKER, newSigner, payloadOf, SECTOR, updateTo, updateWorld } from "../../support/updates.js";

const CODE = ["--code", "20202021"];
const folder = scratch();
const options = { env: { ...process.env, XS_PAKE_HOME: scratch() } };

function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}
const TRUST = ["--trust", saved("other.pem", newSigner().pem), "--trust", saved("maker.pem", MAKER.pem)];
const newFlash = async () => (await provisioned(["--passcode", "20202021"])).flash;
const runs = (version, rolledBack = false) => ({ version, confirmed: true, rolledBack });

describe("--update", needs.compiler, (test) => {
  test("installs what sign has made, with a new code, and the device keeps it when it is run again", async () => {
    const flash = await newFlash();
    const payload = payloadOf(2, 10 * SECTOR);
    const file = join(folder, "2.ota");
    const key = saved("key.pem", MAKER.privatePem);
    await json(["sign", saved("2.bin", payload), "--key", key, "--firmware-version", 2, "--out", file]);
    await withDevice(flash, TRUST, async ({ address, port, seen }) => {
      assert.equal((await json(["commission", address, ...CODE, "--firmware"])).firmware, runs(1));
      const { status, stdout, stderr } = await cli(
        ["commission", address, ...CODE, "--update", file, "--new-passcode", 34567890, "--json"],
        options,
      );
      assert.is(status, 0, stderr);
      const { firmware, update } = JSON.parse(stdout);
      assert.equal([firmware, update], [runs(2), { version: 2, size: payload.length, resumedAt: 0 }]);
      assert.match(stderr, /press the device's button[^]*Sending version 2 .* 50%, [\d.]+ KB\/s, \d+ s left/);
      assert.is((await seen("listening", 2))[1].port, port);
    });
    assert.ok(readFileSync(`${flash}.ota_1`).equals(payload));
    await withDevice(flash, TRUST, async ({ address }) => {
      const again = ["commission", address, "--code", 34567890];
      assert.match((await cli([...again, "--firmware"])).stdout, "runs firmware version 2, confirmed.");
      const { stdout } = await fails([...again, "--update", file, "--firmware", "--json"], 1, /runs version 2 already/);
      assert.equal(JSON.parse(stdout).firmware, runs(2));
      const foreign = saved("foreign.ota", updateTo(3, { signer: newSigner() }));
      await fails([...again, "--update", foreign], 1, /a key that the device does not trust/);
    });
    writeFileSync(`${flash}.otadata`, "[null");
    await fails(["device", "--flash", flash, "--port", 0, ...TRUST], 2, /otadata is damaged: delete it/);
  });

  test("reports a rollback as a failure, whatever the app calls too late, and comes back as an owner over Bluetooth", async () => {
    const app = saved(
      "app.js",
      `export default (firmware) => ({
        updates: { confirmedBy: "app" },
        endpoints: { version: () => new TextEncoder().encode(firmware.version) },
        onEvent({ event }) {
          if (event !== "firmware-started") return;
          if (firmware.version !== 2) return firmware.confirm();
          firmware.reject();
          setTimeout(() => (firmware.confirm(), firmware.reject(), firmware.rolledBack), 50);
        },
      });`,
    );
    const flags = [...TRUST, "--app", app, "--link", "ble", "--target", "node"];
    await withDevice(await newFlash(), flags, async (device) => {
      const address = `ble-sim://${device.address}`;
      const update = (version) => ["--update", saved(`${version}.ota`, updateTo(version))];
      const first = ["commission", address, ...CODE, "--save", "lamp", ...update(2), "--json"];
      const { firmware, error } = JSON.parse((await fails(first, 1, /rolled back/, options)).stdout);
      assert.equal([firmware, error.code], [runs(1, true), "ROLLED_BACK"]);
      assert.equal((await json(["connect", "lamp", address, ...update(3)], options)).firmware, runs(3));
      assert.is((await json(["connect", "lamp", address, "--call", "version"], options)).call.text, "3");
      await fails(["connect", "lamp", address, ...update(4), "--reset"], 2, /give --reset afterwards/, options);
    });
  });

  test("refuses a bad file before it contacts the device", async () => {
    const file = updateTo(2);
    const altered = Buffer.from(file);
    altered[5000] ^= 1;
    await withDevice(await newFlash(), [...TRUST, "--target", "node"], async ({ address, events }) => {
      const refuses = (path, status, cause) => fails(["commission", address, ...CODE, "--update", path], status, cause);
      await refuses(saved("short.ota", file.subarray(0, -1)), 1, /short.ota: the update is cut short/);
      await refuses(saved("altered.ota", altered), 1, /altered/);
      await refuses(join(folder, "none.ota"), 2, /no such file/);
      assert.not.ok(events.some(({ event }) => event === "handshake-started"));
    });
  });

  test("does not report the firmware that it found, if what runs in the end is not known", async () => {
    const world = updateWorld();
    const report = { result: { firmware: runs(1) }, lines: [] };
    const action = installAction(saved("any.ota", updateTo(2)), { isOwner: true, open: () => world.start(20202022) });
    await rejects(world.clock.settle(action.run(await world.pair(), report)), "WRONG_CODE", /not known to run/);
    assert.equal(Object.keys(report.result), ["update"]);
  });

  test("shows the time left at the rate since it began, wherever that was", () => {
    let now = 5000;
    const note = timeLeft(() => now);
    assert.is(note(1_000_000, 2_024_000), "");
    now += 2000;
    assert.is(note(1_020_480, 2_024_000), "10.0 KB/s, 1 min 38 s left");
  });
});

describe("--update and a released device", needsRelease, (test) => {
  for (const release of ["c1c5c41", "742201f"]) {
    test(`${release} is said to take none`, async () => {
      const old = { bin: join(releasedRoot(release), "bin/xs-pake.js") };
      const { flash } = await provisioned(["--passcode", "20202021"], old);
      const update = ["--update", saved("any.ota", updateTo(2))];
      const use = ({ address }) => fails(["commission", address, ...CODE, ...update], 1, /takes no updates.*is older/);
      await withDevice(flash, ["--target", "node"], use, old);
    });
  }
});
