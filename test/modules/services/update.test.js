// Updates, on Node and a virtual clock: what is refused, the trial, and what the commissioner reports.
import * as assert from "uvu/assert";
import { pretendWifi } from "../../../dist/hosts/simulator/pretend-wifi.js";
import {
  acceptUpdates,
  firmwareStatus,
  installUpdate,
  joinWifi,
  listOwners,
  PakeError,
  receiveFiles,
  sendFile,
  serveWifi,
  wifiStatus,
} from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { checkUpdateFile } from "../../../dist/modules/services/update/client-file.js";
import { decodePublicKey } from "../../../dist/modules/services/update/device-trust.js";
import { decodeUpdateHeader } from "../../../dist/modules/services/update/header.js";
import { SLOT_SIZE } from "../../../dist/tools/simulator/boot-slots.js";
import { EspressifWorld } from "../../support/espressif-world.js";
import { describe, hex, rejects, throws } from "../../support/harness.js";
import {
  headerOf,
  MAKER,
  newSigner,
  payloadOf,
  SECTOR,
  signedHeader,
  updateTo,
  updateWorld,
} from "../../support/updates.js";
import { World } from "../../support/world.js";

const brief = ({ version, confirmed, rolledBack }) => ({ version, confirmed, rolledBack });
const runs = (version, rolledBack = false) => ({ version, confirmed: true, rolledBack });

/** A session that calls the endpoints as it likes. */
async function caller(world) {
  const session = await world.pair();
  const call = (name, data) => world.clock.settle(session.call(`pake.update.${name}`, data));
  async function refused(name, data, code, pattern) {
    assert.is((await rejects(call(name, data), "REFUSED", pattern)).remoteCode, code);
  }
  async function send(file, payload = file.subarray(headerOf(file).length)) {
    await call("begin", headerOf(file));
    await call("open");
    for (let at = 0; at < payload.length; at += 1000) await call("write", payload.subarray(at, at + 1000));
  }
  return { session, call, refused, send };
}

/** The header with more members, before or after its signature, which is made anew. */
function withMembers(file, before, after) {
  const { signed, payloadSize } = decodeUpdateHeader(file);
  return signedHeader(Buffer.concat([signed, Buffer.from(before)]), payloadSize, after);
}

