import * as assert from "uvu/assert";
import { PakeError, sendFile, sendMessage } from "../../../dist/modules/index.js";
import { Channel } from "../../../dist/modules/wire/channel.js";
import { describe, figure, seeded } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";

describe("bad links", (test) => {
  test("1,000 runs with 20% loss each way, duplication, reordering and delay end right, or in a clear error", async () => {
    let [paired, finished] = [0, 0];
    for (let seed = 1; seed <= 1000; seed++) {
      const world = quickWorld({ seed });
      const random = seeded(`link ${seed}`);
      const delay = () => 1 + random.below(random.below(10) ? 80 : 2000);
      world.route = () => (random.below(5) ? (random.below(10) ? [delay()] : [delay(), delay()]) : []);
      const content = random.bytes(random.below(4000));
      let [session, reached] = [undefined, 0];
      try {
        session = await world.pair();
        paired++;
        for (const text of ["one", "two"]) await world.clock.settle(sendMessage(session, text)).then(() => reached++);
        await world.clock.settle(sendFile(session, { name: "file", size: content.length, content: [content] }));
        assert.is(world.files[0].state, "finished");
        finished++;
      } catch (error) {
        assert.ok(
          error instanceof PakeError && ["NO_ANSWER", "CLOSED"].includes(error.code),
          `seed ${seed}: ${error.stack}`,
        );
      }
      session?.close();
      await world.clock.advance(400_000);
      assert.ok(
        world.messages.length >= reached && "one,two".startsWith(world.messages.join()),
        `seed ${seed}: ${world.messages}`,
      );
      assert.ok(
        world.files.length <= 1 &&
          world.files.every(
            ({ state, pieces }) =>
              state === "aborted" || (state === "finished" && Buffer.concat(pieces).equals(content)),
          ),
        `seed ${seed}`,
      );
      assert.equal([world.clock.timers, world.eventsNamed("error")], [[], []], `seed ${seed}`);
    }
    figure(`of 1,000 runs on a bad link, ${paired} paired and ${finished} delivered everything`);
    assert.ok(paired >= 850);
  });

  test("a counter never wraps", () => {
    const [counters, failures] = [[], []];
    const framing = {
      seal(message, counter) {
        counters.push(counter);
        return message;
      },
    };
    const channel = new Channel({ clock: quickWorld().clock, link: { send() {} } }, framing, ["peer"], 0xfffffffe);
    channel.listener = { onFailure: ({ code }) => failures.push(code) };
    for (let i = 0; i < 4; i++) channel.send(1, 0, 1, new Uint8Array());
    assert.equal(
      [counters, failures],
      [
        [0xfffffffe, 0xffffffff],
        ["CLOSED", "CLOSED"],
      ],
    );
  });
});
