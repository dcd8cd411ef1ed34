// The XS simulator under load, under the sanitizers, and out of room.
import { join } from "node:path";
import * as assert from "uvu/assert";
import { connectUdp, nodeHost } from "../../../dist/hosts/node/index.js";
import { casesOffered, judge } from "../../../dist/modules/conformance/cases.js";
import { offeredBy } from "../../../dist/modules/conformance/call.js";
import { commission } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { buildSimulator } from "../../../dist/tools/build/simulator.js";
import { simulateDevice } from "../../../dist/tools/simulator/device.js";
import { json, provisioned, ROOT } from "../../support/cli.js";
import { describe, figure, FUZZ, needs } from "../../support/harness.js";
import { onXs, runProgram } from "../../support/xs.js";

// glibc counts the freed blocks in its caches as in use, which would look like a leak.
process.env.GLIBC_TUNABLES = "glibc.malloc.tcache_count=0";

const build = (flags) =>
  buildSimulator({ sources: [join(ROOT, "test/native/inspect.c")], natives: ["test_xs_in_use"], flags });
const load = (command, name, input) => onXs("native", "load.js", name, input, { command });

describe("load", needs.compiler, (test) => {
  test("1,000 commissionings leave both heaps flat", async () => {
    const { counts, samples } = await load([await build()], "commissionRepeatedly", 1000);
    figure(`chunk bytes, slots and C heap after 100 and 1,000 commissionings: ${JSON.stringify(samples)}`);
    assert.equal(counts, { "session-closed": 1000, "handshake-failed": 50 });
    // A leak of one byte or slot a run would add 900.
    samples[1].forEach((used, which) => assert.ok(used - samples[0][which] < 400, JSON.stringify(samples)));
  });

  test("a 10 MB file needs no more memory than 1 MB", async () => {
    const [, small, large] = await load([await build()], "sendFiles", [1e5, 1e6, 1e7]);
    figure(`chunk bytes, slots and C heap during 1 MB and 10 MB: ${JSON.stringify([small, large])}`);
    large.forEach((used, which) => assert.ok(used <= small[which], JSON.stringify([small, large])));
  });

  test("a heap that runs out at any size stops with that cause, and loses nothing", async () => {
    const { flash, passcode } = await provisioned();
    const outcomes = new Set();
    for (let heap = 16_384; !outcomes.has("paired"); heap += 2048) {
      let listening;
      const port = new Promise((resolve) => (listening = resolve));
      const options = {
        target: "desktop",
        driver: "native",
        suite: "matter",
        flash,
        heap,
        udp: { host: "127.0.0.1", port: 0 },
      };
      const { ended, stop } = await simulateDevice(options, (event) => event.port && listening(event.port));
      let link;
      const pair = async () =>
        (
          await commission({
            host: nodeHost,
            code: passcode,
            link: (link = await connectUdp(`127.0.0.1:${await port}`)),
          })
        ).close();
      const outcome = await Promise.race([pair().then(() => "paired"), ended.catch(({ message }) => message)]);
      link?.close();
      stop();
      await ended.catch(() => {});
      assert.match(outcome, /paired|out of memory/);
      outcomes.add(outcome === "paired" ? outcome : link ? "in a handshake" : "at start");
      assert.equal(
        (await json(["slots", "--flash", flash])).keys.map(({ corrupt }) => corrupt),
        [false, false],
      );
    }
    assert.ok(outcomes.size > 1, [...outcomes].join());
  });
});

const CHECKERS = [
  [
    "AddressSanitizer and UBSan",
    needs.compiler,
    1,
    async () => [await build(["-fsanitize=address,undefined", "-fno-sanitize-recover=all"])],
  ],
  [
    "Valgrind",
    needs.valgrind,
    8,
    async () => ["valgrind", "-q", "--error-exitcode=1", "--exit-on-first-error=yes", await build()],
  ],
];
for (const [name, need, thinning, command] of CHECKERS)
  describe(`the C under ${name}`, need, (test) => {
    test("commissions", async () =>
      assert.is((await load(await command(), "commissionRepeatedly", 2)).counts["session-closed"], 2));

    test("answers the conformance cases", async () => {
      const cases = casesOffered(offeredBy(nobleDriver)).filter((_, i) => i % thinning === 0);
      const answers = await runProgram({
        command: await command(),
        imports:
          'import { execute } from "./modules/conformance/call.js"; import { Task } from "./modules/support/task.js";',
        body: "return input.map((call) => new Task(execute(drivers.find((each) => each.primitives[call.primitive]), call)).finish());",
        input: cases.map(({ call }) => call),
      });
      assert.equal(
        cases.map((each, i) => judge(each, answers[i])).filter(({ outcome }) => outcome !== "passed"),
        [],
      );
    });

    test("survives a fuzzed binding", async () => {
      const rounds = Math.ceil((20_000 * FUZZ.scale) / thinning);
      const [returned, threw] = await load(await command(), "abuseBinding", { seed: FUZZ.seed, rounds });
      assert.ok(returned > rounds / 20 && threw > rounds / 20, `${returned} returned, ${threw} threw`);
    });
  });
