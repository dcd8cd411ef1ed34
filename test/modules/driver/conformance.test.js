// The checks that are made of a driver can fail: the conformance cases, the self-test and the serial agent.
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import { casesFor, judge, runCall } from "../../../dist/modules/conformance/cases.js";
import { Dispatcher } from "../../../dist/modules/driver/dispatch.js";
import { selfTest } from "../../../dist/modules/driver/self-test.js";
import { Agent } from "../../../dist/modules/hil/agent.js";
import { encodeLine, LineReader } from "../../../dist/modules/hil/lines.js";
import { KeyStore, PakeError } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { describe, hex, throws } from "../../support/harness.js";
import { quickWorld } from "../../support/quick.js";
import { VirtualClock } from "../../support/world.js";
import { setCounts } from "../../support/counts.js";

const { sha256, "aes-ccm": ccm } = nobleDriver.primitives;
const failing = (code) => () => {
  throw new PakeError(code, "planted");
};

describe("conformance cases", (test) => {
  const outcomes = (primitive, methods) =>
    casesFor(primitive)
      .filter(({ call }) => methods[call.method])
      .map((each) => judge(each, runCall({ primitives: { [primitive]: methods } }, each.call)));
  const kinds = (...args) => [...new Set(outcomes(...args).map(({ outcome }) => outcome))];

  test("pass a right driver, and let one decline", () => {
    assert.equal(kinds("sha256", sha256), ["passed"]);
    assert.equal(kinds("p256", { validate: nobleDriver.primitives.p256.validate }), ["passed"]);
    assert.equal(kinds("sha256", { digest: failing("NOT_SUPPORTED") }), ["declined"]);
  });

  test("fail one that writes past its output, or takes any point", () => {
    function digest(output, message) {
      new Uint8Array(output.buffer)[output.byteOffset + output.length] = 0;
      return sha256.digest(output, message);
    }
    assert.ok(outcomes("sha256", { digest }).every(({ detail }) => /wrote outside/.test(detail)));
    assert.ok(kinds("p256", { validate() {} }).includes("failed"));
  });
});

describe("an accelerator's self-test", (test) => {
  const use = (name, methods) => () =>
    new Dispatcher({
      ...nodeHost,
      drivers: [{ name: "chip", selfTest, primitives: { [name]: methods } }, nobleDriver],
    }).use(name);

  test("passes right answers, and a chip that has no such peripheral", () => {
    for (const name of ["sha256", "hmac-sha256", "aes-cmac", "aes-ccm", "aes-gcm", "p256"])
      assert.ok(use(name, nobleDriver.primitives[name])());
    assert.ok(use("sha256", { digest: failing("NOT_SUPPORTED") })());
  });

  test("fails a wrong answer, and a cipher that takes any tag or none", () => {
    function lax(output, ...rest) {
      output.fill(2);
      try {
        return ccm.open(output, ...rest);
      } catch {
        return 20;
      }
    }
    throws(use("sha256", { digest: () => 32 }), "HARDWARE_FAILURE", /self-test of sha256/);
    for (let at = 0; at < 33; at++) {
      function digest(output, message) {
        sha256.digest(output, message);
        output[at] ^= 1;
        return 32;
      }
      throws(use("sha256", { digest }), "HARDWARE_FAILURE");
    }
    throws(use("p256", { multiply: () => ({ step: () => false, cancel() {} }) }), "HARDWARE_FAILURE");
    const scribble = (output) => output.fill(1, 0, 36) && 36;
    throws(use("aes-ccm", { seal: scribble, open: failing("NOT_SUPPORTED") }), "HARDWARE_FAILURE");
    for (const open of [lax, failing("INVALID_SIGNATURE")])
      throws(use("aes-ccm", { ...ccm, open }), "HARDWARE_FAILURE", /self-test/);
  });
});

describe("the serial agent", (test) => {
  test("provisions afresh, refuses what it cannot do, and passes packets to its device", async () => {
    const { host, flash, device } = quickWorld();
    const verifier = hex(device.keys.exportPublicKey(1));
    const clock = new VirtualClock();
    const replies = [];
    const reader = new LineReader((message) => replies.push(message));
    const own = new MemoryFlash(flash.image.slice());
    setCounts(new KeyStore(host, own), 3, 3);
    const agent = new Agent({ host: { ...host, clock }, flash: own, write: (bytes) => reader.add(bytes) });
    async function ask(request) {
      replies.length = 0;
      agent.receive(encodeLine({ id: 1, ...request }));
      await clock.advance(10);
      return replies[0];
    }
    assert.match((await ask({ do: "random", size: 257 })).error, /the size/);
    assert.match((await ask({ do: "call", driver: 0, call: { size: 1e6 } })).error, /a size or an offset/);
    await ask({ do: "provision", verifier, salt: "00".repeat(32), iterations: 1000 });
    await ask({ do: "start" });
    assert.is((await ask({ do: "status" })).result.attempts, 0);
    assert.match((await ask({ do: "start" })).error, /runs already/);
    assert.is(await ask({ packet: "00" }), undefined);
  });

  test("fails its status once its device has set a driver aside", async () => {
    const { host, flash } = quickWorld();
    const clock = new VirtualClock();
    const replies = [];
    const reader = new LineReader((message) => replies.push(message));
    const chip = { name: "chip", selfTest, primitives: { "aes-ccm": { ...ccm, seal: failing("HARDWARE_FAILURE") } } };
    const agent = new Agent({
      host: { ...host, clock, drivers: [chip, ...host.drivers] },
      flash,
      write: (bytes) => reader.add(bytes),
    });
    for (const request of ["start", "status"]) {
      agent.receive(encodeLine({ id: 1, do: request }));
      await clock.advance(1000);
    }
    assert.match(replies.at(-1).error, "chip was set aside for aes-ccm: planted");
  });
});
