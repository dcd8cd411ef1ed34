import * as assert from "uvu/assert";
import { connectUdp, nodeHost as host } from "../../../dist/hosts/node/index.js";
import {
  becomeOwner,
  commission as pair,
  connectAsOwner,
  listOwners,
  sendMessage,
} from "../../../dist/modules/commissioner.js";
import { chooseSuite } from "../../../dist/tools/build/suites.js";
import { json, provisioned, withDevice } from "../../support/cli.js";
import { describe, needs, rejects } from "../../support/harness.js";
import { OPCODE, PASSCODE, World, WRONG } from "../../support/world.js";

const SPAKE2PLUS = ["p256", "p384", "p521", "edwards25519"].flatMap((curve) =>
  ["sha256-hmac", "sha256-cmac", "sha512-hmac", "sha512-cmac"].map((rest) => `spake2plus-${curve}-${rest}`),
);
const BALANCED = ["cpace-ristretto255", "cpace-x25519", "cpace-p256", "jpake-p256"];

describe("each suite on the desktop and on Cortex-M4", needs["cortex-m4"], (test) => {
  for (const suite of [...SPAKE2PLUS, ...BALANCED])
    test(suite, async () => {
      const { flash } = await provisioned(["--suite", suite, "--passcode", PASSCODE]);
      for (const target of ["desktop", "cortex-m4"])
        await withDevice(flash, ["--target", target], async (device) => {
          const link = () => connectUdp(device.address);
          const open = async (code) => pair({ host, link: await link(), code, suite: chooseSuite(suite).suite });
          await rejects(open(WRONG), "WRONG_CODE");
          // The command is the same for either target, and slow to start.
          if (target === "desktop")
            await json(["commission", device.address, "--suite", suite, "--message", suite, "--code", PASSCODE]);
          const first = await open(PASSCODE);
          await sendMessage(first, suite);
          const [{ attempts, code }] = await device.seen("handshake-failed");
          assert.equal([attempts, code, (await device.seen("message"))[0].text], [1, "WRONG_CODE", suite]);

          const key = await becomeOwner(first, { name: target, save() {} });
          first.close();
          const again = await connectAsOwner({ host, link: await link(), key });
          assert.equal((await listOwners(again)).at(-1), { id: key.id, name: target, self: true });
          again.close();
        });
    });
});

describe("the suites' handshakes", (test) => {
  function worldFor(name) {
    const { suite } = chooseSuite(name);
    return Object.assign(new World({ provisioning: { suite }, device: { suites: [suite] } }), { suite });
  }

  test("a commissioner with another suite is told the device's, at no cost", async () => {
    const world = worldFor("cpace-x25519");
    for (const options of [{ suite: undefined }, { suite: chooseSuite("cpace-p256").suite }])
      await rejects(world.pair(PASSCODE, options), "INVALID_ARGUMENT", /suite cpace-x25519/);
    await rejects(new World().pair(PASSCODE, { suite: world.suite }), "INVALID_ARGUMENT", /suite matter/);
    assert.is(world.device.attempts, 0);
  });

  for (const name of [SPAKE2PLUS[0], ...BALANCED])
    test(`${name} binds the opening messages, and survives loss`, async () => {
      const world = worldFor(name);
      world.route = (packet) => {
        if (packet.opcode === OPCODE.response) packet.bytes[80] ^= 1;
        return [1];
      };
      await rejects(world.pair(PASSCODE, { suite: world.suite }), "WRONG_CODE");
      assert.is(world.device.attempts, 1);
      world.route = () => (world.sent.length % 3 ? [1] : []);
      await world.pairAndClose(PASSCODE, { suite: world.suite });
      assert.is(world.device.attempts, 0);
    });
});
