// Several pieces under way, on a virtual clock.
import * as assert from "uvu/assert";
import { PakeError, sendFile } from "../../../dist/modules/index.js";
import { describe, FUZZ, rejects, seeded } from "../../support/harness.js";
import { DATA, opened, pause, WINDOWS } from "../../support/transfer.js";

describe("a transfer", (test) => {
  test("arrives whole whichever one packet is lost", async () => {
    const { world, send, isWhole } = await opened("udp");
    const start = world.sent.length;
    await send();
    const packets = world.sent.length - start;
    assert.ok(packets < 21 * 1.5 + 8, `${packets} packets: a receipt serves two pieces`);
    for (let lost = 0; lost < packets; lost++) {
      let count = 0;
      world.route = () => (count++ === lost ? [] : [15]);
      await send();
      assert.ok(isWhole(), `without packet ${lost}`);
    }
  });

  test("gives the whole file or a clear error under loss, duplication and reordering", async () => {
    const outcomes = { whole: 0, failed: 0 };
    let link;
    for (let run = 0; run < 120 * FUZZ.scale; run++) {
      const random = seeded(`${FUZZ.seed} ${run}`);
      const loss = [0, 5, 20, 75][run % 4];
      // A session goes on from one file to the next, so late copies meet the next transfer.
      link ??= await opened("udp", run % 8 < 4 ? undefined : (_, clock) => pause(clock, 7));
      const delay = () => 1 + random.below(random.below(10) ? 40 : 900);
      link.world.route = () => (random.below(100) < loss ? [] : random.below(5) ? [delay()] : [delay(), delay()]);
      const failure = await link.send().then(
        () => undefined,
        (error) => error,
      );
      outcomes[failure ? "failed" : "whole"]++;
      if (!failure) {
        assert.ok(link.isWhole(), `run ${run}`);
        continue;
      }
      assert.ok(loss > 20 && ["NO_ANSWER", "CLOSED"].includes(failure.code), `run ${run}: ${failure.stack}`);
      const { pieces = [], state } = link.files.at(-1) ?? {};
      const taken = Buffer.concat(pieces);
      assert.ok(taken.equals(DATA.subarray(0, state === "finished" ? undefined : taken.length)), `run ${run}`);
      link = undefined;
    }
    assert.ok(outcomes.failed && outcomes.whole >= 90, JSON.stringify(outcomes));
  });

  for (const [link, window] of Object.entries(WINDOWS)) {
    test(`is held back by a slow sink, over ${link}`, async () => {
      let [read, ahead, working] = [0, 0, 0];
      const { send, files, isWhole } = await opened(link, async (_, clock) => {
        assert.is(++working, 1);
        await pause(clock, 40_000);
        working--;
      });
      function* content() {
        for (; 1024 * read < DATA.length; read++) {
          ahead = Math.max(ahead, read + 1 - files[0].pieces.length);
          yield DATA.subarray(1024 * read, 1024 * (read + 1));
        }
      }
      await send(content());
      assert.equal([isWhole(), ahead], [true, window]);
      await send();
      assert.ok(isWhole());
    });

    test(`fails with its sink's reason, and leaves the session open, over ${link}`, async () => {
      let failure = new PakeError("INSUFFICIENT_STORAGE", "the disk is full");
      const { world, send, files, isWhole } = await opened(link, async (piece, clock) => {
        await pause(clock, 50);
        if (piece === 6 && failure) throw failure;
      });
      assert.is((await rejects(send(), "REFUSED", /the disk is full/)).remoteCode, "INSUFFICIENT_STORAGE");
      failure = new Error("internal detail");
      await rejects(send(), "REFUSED", /the endpoint failed/);
      assert.is(world.eventsNamed("error").length, 1);
      assert.equal(
        files.map(({ state, pieces }) => [state, pieces.length]),
        Array(2).fill(["aborted", 6]),
      );
      failure = undefined;
      await send();
      assert.ok(isWhole());
    });

    test(`leaves room for the longest request while its window is full, over ${link}`, async () => {
      const { world, session } = await opened(link, (_, clock) => pause(clock, 5000));
      const sending = sendFile(session, { name: "f", size: DATA.length, content: [DATA] });
      await world.clock.advance(1000);
      const asked = world.clock.time;
      await rejects(world.clock.settle(session.call("missing", new Uint8Array(1024))), "REFUSED", /no endpoint/);
      assert.ok(world.clock.time - asked < 100);
      await world.clock.settle(sending);
    });

    test(`gives up on a sink that never answers, over ${link}`, async () => {
      const { send, session } = await opened(link, () => new Promise(() => {}));
      await rejects(send(), "NO_ANSWER", /did not take a piece in 60 seconds/);
      assert.ok(session.closed);
    });
  }

  test("crosses the fast characteristic at MTU 23, and fails when the connection breaks", async () => {
    const { world, gatt, send, files, isWhole } = await opened("gatt-23");
    await send();
    assert.ok(isWhole());
    gatt.breakAt = gatt.fragments + 500;
    await rejects(send(), "CLOSED", /connection was lost/);
    await world.clock.advance(10);
    assert.is(files[1].state, "aborted");
  });

  test("has the board ask for a short interval while it is busy, and a relaxed one after", async () => {
    const { world, gatt, send } = await opened("gatt");
    const paces = [];
    gatt.server.pace = (isBusy) => paces.push(isBusy);
    await world.clock.advance(20_000);
    assert.equal(paces, [false]);
    gatt.writeDelay = 200;
    await send();
    assert.equal(paces, [false, true]);
    await world.clock.advance(20_000);
    assert.equal(paces, [false, true, false]);
  });
});