describe("an update", (test) => {
  test("runs, is confirmed by the next session, and leaves keys, owners and the network", async () => {
    const world = updateWorld({ services: ({ clock }) => [serveWifi(pretendWifi(clock))] });
    await world.own();
    let session = await world.connect(world.key);
    await world.clock.settle(joinWifi(session, "Pretend Home", "pretend-password"));
    session.close();
    world.window = 0;
    const image = hex(world.flash.image);

    const stages = [];
    const positions = [];
    const onProgress = (position) => positions.push(position);
    assert.equal(
      brief(await world.install(updateTo(2), { onStage: (each) => stages.push(each), onProgress })),
      runs(2),
    );
    assert.equal(stages, ["checking", "sending", "verifying", "restarting"]);
    assert.equal([positions[0], positions.at(-1)], [0, payloadOf(2).length]);
    assert.equal(
      world.events.filter(({ event }) => /^(firmware|update)/.test(event)),
      [
        { event: "firmware-started", ...runs(1) },
        { event: "update-started", version: 2, offset: 0 },
        { event: "update-installed", version: 2 },
        { event: "firmware-started", version: 2, confirmed: false, rolledBack: false },
        { event: "firmware-confirmed", version: 2 },
      ],
    );
    await world.clock.advance(3_000_000);
    assert.equal(world.restarts, ["an update is installed"]);

    world.hangs = (version) => version === 3;
    await rejects(world.install(updateTo(3)), "ROLLED_BACK");
    assert.equal(brief(await world.install(updateTo(4, { size: 1 }))), runs(4));
    assert.is(hex(world.flash.image), image, "nothing was written to the key store");
    session = await world.connect(world.key);
    assert.is((await world.clock.settle(listOwners(session))).length, 1);
    assert.is(String(Buffer.from((await world.clock.settle(wifiStatus(session))).ssid)), "Pretend Home");
  });

  test("can change the keys that are trusted", async () => {
    const [spare, next] = [newSigner(), newSigner()];
    const world = updateWorld({ trust: (version) => (version === 1 ? [MAKER.pem, spare.pem] : [next.pem]) });
    await rejects(world.install(updateTo(2, { signer: next })), "REFUSED", /does not trust/);
    await world.install(updateTo(2, { signer: spare }));
    await rejects(world.install(updateTo(3)), "REFUSED", /does not trust/);
    assert.is((await world.install(updateTo(3, { signer: next }))).version, 3);
  });

  test("is refused with its cause before anything is erased", async () => {
    const world = updateWorld();
    await world.install(updateTo(5));
    world.storage.steps = [];
    const { refused } = await caller(world);
    const cases = [
      [updateTo(6, { signer: newSigner() }), "INVALID_SIGNATURE", /a key that the device does not trust/],
      [updateTo(6, { productId: 0x8001 }), "NOT_SUPPORTED", /another product: .* 0x8001, and .* 0x8000/],
      [updateTo(6, { vendorId: 0xfff2 }), "NOT_SUPPORTED", /another product: vendor 0xfff2/],
      [updateTo(6, { chip: "esp32c6" }), "NOT_SUPPORTED", /another chip: esp32c6, and the device has simulator/],
      [updateTo(4), "NOT_PERMITTED", /older: version 4, and the device runs version 5/],
      [updateTo(5), "ALREADY_EXISTS", /runs version 5 already/],
      [updateTo(6, { size: SLOT_SIZE + 1 }), "INSUFFICIENT_STORAGE", /too large: 1966081 bytes/],
      [withMembers(updateTo(7), [0x24, 5, 6]), "NOT_PERMITTED", /only versions 6 to/],
      [withMembers(updateTo(7), [0x24, 6, 4]), "NOT_PERMITTED", /only versions 0 to 4/],
      [withMembers(updateTo(7), [], [0x24, 5, 0]), "DATA_INVALID", /no signature at its header's end/],
      [withMembers(updateTo(7), [], [0x30, 201, 64, ...Buffer.alloc(64)]), "DATA_INVALID", /no signature at/],
      [withMembers(updateTo(7), [0x30, 200, 64, ...Buffer.alloc(64), 0x30, 150, 67]), "DATA_INVALID", /not its last/],
    ];
    for (const [file, code, pattern] of cases) {
      await refused("begin", headerOf(file), code, pattern);
      await refused("open", undefined, "BAD_STATE", /no update has begun/);
    }
    await refused("begin", updateTo(6).subarray(0, 1024), "DATA_INVALID", /bytes follow/);
    assert.equal(world.storage.steps, []);
  });

  test("is refused by the device if any byte of its header is altered, or missing", async () => {
    const world = updateWorld();
    const { call } = await caller(world);
    const header = headerOf(updateTo(2));
    for (let at = 0; at < header.length; at++) {
      const altered = Buffer.from(header);
      altered[at] ^= 1 << (at % 8);
      await rejects(call("begin", altered), "REFUSED", /altered|damaged|cut short/);
      await rejects(call("begin", header.subarray(0, at)), "REFUSED", /cut short/);
    }
    await call("begin", header);
    assert.equal(world.storage.steps, []);
  });

  test("has a header whose every unsigned byte has one right value", () => {
    const header = headerOf(updateTo(2));
    const unsigned = [...Array(16).keys(), ...[68, 67, 66, 1].map((back) => header.length - back)];
    for (const at of unsigned) {
      for (let change = 1; change < 256; change++) {
        const altered = Buffer.from(header);
        altered[at] ^= change;
        throws(() => decodeUpdateHeader(altered), "DATA_INVALID");
      }
    }
  });

  test("is never started if its payload is altered, cut short or too long", async () => {
    const world = updateWorld();
    const { refused, send } = await caller(world);
    const [file, payload] = [updateTo(2), payloadOf(2)];
    for (const at of [0, SECTOR, payload.length - 1]) {
      const altered = Buffer.from(payload);
      altered[at] ^= 1;
      await send(file, altered);
      await refused("finish", undefined, "DATA_CORRUPT", /the update was altered/);
    }
    await send(file, payload.subarray(1));
    await refused("finish", undefined, "DATA_INVALID", /cut short: 8891 of 8892 bytes/);
    await send(file);
    await refused("write", Buffer.of(0), "DATA_INVALID", /too long/);
    await refused("finish", undefined, "BAD_STATE");
    await world.clock.advance(10_000);
    assert.equal([world.storage.records, world.restarts], [undefined, []]);
  });

  test("is judged by what the flash holds, and a second try mends that", async () => {
    const world = updateWorld();
    const size = 5 * SECTOR;
    const onStage = (stage) => {
      if (stage === "verifying") world.storage.slots[1][3 * SECTOR + 9] ^= 4;
    };
    await rejects(world.install(updateTo(2, { size }), { onStage }), "REFUSED", /what is in flash/);
    assert.equal(brief(await world.install(updateTo(2, { size }))), runs(2));
    assert.is(world.eventsNamed("update-started")[1].offset, 2 * SECTOR);
  });

  test("that the platform refuses is not started, and an altered one is still named as such", async () => {
    const world = updateWorld();
    const { refused, send } = await caller(world);
    world.running.finish = function () {
      this.abort();
      throw new PakeError("DATA_INVALID", "it is no app");
    };
    await send(updateTo(2));
    await refused("finish", undefined, "DATA_INVALID", /it is no app/);
    await send(updateTo(2), payloadOf(3));
    await refused("finish", undefined, "DATA_CORRUPT", /altered/);
    assert.is(world.storage.records, undefined);
  });

  test("is not judged by the old firmware's answer, if the restart is slow to come", async () => {
    const world = updateWorld();
    const { restart } = world;
    world.restart = (reason) => {
      world.restart = () => {};
      world.clock.set(() => restart(reason), 5000);
    };
    assert.equal(brief(await world.install(updateTo(2))), runs(2));
    assert.ok(world.eventsNamed("session-opened").length > 2);
  });

  test("whose firmware states the old version is sent once, and is no success", async () => {
    const world = updateWorld();
    const { open } = world.running;
    world.running.open = (offset) => open.call(world.running, offset, 1);
    await rejects(world.install(updateTo(2)), "BAD_STATE", /runs version 1, not 2.*signed with another version/);
    assert.is(world.eventsNamed("update-started").length, 1);
  });

  test("is checked by the commissioner before it is sent", async () => {
    const file = updateTo(2);
    const check = (bytes) => () => checkUpdateFile(bytes, nobleDriver.primitives.sha256);
    throws(check(file.subarray(0, -1)), "DATA_INVALID", /cut short/);
    throws(check(Buffer.of()), "DATA_INVALID", /cut short/);
    throws(check(Buffer.concat([file, Buffer.from("\n")])), "DATA_INVALID", /too long/);
    throws(check(payloadOf(2)), "DATA_INVALID", /no update.*xs-pake sign/);
    file[file.length - 1] ^= 1;
    const world = updateWorld();
    await rejects(world.install(file), "DATA_CORRUPT", /altered/);
    assert.equal(world.storage.steps, []);
  });

  test("takes its steps only in order, and none once it is installed", async () => {
    const world = updateWorld();
    const { call, refused, send, session } = await caller(world);
    for (const name of ["compare", "open", "write", "finish"]) await refused(name, undefined, "BAD_STATE");
    await call("begin", headerOf(updateTo(2)));
    await refused("compare", Buffer.alloc(17), "INVALID_ARGUMENT");
    await refused("write", Buffer.of(1), "BAD_STATE", /not open/);
    await send(updateTo(2));
    for (const name of ["compare", "open"]) await refused(name, undefined, "BAD_STATE", /open already/);
    await call("finish");
    await refused("begin", headerOf(updateTo(3)), "BAD_STATE", /about to restart/);
    assert.ok((await world.clock.settle(firmwareStatus(session))).restarting);
    await world.clock.settle(session.ended);
    await world.clock.advance(2000);
    assert.is(world.running.version, 2, "a session that stays open does not hold the restart up");
  });

  test("is not installed if its session ends while the flash is checked", async () => {
    const world = updateWorld();
    const { call, send } = await caller(world);
    await send(updateTo(2));
    world.storage.cutAt = (step) => void (step === "read" && world.clock.set(() => world.device.factoryReset(), 0));
    await rejects(call("finish"), "CLOSED");
    await world.clock.advance(10_000);
    assert.equal([world.storage.records, world.eventsNamed("error")], [undefined, []]);
  });

  test("is dropped if its owner is revoked meanwhile, and goes on beside a file", async () => {
    const world = updateWorld({ services: () => [receiveFiles(() => ({ write() {}, finish() {}, abort() {} }))] });
    await world.own();
    world.storage.cutAt = (step) => {
      if (step === "write" && world.storage.count(step) === 3) world.clock.set(() => world.device.revokeOwner(1), 0);
    };
    await rejects(world.install(updateTo(2)), "UNKNOWN_OWNER", /stopped after[^]*untouched/);
    assert.is(world.storage.records, undefined);
    const { call, send, session } = await caller(world);
    await send(updateTo(2), payloadOf(2).subarray(0, -10));
    await world.clock.settle(sendFile(session, { name: "a", size: 5000, content: [Buffer.alloc(5000)] }));
    await call("write", payloadOf(2).subarray(-10));
    await call("finish");
    assert.is(world.storage.records[1].state, "NEW");
    world.storage.checkWhole();
  });

  test("gives way to a file that is sent while the slot is opened, and the file arrives", async () => {
    const sink = { write() {}, finish() {}, abort() {} };
    let onOpen;
    const app = { onEvent: ({ event }) => event === "update-started" && onOpen() };
    const world = updateWorld({ app, services: () => [receiveFiles(() => sink)] });
    // On a lossy link its pieces would wait for the file's request anyway.
    const session = await world.pair(undefined, {
      link: { ...world.link("phone", ["device"]), isReliable: () => true },
    });
    let sending;
    onOpen = () => void (sending = sendFile(session, { name: "a", size: 5000, content: [Buffer.alloc(5000)] }));
    const installing = installUpdate(session, { file: updateTo(2), reconnect: () => world.start() });
    await rejects(world.clock.settle(installing), "BAD_STATE", /another transfer has begun/);
    await world.clock.settle(sending);
    assert.is(world.storage.count("write"), 0);
    assert.is(world.sent.filter(({ bytes }) => bytes.length > 1024).length, 4, "only the file's pieces were sent");
  });

  test("gets a clear message from a device without the service", async () => {
    const world = new World();
    const installing = installUpdate(await world.pair(), { file: updateTo(2), reconnect: () => world.start() });
    await rejects(world.clock.settle(installing), "NOT_SUPPORTED", /takes no updates/);
  });
});

describe("a trial", (test) => {
  const confirmedByApp = (onEvent) => (firmware) => ({
    updates: { confirmedBy: "app", trialSeconds: 40 },
    onEvent: (event) => onEvent?.(event, firmware),
  });

  async function goesBack(world) {
    const error = await rejects(world.install(updateTo(2)), "ROLLED_BACK", /version 2 .* runs version 1/);
    assert.equal(brief(error.firmware), runs(1, true));
    assert.equal(world.eventsNamed("firmware-confirmed"), []);
  }

  test("that the app never confirms is rolled back after its own limit", async () => {
    const world = updateWorld({ app: confirmedByApp() });
    await goesBack(world);
    assert.equal(world.restarts, ["an update is installed", "the trial ran out"]);
    assert.ok(world.clock.time > 40_000 && world.clock.time < 100_000);
  });

  test("that the app rejects is rolled back at once", async () => {
    const world = updateWorld({ app: confirmedByApp((_, firmware) => firmware.reject()) });
    await goesBack(world);
    assert.equal(world.restarts, ["an update is installed", "the app rejected this firmware"]);
  });

  test("that hangs at its start, or leaves updates out, is rolled back", async () => {
    for (const fault of ["hangs", "lacksUpdates"])
      await goesBack(Object.assign(updateWorld(), { [fault]: (version) => version === 2 }));
  });

  test("whose key is off the curve is never confirmed, as it could take no update", async () => {
    const offCurve = MAKER.pem.replace(/(QgAE)(.)/, (_, start, digit) => start + (digit === "A" ? "B" : "A"));
    const world = updateWorld({ trust: (version) => [version === 1 ? MAKER.pem : offCurve] });
    await goesBack(world);
    assert.is(world.eventsNamed("error").length, 1);
  });

  test("is waited for until the app confirms it, and takes no update meanwhile", async () => {
    let firmware;
    const world = updateWorld({ app: confirmedByApp((_, given) => (firmware = given)) });
    let session;
    let second;
    const reconnect = async () => (session = await world.start());
    function onStage(stage) {
      if (stage !== "trial") return;
      second = rejects(session.call("pake.update.begin", headerOf(updateTo(3))), "REFUSED", /2 is on trial/);
      world.clock.set(() => firmware.confirm(), 30_000);
    }
    assert.equal(brief(await world.install(updateTo(2), { reconnect, onStage })), runs(2));
    assert.is((await second).remoteCode, "BAD_STATE");
    await world.clock.advance(100_000);
    assert.equal([brief(firmware), world.restarts.length], [runs(2), 1]);
  });

  test("is not confirmed by one of Espressif's apps, which could bring no update", async () => {
    const world = new EspressifWorld();
    const slots = { isOnTrial: () => true, hasRolledBack: () => false, limitTrial() {}, confirm() {} };
    const service = acceptUpdates(slots, { version: 2, trust: [MAKER.pem] });
    world.deviceOptions.services.push(service);
    world.boot();
    const app = await world.pairedApp();
    await world.clock.advance(100);
    assert.equal([world.eventsNamed("session-opened").length, service.firmware.confirmed], [1, false]);
    app.leave();
    await world.pair();
    await world.clock.advance(100);
    assert.ok(service.firmware.confirmed);
  });

  test("behind a closed window is confirmed by a code only after a press of the button", async () => {
    const world = updateWorld();
    world.window = 0;
    const error = await rejects(world.install(updateTo(2)), "WINDOW_CLOSED", /not known to run[^]*back to version 1/);
    assert.equal([error.firmware, world.running.version, world.device.attempts], [undefined, 1, 0]);
    world.device.openWindow();
    const onStage = (stage) => stage === "window-closed" && world.device.shortPress();
    assert.equal(brief(await world.install(updateTo(2), { onStage })), runs(2));
  });

  test("costs one attempt if the code no longer works, and the waiting can be cancelled", async () => {
    const world = updateWorld();
    await rejects(world.install(updateTo(2), { reconnect: () => world.start(20202022) }), "WRONG_CODE", /not known/);
    assert.is(world.device.attempts, 1);
    const signal = { aborted: false };
    const onStage = (stage) => (signal.aborted = stage === "restarting");
    await rejects(world.install(updateTo(3), { signal, onStage }), "CLOSED", /not known to run: it was cancelled/);
  });
});

describe("acceptUpdates", (test) => {
  test("reads a key however its PEM is wrapped", () => {
    for (let i = 0; i < 50; i++) {
      const { pem } = newSigner();
      const point = hex(Buffer.from(pem.replace(/-.*-/g, ""), "base64").subarray(26));
      for (const text of [pem, pem.replaceAll("\n", "\r\n    "), pem.replaceAll("\n", ""), `\ufeff# ours\n${pem}`])
        assert.is(hex(decodePublicKey(text)), point);
    }
  });

  test("refuses options that would leave a device without updates", () => {
    const refuses = (options, pattern) =>
      throws(() => acceptUpdates({}, { version: 1, trust: [MAKER.pem], ...options }), "INVALID_ARGUMENT", pattern);
    for (const trust of [[], MAKER.pem, undefined, Array(5).fill(MAKER.pem)]) refuses({ trust }, /from 1 to 4/);
    const [cut, long] = ["", "$&AAAA"].map((more) => MAKER.pem.replace(/\n.{4}(?=.*==)/, more));
    for (const pem of [MAKER.privatePem, cut, long, MAKER.pem + MAKER.pem, "", 7])
      refuses({ trust: [pem] }, /one P-256 public key/);
    refuses({ version: "2" }, /version/);
    refuses({ trialSeconds: 0 }, /seconds/);
    refuses({ confirmedBy: "owner" }, /confirmedBy/);
  });
});
