// What a device's dispatcher does about a driver that fails.
import { createCipheriv, createECDH, createHash } from "node:crypto";
import * as assert from "uvu/assert";
import { Dispatcher } from "../../../dist/modules/driver/dispatch.js";
import { selfTest } from "../../../dist/modules/driver/self-test.js";
import { acceptOwners, becomeOwner, PakeError } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { describe, hex, throws } from "../../support/harness.js";
import { World } from "../../support/world.js";

const { sha256, "aes-ccm": ccm, p256, memory } = nobleDriver.primitives;
const failing = (code) => () => {
  throw new PakeError(code, "planted");
};
const bytes = (size, value) => new Uint8Array(size).fill(value);
const chip = (primitives) => ({ name: "chip", selfTest() {}, primitives });

/** `held` has the secrets that are not yet released. */
function watched(...drivers) {
  const [heard, held] = [[], new Set()];
  const counted = {
    ...memory,
    allocate: (size) => [...held.add(memory.allocate(size))].at(-1),
    release: (secret) => held.delete(secret) && memory.release(secret),
  };
  const crypto = new Dispatcher({
    drivers: [{ name: "counted", primitives: { memory: counted } }, ...drivers, nobleDriver],
    random() {},
  });
  crypto.watch((...failure) => heard.push(failure));
  return { crypto, heard, held };
}

const [KEY, NONCE, AAD, TEXT] = [bytes(16, 1), bytes(13, 2), bytes(8, 3), bytes(40, 4)];
function sealed() {
  const cipher = createCipheriv("aes-128-ccm", KEY, NONCE, { authTagLength: 16 }).setAAD(AAD, { plaintextLength: 40 });
  return new Uint8Array(Buffer.concat([cipher.update(TEXT), cipher.final(), cipher.getAuthTag()]));
}
function finish(job) {
  while (!job.step());
}

describe("a call that fails", (test) => {
  test("is repeated whatever was thrown, and its driver is not asked again", () => {
    const codes = ["HARDWARE_FAILURE", "BAD_STATE", "INVALID_ARGUMENT", "INVALID_SIGNATURE", "BUFFER_TOO_SMALL"];
    for (const error of [...codes.map((code) => new PakeError(code, "planted")), new TypeError("planted"), "planted"]) {
      let calls = 0;
      function digest() {
        calls++;
        throw error;
      }
      const { crypto, heard } = watched(chip({ sha256: { digest }, "aes-ccm": ccm }));
      const hash = crypto.use("sha256");
      for (const output of [bytes(32), bytes(32)]) {
        assert.is(hash.digest(output, TEXT), 32);
        assert.is(hex(output), createHash("sha256").update(TEXT).digest("hex"));
      }
      crypto.use("aes-ccm").seal(bytes(56), KEY, NONCE, AAD, TEXT, 16);
      assert.equal([calls, heard], [1, [["chip", "sha256", "planted"]]]);
      assert.equal(crypto.report(), { memory: [], sha256: ["noble"], "aes-ccm": ["chip"] });
    }
  });

  test("in place is repeated on the input as it was", () => {
    const late =
      (method) =>
      (...args) =>
        failing("HARDWARE_FAILURE")(method(...args));
    const driver = chip({ "aes-ccm": { seal: late(ccm.seal), open: late(ccm.open) } });
    const buffer = bytes(56, 4);
    const [first, second] = [watched(driver), watched(driver)];
    first.crypto.use("aes-ccm").seal(buffer, KEY, NONCE, AAD, buffer.subarray(0, 40), 16);
    assert.equal(buffer, sealed());
    second.crypto.use("aes-ccm").open(buffer, KEY, NONCE, AAD, buffer, 16);
    assert.equal(buffer.subarray(0, 40), TEXT);
    for (const { heard, held } of [first, second]) assert.equal([heard.length, held.size], [1, 0]);
  });

  test("on a bad tag or point sets nothing aside, whatever the driver calls it", () => {
    for (const code of ["HARDWARE_FAILURE", "INVALID_SIGNATURE", "INVALID_ARGUMENT"]) {
      const multiply = () => ({ step: failing(code), cancel() {} });
      const driver = chip({ "aes-ccm": { open: failing(code) }, p256: { validate: failing(code), multiply } });
      const { crypto, heard, held } = watched(driver);
      const forged = sealed();
      forged[55] ^= 1;
      throws(() => crypto.use("aes-ccm").open(forged, KEY, NONCE, AAD, forged, 16), "INVALID_SIGNATURE");
      const group = crypto.use("p256");
      throws(() => group.validate(bytes(65, 4)), "INVALID_ARGUMENT");
      throws(() => finish(group.multiply(bytes(65), bytes(32, 1), bytes(65, 4))), "INVALID_ARGUMENT");
      throws(() => finish(group.multiply(bytes(65), bytes(32, 0))), "INVALID_ARGUMENT", /infinity/);
      assert.equal([heard, held.size], [[], 0]);
    }
  });

  test("for lack of memory is repeated, and sets nothing aside", () => {
    const { crypto, heard } = watched(chip({ sha256: { digest: failing("INSUFFICIENT_MEMORY") } }));
    assert.equal([crypto.use("sha256").digest(bytes(32), TEXT), heard], [32, []]);
  });

  test("is not repeated when software has refused a tag", () => {
    const { crypto } = watched(nobleDriver, chip({ "aes-ccm": { open: () => 40 } }));
    throws(() => crypto.use("aes-ccm").open(bytes(40), KEY, NONCE, AAD, bytes(56), 16), "INVALID_SIGNATURE");
  });

  test("is thrown when no other driver has the primitive", () => {
    const { crypto, heard } = watched(chip({ other: { run: failing("HARDWARE_FAILURE") } }));
    throws(() => crypto.use("other").run(), "HARDWARE_FAILURE");
    const untrusted = { name: "untrusted", selfTest: failing("HARDWARE_FAILURE"), primitives: { other: {} } };
    throws(() => watched(untrusted, untrusted).crypto.use("other"), "HARDWARE_FAILURE");
    assert.equal(heard, []);
  });
});

