// A transfer where it meets calls, other files, odd content and the session's end.
import * as assert from "uvu/assert";
import { PakeError, receiveFiles, sendFile } from "../../../dist/modules/index.js";
import { pack } from "../../../dist/modules/support/bytes.js";
import { describe, rejects, seeded } from "../../support/harness.js";
import { DATA, opened, pause, WINDOWS } from "../../support/transfer.js";
import { World } from "../../support/world.js";

describe("a transfer beside other work", (test) => {
  const LONG = Buffer.concat(Array(6).fill(DATA));
  function start(session, data, content = [data]) {
    const sending = sendFile(session, { name: "f", size: data.length, content });
    sending.catch(() => {});
    return sending;
  }

  for (const lost of ["request", "response"])
    test(`does not push a call's lost ${lost} out of the replay window`, async () => {
      const { world, session, files } = await opened("udp");
      const sending = start(session, LONG);
      await world.clock.advance(10);
      // A piece is longer than these, and a receipt shorter.
      const isCall = ({ to, bytes }) =>
        (to === "device") === (lost === "request") && bytes.length > 60 && bytes.length < 200;
      let copies = 0;
      world.route = (packet) => (isCall(packet) && !copies++ ? [] : [1]);
      await rejects(world.clock.settle(session.call("missing", new Uint8Array(40))), "REFUSED", /no endpoint/);
      assert.is(copies, 2);
      await world.clock.settle(sending);
      assert.ok(Buffer.concat(files[0].pieces).equals(LONG));
    });

  test("lets the device hear of a close that arrives behind a whole window", async () => {
    const { world, session } = await opened("udp");
    // What the commissioner sends from its first piece on arrives all at once.
    let at;
    world.route = ({ to, bytes }) => {
      if (bytes.length > 1024) at ??= world.clock.time + 20;
      return [to === "device" && at ? at - world.clock.time : 1];
    };
    start(session, LONG);
    await world.clock.advance(10);
    session.close();
    await world.clock.advance(50);
    assert.equal(
      world.eventsNamed("session-closed").map(({ reason }) => reason),
      ["the commissioner closed it"],
    );
  });

  for (const link of Object.keys(WINDOWS)) {
    test(`gives way to a second file, whenever that begins, over ${link}`, async () => {
      const { world, session, files, isWhole } = await opened(link);
      for (let after = -1; after < 20; after++) {
        const first = rejects(start(session, LONG), "BAD_STATE", /one at a time/);
        if (after >= 0) await world.clock.advance(after);
        await world.clock.settle(Promise.all([first, start(session, DATA)]));
        assert.equal([files.at(-2).state, isWhole()], ["aborted", true], `after ${after} ms`);
      }
    });

    test(`takes content of any size from a buffer that is used again, over ${link}`, async () => {
      const { world, session, files } = await opened(link);
      let count = 0;
      if (link === "udp") world.route = () => (++count % 7 ? [1] : []);
      function* reusing(data, buffer) {
        for (let at = 0; at < data.length; at += buffer.length) {
          const part = data.subarray(at, at + buffer.length);
          buffer.set(part);
          yield buffer.subarray(0, part.length);
        }
      }
      for (const size of [0, 1, 1023, 1024, 1025, 2048, 3072, 4096, 4097, 8192])
        for (const bufferSize of [700, 1024, 2048]) {
          const data = DATA.subarray(0, size);
          await world.clock.settle(start(session, data, reusing(data, new Uint8Array(bufferSize))));
          assert.ok(files.at(-1).state === "finished" && Buffer.concat(files.at(-1).pieces).equals(data), `${size}`);
        }
    });

    test(`fails for content that throws, is short or is long, and the next file is whole, over ${link}`, async () => {
      const { send, files, isWhole } = await opened(link, (_, clock) => pause(clock, 30));
      function* failing() {
        yield DATA.subarray(0, 5000);
        throw new PakeError("STORAGE_FAILURE", "the source broke");
      }
      for (const [content, code, reason] of [
        [failing(), "STORAGE_FAILURE", /the source broke/],
        [[DATA.subarray(1)], "REFUSED", /shorter than announced/],
        [[DATA, DATA], "REFUSED", /longer than announced/],
      ]) {
        await rejects(send(content), code, reason);
        await send();
        assert.equal([files.at(-2).state, isWhole()], ["aborted", true]);
      }
    });

    test(`ends its sink once, after the write under way, however the session ends, over ${link}`, async () => {
      for (const end of [
        ({ session }) => session.close(),
        ({ world }) => world.device.close(),
        ({ world }) => world.device.factoryReset(),
      ]) {
        const ends = await opened(link, (_, clock) => pause(clock, 100));
        const sending = rejects(start(ends.session, DATA), "CLOSED");
        await ends.world.clock.advance(250);
        end(ends);
        await ends.world.clock.settle(sending);
        await ends.world.clock.advance(5000);
        assert.equal(ends.files[0].endings, [["aborted", 3]]);
        assert.is(ends.files[0].pieces.length, 3);
        assert.equal(ends.world.eventsNamed("error"), []);
      }
    });

    test(`ignores pieces that are outside a transfer, its window or its sizes, over ${link}`, async () => {
      const { world, session, files, send, isWhole } = await opened(link);
      async function sendStrays() {
        const piece = (number, size) => pack(4, number, new Uint8Array(size));
        const numbers = [500, 2 ** 31, 2 ** 32 - 1].map((number) => piece(number, 10));
        for (const payload of [new Uint8Array(3), piece(0, 0), piece(0, 1025), ...numbers]) {
          session.sendPiece(payload);
          await pause(world.clock, 50);
        }
      }
      async function* content() {
        await sendStrays();
        yield DATA;
      }
      await world.clock.settle(sendStrays());
      await send(content());
      await world.clock.settle(sendStrays());
      assert.equal([files.length, isWhole(), world.eventsNamed("error")], [1, true, []]);
    });
  }

  test("uses no counter, and so no nonce, for two different packets", async () => {
    const { world, send } = await opened("udp");
    const [random, from] = [seeded("nonces"), world.sent.length];
    world.route = () => (random.below(5) ? [5] : []);
    await send();
    const packets = world.sent.slice(from).map(({ to, bytes }) => [to, Buffer.from(bytes)]);
    assert.ok(packets.filter(([, bytes]) => bytes.length > 1024).length > 20, "some pieces were sent again");
    const distinct = (part) => new Set(packets.map(([to, bytes]) => to + part(bytes).toString("hex"))).size;
    assert.is(
      distinct((bytes) => bytes.subarray(4, 8)),
      distinct((bytes) => bytes),
    );
  });

  test("keeps room for a request behind the pieces that follow a refused one, on a reliable link", async () => {
    const world = new World();
    const write = () => Promise.reject(new Error("the sink fails"));
    const link = { ...world.link("device"), isReliable: () => true };
    const services = [receiveFiles(() => ({ write, finish() {}, abort() {} }))];
    world.deviceOptions = { link, services };
    world.boot();
    const session = await world.pair(undefined, {
      link: { ...world.link("phone", ["device"]), isReliable: () => true },
    });
    // The first piece crosses. The two behind it and the request then come in one burst.
    const long = [];
    world.route = ({ bytes }) => (bytes.length > 1024 && long.push(bytes) > 1 ? [] : [1]);
    await rejects(world.clock.settle(start(session, DATA)), "REFUSED", /endpoint failed/);
    const call = rejects(session.call("missing", new Uint8Array(1024)), "REFUSED", /no endpoint/);
    await world.clock.advance(1);
    assert.is(long.length, 4);
    for (const bytes of long.slice(1)) world.inject(bytes, "phone");
    await world.clock.settle(call);
  });
});
