// Updates on XS, on the desktop and both emulated chips, over UDP and Bluetooth, with the power really cut.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import { becomeOwner, commission, installUpdate, KeyStore, provision } from "../../../dist/modules/index.js";
import { reconnectAsOwner } from "../../../dist/tools/cli/actions/firmware.js";
import { reach } from "../../../dist/tools/commissioner/candidates.js";
import { sessionHost } from "../../../dist/tools/commissioner/host.js";
import { simulateDevice } from "../../../dist/tools/simulator/device.js";
import { CHIP_NAMES, describe, needs, rejects, scratch } from "../../support/harness.js";
import { MAKER, MemorySlots, updateTo } from "../../support/updates.js";
import { PASSCODE } from "../../support/world.js";

/** Version 3 is never confirmed. Version 4 hangs as it starts, and version 5 fills its heap. */
const APP = `export default (firmware) => ({
  updates: firmware.version < 3 ? {} : { confirmedBy: "app", trialSeconds: firmware.version === 5 ? 300 : 2 },
  endpoints: { version: () => Uint8Array.of(firmware.version) },
  onEvent({ event }) {
    if (event === "firmware-started" && firmware.version === 4) for (;;);
    if (event === "firmware-started" && firmware.version === 5) for (const heap = []; ; ) heap.push({});
  },
});`;

/** A device that is switched on again after each cut, on the same port, and its owner. */
async function withOwnedDevice(target, link, use) {
  const folder = scratch();
  const [flash, app] = [join(folder, "flash"), join(folder, "app.js")];
  const image = new MemoryFlash();
  provision(new KeyStore(nodeHost, image), { passcode: PASSCODE });
  writeFileSync(flash, image.image);
  writeFileSync(app, APP);
  const storage = new MemorySlots();
  const udp = { host: "127.0.0.1", port: 0 };
  const updates = { trust: [MAKER.pem], storage };
  const mtu = link === "ble" ? 247 : undefined;
  const options = { target, driver: "native", suite: "matter", flash, app, udp, mtu, updates, heap: 200_000 };
  const events = [];
  let session;
  let simulation;
  let starts = 0;
  let isDone = false;
  let isUp;
  let onListening;
  const expectStart = () => (isUp = new Promise((resolve) => (onListening = resolve)));

  /** The commissioner would wait some seconds to learn as much over UDP. */
  function goDown() {
    starts++;
    expectStart();
    session?.close();
  }
  function report(event) {
    events.push(event);
    if (event.event === "restarting") goDown();
    if (event.event !== "listening") return;
    udp.port = event.port;
    onListening();
  }
  storage.onCut = () => {
    goDown();
    simulation?.board.kill();
  };
  async function keepPowered() {
    while (!isDone) {
      storage.isOff = false;
      simulation = await simulateDevice(options, (event) => storage.isOff || report(event));
      await simulation.ended;
    }
  }

  async function scene() {
    await isUp;
    const address = `${mtu ? "ble-sim://" : ""}127.0.0.1:${udp.port}`;
    const pair = (link) => commission({ host: sessionHost, link, code: PASSCODE });
    ({ result: session } = await reach(address, { code: { passcode: PASSCODE } }, pair));
    const key = await becomeOwner(session, { name: "owner", save() {} });
    async function reconnect() {
      await isUp;
      const before = starts;
      session = await reconnectAsOwner(key, address);
      if (starts !== before) session.close();
      return session;
    }
    const install = async (version) =>
      (await installUpdate(session, { file: updateTo(version), reconnect }).finally(() => storage.checkWhole()))
        .firmware;
    const fail = async (version, code) => {
      const { firmware } = await rejects(install(version), code);
      // Over Bluetooth the last connection must end first.
      for (let tries = 0; session.closed && tries < 5; tries++)
        await reconnect().catch((error) => assert.match(error.code, /NO_ANSWER|CLOSED/));
      return [firmware.version, firmware.rolledBack];
    };
    const appVersion = async () => (await session.call("version"))[0];
    await use({ storage, events, install, fail, appVersion });
    assert.equal(
      events.filter(({ event }) => event === "error"),
      [],
    );
  }

  expectStart();
  const powered = keepPowered();
  try {
    await Promise.race([scene(), powered]);
  } finally {
    isDone = true;
    session?.close();
    simulation?.board.kill();
    await powered;
  }
}

/** Cuts the power at each of these steps in turn: its name, which one of that name from now on, and when. */
function planCuts(storage, ...cuts) {
  let seen = 0;
  storage.cutAt = (step) => {
    storage.checkWhole();
    if (step !== cuts[0]?.[0] || ++seen < cuts[0][1]) return undefined;
    seen = 0;
    return cuts.shift()[2];
  };
  return cuts;
}

async function throughEveryCut({ storage, events, install, fail, appVersion }) {
  const offsets = () => events.filter(({ event }) => event === "update-started").map(({ offset }) => offset);
  const left = planCuts(
    storage,
    ["write", 9, "amid"],
    ["erase", 2, "amid"],
    // Eight reads compare the two sectors, so this one is of the last check.
    ["read", 10, "after"],
    ["NEW", 1, "after"],
    ["VALID", 1, "before"],
  );
  assert.equal(await fail(2, "ROLLED_BACK"), [1, true]);
  assert.equal([left, offsets(), await appVersion()], [[], [0, 4096, 4096, 4096], 1]);

  const { version, confirmed } = await install(2);
  assert.equal([version, confirmed, await appVersion()], [2, true, 2]);

  assert.equal(await fail(3, "ROLLED_BACK"), [2, true]);
  assert.is(events.findLast(({ event }) => event === "restarting").reason, "the trial ran out");
}

async function throughHangAndCrash({ events, fail }) {
  const reason = () => events.findLast(({ event }) => event === "restarting").reason;
  assert.equal([await fail(4, "ROLLED_BACK"), reason()], [[1, true], "the trial ran out"]);
  assert.equal(await fail(5, "ROLLED_BACK"), [1, true]);
  assert.match(reason(), /^it crashed: .*memory/);
}

for (const target of ["desktop", ...CHIP_NAMES]) {
  describe(`updates on ${target}`, needs[target] ?? needs.compiler, (test) => {
    // They mostly wait, so all start now and run side by side.
    function scene(name, link, use) {
      const running = withOwnedDevice(target, link, use);
      running.catch(() => {});
      test(name, () => running);
    }
    for (const link of ["udp", "ble"])
      scene(`over ${link}, come through a cut at each kind of step, or are reported as undone`, link, throughEveryCut);
    if (target !== "rv32") scene("are rolled back after a hang, and after a crash", "ble", throughHangAndCrash);
  });
}
