// A handshake's last step, against a flash that is busy or must move.
import * as assert from "uvu/assert";
import { rekeying } from "../../../dist/modules/device/credential.js";
import { FlashModel } from "../../support/flash-model.js";
import { describe, seeded } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { salt, verifierOf } from "../../support/stores.js";
import { OPCODE } from "../../support/world.js";
import { countAttempt, countSuccess } from "../../support/counts.js";

describe("the count of a success", (test) => {
  test("that finds the tail full moves the log in slices", async () => {
    const flash = new FlashModel(seeded("full"), { blockSize: 1024, blockCount: 4 });
    const world = quickWorld({ flash });
    const { keys } = world.device;
    await world.clock.advance(100);
    // The attempt will take the last unit.
    while (keys.log.state.next < 1024 - 16) (keys.log.state.counts[0] ? countSuccess : countAttempt)(keys);
    flash.erases.fill(0);
    const seen = new Set();
    world.start();
    await world.clock.runUntil(() => {
      seen.add(flash.erases.reduce((sum, erases) => sum + erases));
      return world.eventsNamed("session-opened").length > 0;
    });
    assert.equal([[...seen], keys.log.state.counts[0]], [[0, 1, 2], 0]);
  });

  test("comes before the commissioner hears of it, so a re-key that waits for the flash refuses it", async () => {
    const verifier = verifierOf(1001);
    const outcomes = new Set();
    for (let delay = 0; delay < 8; delay++) {
      const world = quickWorld();
      const { keys } = world.device;
      const pairing = world.start();
      let turns = 0;
      await world.clock.runUntil(() => world.sent.some(({ opcode }) => opcode === OPCODE.pake3) && turns++ === delay);
      const wasOpen = world.eventsNamed("session-opened").length > 0;
      keys.log.save(rekeying(keys, { iterations: 1000, salt }, verifier));
      const isPaired = await world.clock.settle(pairing).then(Boolean, () => false);
      await world.clock.advance(10);
      // A status report ends with eight bytes, which for a success are all zero.
      const isSuccess = ({ from, opcode, bytes }) =>
        from === "device" && opcode === OPCODE.status && !bytes.subarray(-8).some(Boolean);
      assert.equal(
        [world.eventsNamed("session-opened").length > 0, world.sent.some(isSuccess), isPaired],
        [wasOpen, wasOpen, wasOpen],
      );
      outcomes.add(isPaired);
    }
    assert.is(outcomes.size, 2);
  });
});
