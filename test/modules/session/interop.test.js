// Against matter.js, over real UDP on loopback.
import { PaseClient } from "@matter/protocol";
import * as assert from "uvu/assert";
import { fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, hasIpv6, needs } from "../../support/harness.js";
import { matterCrypto, pairRepeatedly, withMatter } from "../../support/matter.js";

const SALT = Buffer.from("SPAKE2P Key Salt");

for (const host of hasIpv6 ? ["127.0.0.1", "::1"] : ["127.0.0.1"])
  describe(`matter.js on ${host}`, needs.compiler, (test) => {
    test("its PaseClient pairs with the XS device and closes the session, 20 times in a row", async () => {
      const { flash, passcode } = await provisioned();
      await withDevice(flash, ["--host", host], async (device) => {
        const closed = await pairRepeatedly(device, passcode, 20, host);
        assert.equal(
          closed.map(({ reason }) => reason),
          Array(20).fill("the commissioner closed it"),
        );
        assert.equal([device.listening.target, closed[0].drivers.p256], ["desktop", ["native"]]);
      });
    });

    test("xs-pake commission pairs with its PaseServer, and closes the session", () =>
      withMatter(host, async (matter) => {
        await matter.serve(20202021, { iterations: 1000, salt: SALT });
        const address = `${host.includes(":") ? `[${host}]` : host}:${matter.port}`;
        let opened = 0;
        matter.sessions.sessions.added.on(() => void opened++);
        await fails(["commission", address, "--code", 20202022], 3, /wrong code/);
        // Its server ignores a new handshake for as long as a session is open.
        for (let run = 0; run < 2; run++)
          assert.ok((await json(["commission", address, "--code", "3497-011-2332"])).paired);
        assert.is(opened, 2);
      }));
  });

describe("matter.js and edge cases", needs.compiler, (test) => {
  for (const [passcode, zeroAt] of [[20202113, 0], [20202142], [20202438, 33], [20202266, 65]])
    test(`passcode ${passcode}, with a leading zero byte, pairs like any other`, async () => {
      const { flash, verifier } = await provisioned([
        "--passcode",
        passcode,
        "--salt",
        SALT.toString("base64"),
        "--iterations",
        1000,
      ]);
      const theirs = Buffer.from(
        await PaseClient.generatePakePasscodeVerifier(matterCrypto, passcode, { iterations: 1000, salt: SALT }),
      );
      assert.is(verifier, theirs.toString("base64"));
      if (zeroAt !== undefined) assert.is(theirs[zeroAt], 0);
      await withDevice(flash, [], async (device) => {
        await pairRepeatedly(device, passcode, 1);
        assert.ok((await json(["commission", device.address, "--code", passcode])).paired);
      });
    });

  test("its wrong code costs one attempt, and the right one pairs at once", async () => {
    const { flash } = await provisioned(["--passcode", 20202021]);
    await withDevice(flash, [], async (device) => {
      const error = await withMatter("127.0.0.1", (matter) =>
        matter.pair(device.port, 20202022).catch((thrown) => thrown),
      );
      assert.match(error.message, /passcode is wrong/);
      assert.is((await device.seen("handshake-failed"))[0].attempts, 1);
      await pairRepeatedly(device, 20202021, 1);
    });
  });
});