describe("work in several parts", (test) => {
  function failingAt(count) {
    return chip({
      p256: {
        multiply(output) {
          let steps = 0;
          return { step: () => ++steps >= count && failing("HARDWARE_FAILURE")(output.fill(9)), cancel() {} };
        },
      },
    });
  }

  test("a job that fails in a step starts again, although its caller has wiped the inputs", () => {
    const ecdh = createECDH("prime256v1");
    ecdh.setPrivateKey(bytes(32, 7));
    for (const count of [1, 3]) {
      const { crypto, heard, held } = watched(failingAt(count));
      const [outputs, scalar] = [[bytes(65), bytes(65)], bytes(32, 7)];
      const jobs = outputs.map((output) => crypto.use("p256").multiply(output, scalar));
      scalar.fill(0);
      jobs.forEach(finish);
      for (const output of outputs) assert.is(hex(output), ecdh.getPublicKey("hex"));
      assert.equal([heard, held.size], [[["chip", "p256", "planted"]], 0]);
    }
  });

  test("a job's copies are wiped however it ends, and an ended job does not start again", () => {
    for (const [driver, end] of [
      [chip({ p256 }), finish],
      [chip({ p256 }), (job) => job.cancel()],
      [failingAt(1), (job) => job.step() || job.cancel()],
    ]) {
      const { crypto, heard, held } = watched(driver);
      const job = crypto.use("p256").multiply(bytes(65), bytes(32, 7));
      assert.is(held.size, 1);
      end(job);
      assert.is(held.size, 0);
      throws(() => job.step(), "BAD_STATE");
      assert.equal(heard, []);
    }
  });

  test("a job that is refused at once sets its driver aside only when the next one's has ended well", () => {
    const { crypto, heard } = watched(chip({ x25519: { multiply: failing("INVALID_ARGUMENT") } }));
    const ladder = crypto.use("x25519");
    throws(() => finish(ladder.multiply(bytes(32), bytes(32, 7), bytes(32, 0))), "INVALID_ARGUMENT");
    assert.equal(heard, []);
    finish(ladder.multiply(bytes(32), bytes(32, 7), bytes(32, 9)));
    assert.equal(heard, [["chip", "x25519", "planted"]]);
  });

  test("a running hash that fails is lost, and the next one is in software", () => {
    for (const method of ["update", "finish"]) {
      const start = () => ({ update() {}, finish() {}, cancel() {}, [method]: failing("HARDWARE_FAILURE") });
      const { crypto, heard } = watched(chip({ sha256: { start } }));
      throws(() => crypto.use("sha256").start()[method](bytes(32)), "HARDWARE_FAILURE");
      assert.equal([crypto.use("sha256").start().finish(bytes(32)), heard.length], [32, 1]);
    }
    const { crypto, heard } = watched(chip({ sha256 }));
    throws(() => crypto.use("sha256").start().finish(bytes(31)), "BUFFER_TOO_SMALL");
    assert.equal(heard, []);
  });
});

describe("a device", (test) => {
  test("goes on without tables when the only driver that makes them is set aside", async () => {
    const tabulate = () => ({ step: () => true, cancel() {} });
    const world = new World();
    const drivers = [chip({ p256: { multiply: failing("HARDWARE_FAILURE"), tabulate } }), nobleDriver];
    world.device.close();
    world.deviceOptions = { host: { ...world.host, drivers }, services: [acceptOwners()] };
    world.boot();
    const session = await world.pair();
    // The label's verifier got its table before the failure, and this one comes after.
    const key = await world.clock.settle(becomeOwner(session, { name: "owner", save() {} }));
    session.close();
    (await world.connect(key)).close();
    assert.equal([world.eventsNamed("driver-failed").length, world.eventsNamed("handshake-failed")], [1, []]);
  });

  test("starts and is commissioned on a driver that fails every self-test, and says so once for each", async () => {
    const primitives = {
      sha256: { digest: () => 32 },
      "hmac-sha256": { compute: failing("HARDWARE_FAILURE") },
      "aes-ccm": { seal: ccm.seal, open: () => 20 },
      p256: { multiply: () => ({ step: () => false, cancel() {} }) },
    };
    const world = new World();
    const drivers = [{ name: "chip", selfTest, primitives }, nobleDriver];
    world.device.close();
    world.deviceOptions = { host: { ...world.host, drivers } };
    world.boot();
    await world.pairAndClose();
    await world.pairAndClose();
    assert.equal(
      world
        .eventsNamed("driver-failed")
        .map(({ driver, primitive }) => `${driver} ${primitive}`)
        .sort(),
      ["chip aes-ccm", "chip hmac-sha256", "chip p256", "chip sha256"],
    );
  });
});
