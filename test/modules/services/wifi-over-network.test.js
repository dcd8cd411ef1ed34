// Changing or forgetting the network over that same network, on a device that cannot be heard while it is off it.
import { pathToFileURL } from "node:url";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../dist/hosts/node/index.js";
import { pretendNetwork } from "../../../dist/hosts/simulator/pretend-network.js";
import { pretendWifi } from "../../../dist/hosts/simulator/pretend-wifi.js";
import { WIFI_KEY } from "../../../dist/modules/device/slots.js";
import * as current from "../../../dist/modules/index.js";
import { runActions } from "../../../dist/tools/cli/actions/run.js";
import { wifiActions } from "../../../dist/tools/cli/actions/wifi.js";
import { describe, rejects, utf8 } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { needsRelease, releasedRoot } from "../../support/released.js";
import { PASSCODE } from "../../support/world.js";

const { forgetWifi, joinWifi, scanWifi, wifiStatus } = current;
const [HOME, PASSWORD] = ["Pretend Home", "pretend-password"];

/** A device of that release which is on Pretend Home, and a session with it. */
async function online({ joinTime = 12_000, api = current, drivers, radio: changes } = {}) {
  const world = quickWorld();
  world.device.close();
  const host = { ...world.host, ...(drivers && { drivers }) };
  const flash = new MemoryFlash();
  api.provision(new api.KeyStore(host, flash), { passcode: PASSCODE, salt: new Uint8Array(32) });
  const isSaved = () => world.device.keys.log.has(WIFI_KEY);
  const { radio, carry } = pretendNetwork(
    { ...pretendWifi(world.clock, joinTime), ...changes },
    api === current ? isSaved : () => true,
  );
  const services = [api.serveWifi(radio)];
  world.device = new api.Device({ host, flash, link: carry(world.link("device")), services });
  world.device.openWindow(Infinity);
  const session = await world.pair();
  const run = (call, ...args) => world.clock.settle(call(session, ...args));
  assert.is((await run(joinWifi, HOME, PASSWORD)).outcome, "connected");

  /** What the command line prints for those flags, and how it fails. */
  async function command(flags) {
    const { log, error: logError } = console;
    let printed;
    console.log = (text) => (printed = text);
    console.error = () => {};
    const report = { result: {}, lines: [] };
    const error = await run(runActions, wifiActions({ json: true, ...flags }), report, { json: true })
      .catch((error) => error)
      .finally(() => Object.assign(console, { log, error: logError }));
    return { json: JSON.parse(printed), text: report.lines.join("\n"), error };
  }
  return { world, radio, session, run, command, isSaved };
}

describe("a change of network over the network", (test) => {
  for (const joinTime of [200, 12_000, 25_000])
    test(`with joins of ${joinTime} ms, a wrong password is called that, and the next try works`, async () => {
      const { run } = await online({ joinTime });
      assert.is((await run(joinWifi, "Pretend Hidden", "wrong-password")).outcome, "wrong-password");
      assert.equal((await run(wifiStatus)).ssid, utf8(HOME));
      assert.equal(await run(joinWifi, "Pretend Hidden", PASSWORD), { outcome: "connected", address: "192.0.2.17" });
    });

  test("the pretend network carries nothing while the radio is off it", async () => {
    const { world, radio, run } = await online();
    radio.join(utf8("Pretend Elsewhere"), utf8(PASSWORD));
    const before = world.sent.length;
    await rejects(run(wifiStatus), "NO_ANSWER");
    assert.not.ok(world.sent.slice(before).some(({ from }) => from === "device"));
  });

  test("a device that joins where it cannot be heard has left, which is no failure", async () => {
    const { world, radio, command } = await online();
    const { json, text, error } = await command({ ssid: "Pretend Elsewhere", wifiPassword: PASSWORD });
    assert.equal([json, error, radio.address()], [{ wifiOutcome: "left" }, undefined, "198.51.100.17"]);
    assert.match(text, /left this network to try Pretend Elsewhere[^]*probably joined[^]*xs-pake discover/);
    radio.leave();
    await world.clock.settle(current.rejoinWifi(world.device.keys, radio));
    assert.is(radio.address(), "198.51.100.17");
  });

  test("one that has no network to go back to is not said to have probably joined", async () => {
    const { command, isSaved } = await online();
    const { json, text } = await command({ forgetWifi: true, ssid: "Pretend Hidden", wifiPassword: "wrong-password" });
    assert.equal([json.wifiOutcome, isSaved()], ["left", false]);
    assert.match(text, /If not, it is on no network/);
  });

  test("one that fell silent before it was asked has not left", async () => {
    const { world, run, command } = await online();
    world.route = () => [];
    await rejects(run(wifiStatus), "NO_ANSWER");
    const { json, error } = await command({ ssid: "Pretend Open" });
    assert.equal([json.wifiOutcome, json.failed, error.code], [undefined, "--ssid", "NO_ANSWER"]);
  });
});

