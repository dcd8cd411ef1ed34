import { createHash } from "node:crypto";
import * as assert from "uvu/assert";
import { PakeError, sendFile, sendMessage } from "../../../dist/modules/index.js";
import { encodeTlv } from "../../../dist/modules/wire/tlv.js";
import { describe, hex, rejects, seeded, utf8 } from "../../support/harness.js";
import { World, WRONG } from "../../support/world.js";

async function opened(options, pairing) {
  const world = new World(options);
  const session = await world.pair(undefined, pairing);
  return { world, session, run: (promise) => world.clock.settle(promise) };
}

describe("session", (test) => {
  test("calls a maker's endpoints, in turn, slow ones too", async () => {
    const endpoints = {
      reverse: (bytes) => bytes.reverse(),
      slow: () => new Promise((resolve) => world.clock.set(() => resolve(utf8("late")), 30_000)),
    };
    const { world, session, run } = await opened({ device: { endpoints } });
    assert.equal(await run(Promise.all([session.call("slow"), session.call("reverse", utf8("abc"))])), [
      utf8("late"),
      utf8("cba"),
    ]);
  });

  test("passes on a worded refusal, hides any other error, and stays open", async () => {
    const endpoints = {
      worded: () => Promise.reject(new PakeError("NOT_PERMITTED", "not today")),
      broken: () => JSON.parse("internal detail"),
      long: () => new Uint8Array(1025),
    };
    const { world, session, run } = await opened({ device: { endpoints } });
    assert.is((await rejects(run(session.call("worded")), "REFUSED", /not today/)).remoteCode, "NOT_PERMITTED");
    assert.not.match((await rejects(run(session.call("broken")), "REFUSED")).message, /internal/);
    assert.is(world.eventsNamed("error").length, 1);
    await rejects(run(session.call("long")), "REFUSED", /1024/);
    await rejects(run(session.call("constructor")), "REFUSED", /no endpoint/);
    await rejects(run(session.call("pake.message", Uint8Array.of(0xff))), "REFUSED", /UTF-8/);
    await rejects(sendMessage(session, "é".repeat(513)), "INVALID_ARGUMENT", /1024/);
    await run(sendMessage(session, "é".repeat(512)));
    assert.equal(world.messages, ["é".repeat(512)]);
  });

  test("hides its text, and drops replayed, reflected and altered packets", async () => {
    const { world, session, run } = await opened();
    const start = world.sent.length;
    await run(sendMessage(session, "the wifi password"));
    const [request, response] = world.sent.slice(start).map(({ bytes }) => bytes);
    assert.not.ok(Buffer.from(request).includes("wifi"));
    await world.deliver(request);
    await world.deliver(new Uint8Array([...request.subarray(0, 3), ...response.subarray(3)]));
    for (let at = 0; at < request.length; at++)
      await world.deliver(request.map((byte, i) => (i === at ? byte ^ 0x10 : byte)));
    await run(sendMessage(session, "second"));
    assert.equal(world.messages, ["the wifi password", "second"]);
  });

  test("outlives a stranger's wrong code, and ends when idle or replaced", async () => {
    const { world, session, run } = await opened();
    await rejects(world.pair(WRONG), "BUSY");
    await world.clock.advance(11_000);
    await rejects(world.pair(WRONG), "WRONG_CODE");
    await run(sendMessage(session, "alive"));
    await world.clock.advance(11_000);
    const next = await world.pair();
    await rejects(run(session.call("any")), "CLOSED");
    await world.clock.advance(301_000);
    assert.ok(next.closed);
    assert.match(world.eventsNamed("session-closed")[1].reason, /idle/);
  });

  test("closes with one packet, and without that one the device still lets go", async () => {
    for (const isLost of [false, true]) {
      const { world, session, run } = await opened();
      await run(sendMessage(session, "last"));
      const start = world.sent.length;
      if (isLost) world.route = () => [];
      session.close();
      await world.clock.advance(isLost ? 60_000 : 5);
      assert.is(world.sent.slice(start).filter(({ to }) => to === "device").length, 1);
      assert.match(world.eventsNamed("session-closed")[0].reason, isLost ? /no answer/ : /commissioner closed/);
    }
  });

  test("names a vendor id that is not the device's, and a device that has gone", async () => {
    const { world, session, run } = await opened({ provisioning: { vendorId: 0x1234 } }, { vendorId: 0x4321 });
    await rejects(run(sendMessage(session, "x")), "NOT_SUPPORTED", /vendor/);
    world.powerOff();
    await rejects(run(sendMessage(session, "x")), "NO_ANSWER");
  });
});

describe("file service", (test) => {
  test("carries files of any size, in pieces of any size, with progress", async () => {
    const { world, session, run } = await opened();
    for (const size of [0, 1, 1024, 1025, 5000]) {
      const data = seeded(size).bytes(size);
      const progress = [0];
      const content = [data.subarray(0, 7), data.subarray(7)];
      const digest = await run(
        sendFile(session, { name: "a/b.bin", size, content, onProgress: (sent) => progress.push(sent) }),
      );
      const { name, state, pieces } = world.files.pop();
      assert.equal([name, state, hex(Buffer.concat(pieces)), progress.pop()], ["b.bin", "finished", hex(data), size]);
      assert.is(hex(digest), createHash("sha256").update(data).digest("hex"));
    }
  });

  test("drops a file that is too long, too short, damaged or abandoned", async () => {
    const { world, session, run } = await opened();
    await rejects(run(sendFile(session, { name: "f", size: 2, content: [utf8("abc")] })), "REFUSED", /longer/);
    await rejects(run(sendFile(session, { name: "f", size: 4, content: [utf8("abc")] })), "REFUSED", /shorter/);
    await run(session.call("pake.file.open", encodeTlv(["f", 0])));
    await rejects(run(session.call("pake.file.close", new Uint8Array(32))), "REFUSED", /digest/);
    await rejects(run(session.call("pake.file.write", utf8("x"))), "REFUSED", /no file is open/);
    await run(session.call("pake.file.open", encodeTlv(["f", 9])));
    session.close();
    await world.clock.advance(5);
    assert.equal(
      world.files.map(({ state }) => state),
      ["aborted", "aborted", "aborted", "aborted"],
    );
  });
});