describe("forgetting the network over the network", (test) => {
  test("is answered before the radio leaves, even if the first answer is lost", async () => {
    const { world, radio, run, isSaved } = await online();
    let isLost = false;
    world.route = ({ from }) => {
      if (from !== "device" || isSaved() || isLost) return [1];
      isLost = true;
      return [];
    };
    await run(forgetWifi);
    assert.equal([isLost, await run(wifiStatus)], [true, { ssid: undefined, address: undefined }]);
    await world.clock.advance(1500);
    assert.is(radio.address(), undefined);
    await rejects(run(wifiStatus), "NO_ANSWER");
  });

  test("can be followed by a new network, in that session or at once in the next", async () => {
    const first = await online();
    const { json } = await first.command({ forgetWifi: true, ssid: "Pretend Open" });
    await first.world.clock.advance(2000);
    assert.equal([json.wifiOutcome, first.radio.address()], ["connected", "192.0.2.17"]);

    const { world, command } = await online();
    assert.match((await command({ forgetWifi: true })).text, /forgot its network[^]*ble:\/\//);
    await world.clock.advance(5);
    const next = await world.pair();
    assert.is((await world.clock.settle(wifiStatus(next))).address, undefined);
    await world.clock.advance(1000);
    assert.is((await world.clock.settle(joinWifi(next, HOME, PASSWORD))).outcome, "connected");
  });
});

describe("a scan", (test) => {
  for (const count of [20, 21, 32])
    test(`of ${count} networks says whether its list is cut`, async () => {
      const many = Array.from({ length: count }, (_, i) => ({ ssid: utf8(`${i}`.padEnd(32, "x")), rssi: -30 - i }));
      const scan = async () => many.map((each) => ({ ...each, secured: true, auth: "wpa3" }));
      const { run, command } = await online({ radio: { scan } });
      assert.is(Boolean((await run(scanWifi)).isCut), count > 20);
      const { json, text } = await command({ scan: true });
      assert.equal(
        [json.networks.length, "networksCut" in json, /list is cut/.test(text)],
        [20, count > 20, count > 20],
      );
    });
});

for (const commit of ["c1c5c41", "742201f"])
  describe(`the network and the release ${commit}`, needsRelease, (test) => {
    async function release() {
      const load = (name) => import(pathToFileURL(`${releasedRoot(commit)}/dist/modules/${name}.js`).href);
      return { api: await load("index"), drivers: [(await load("noble")).nobleDriver] };
    }

    test("its commissioner is told of a wrong password, reads a cut list, and hears that the device forgot", async () => {
      const { api, drivers } = await release();
      const many = Array.from({ length: 32 }, (_, i) => ({ ssid: utf8(`n${i}`), rssi: -30 - i, secured: true }));
      const { world, session, isSaved } = await online({ radio: { scan: async () => many } });
      session.close();
      await world.clock.advance(5);
      const options = { host: { ...world.host, drivers }, link: world.link("old", ["device"]), code: PASSCODE };
      const old = await world.clock.settle(api.commission(options));
      const run = (call, ...args) => world.clock.settle(call(old, ...args));
      assert.is((await run(api.joinWifi, "Pretend Hidden", "wrong-password")).outcome, "wrong-password");
      assert.equal(await run(api.scanWifi), many.slice(0, 20));
      await run(api.forgetWifi);
      assert.not.ok(isSaved());
    });

    test("its device forgets without an answer, which is reported as having left", async () => {
      const { radio, command } = await online(await release());
      const { json, text, error } = await command({ forgetWifi: true, scan: true });
      assert.equal([json.wifiOutcome, json.skipped, error.code], ["left", ["--scan"], "NO_ANSWER"]);
      assert.is(radio.address(), undefined);
      assert.match(text, /as older firmware does/);
    });
  });
