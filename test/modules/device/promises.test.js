// Promises that depend on two parts at once: owners and invitations, the button and the counts, and an app that is async.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { becomeOwner, invite, PakeError, receiveFiles, revokeOwner, sendFile } from "../../../dist/modules/index.js";
import { provisioned, withDevice } from "../../support/cli.js";
import { EspressifClient, overHttp } from "../../support/espressif-client.js";
import { EspressifWorld } from "../../support/espressif-world.js";
import { describe, needs, rejects, scratch, utf8 } from "../../support/harness.js";
import { ownableWorld } from "../../support/owned.js";
import { quickWorld } from "../../support/quick.js";
import { OPCODE, PASSCODE, WRONG } from "../../support/world.js";
import { setCounts } from "../../support/counts.js";

const save = () => {};

describe("a session that an owner invited", (test) => {
  async function invited() {
    const world = ownableWorld();
    const [key, other] = [await world.own("inviter"), await world.own("other")];
    world.device.closeWindow();
    const own = await world.connect(key);
    const { passcode } = await world.run(invite(own));
    await world.leave(own);
    return { world, key, other, session: await world.pair(passcode) };
  }

  test("ends when that owner is revoked, and cannot become an owner", async () => {
    const { world, key, other, session } = await invited();
    world.device.revokeOwner(other.id);
    assert.is(await world.who(session), null);
    world.device.revokeOwner(key.id);
    await rejects(world.run(becomeOwner(session, { name: "again", save })), "CLOSED");
    assert.equal(world.device.owners, []);
  });

  test("outlives that owner once it is an owner itself, and cannot revoke it before", async () => {
    const { world, key, session } = await invited();
    await rejects(world.run(revokeOwner(session, key.id)), "REFUSED", /become an owner first/);
    await world.run(becomeOwner(session, { name: "guest", save }));
    await world.run(revokeOwner(session, key.id));
    await world.clock.advance(100);
    assert.is((await world.who(session)).name, "guest");
  });

  test("passes nothing on to a later session with the stored code", async () => {
    const { world, key, session } = await invited();
    await world.leave(session);
    world.device.openWindow();
    const next = await world.pair();
    world.device.revokeOwner(key.id);
    assert.is(await world.who(next), null);
  });
});

describe("a wrong guess that lands while the button's write waits", (test) => {
  for (const [name, isLong] of Object.entries({ unlock: false, reset: true }))
    test(`does not undo the ${name}`, async () => {
      const counts = new Set();
      for (let turns = -12; turns < 12; turns++) {
        const world = ownableWorld();
        await world.own();
        setCounts(world.device.keys, 19, 19);
        const held = [];
        world.route = (packet) => (packet.opcode === OPCODE.pake1 && held.push(packet) ? [] : [1]);
        const guess = world.start(WRONG);
        await world.clock.runUntil(() => held.length);
        world.route = () => [1];
        const steps = [
          () => world.device[isLong ? "longPress" : "shortPress"](),
          () => world.inject(held[0].bytes, held[0].from),
        ];
        if (turns < 0) steps.reverse();
        steps[0]();
        let turn = 0;
        await world.clock.runUntil(() => turn++ === Math.abs(turns));
        steps[1]();
        // A reset ends the handshake that was there, so this one is the guess that meets its write.
        const late = isLong ? world.start(WRONG) : guess;
        await world.run(Promise.allSettled([guess, late]));
        await world.clock.advance(100);
        assert.ok(world.device.attempts <= 1, `${world.device.attempts} attempts at turn ${turns}`);
        counts.add(world.device.attempts);
        world.boot();
        assert.not.ok(world.device.locked);
      }
      assert.ok(counts.has(1), "a guess after the write still counts");
    });

  test("is counted from what a reset under way leaves", async () => {
    const world = ownableWorld();
    await world.own();
    const { log } = world.device.keys;
    setCounts(world.device.keys, 19, 19);
    await world.clock.advance(100);
    // A write that lasts until the guess has come keeps the reset waiting behind it.
    let isHeld = true;
    log.save(
      (function* () {
        while (isHeld) yield;
      })(),
    );
    world.device.longPress();
    world.route = ({ opcode }) => {
      if (opcode === OPCODE.pake1) world.clock.set(() => releaseAfter(20), 0);
      return [0];
    };
    function releaseAfter(turns) {
      if (turns) world.clock.set(() => releaseAfter(turns - 1), 0);
      else isHeld = false;
    }
    await rejects(world.pair(WRONG), "WRONG_CODE");
    assert.is(world.device.attempts, 1);
  });
});

describe("an app that is async", (test) => {
  const file = { name: "a", size: 2500, content: [new Uint8Array(2500)] };

  /** Each call to the sink takes a while, and `failing` names the one that then fails. */
  function slowStorage(failing) {
    const calls = [];
    const slow = (name, result) => async () => {
      calls.push(name);
      await new Promise((resolve) => world.clock.set(resolve, 100));
      calls.push("done");
      if (name === failing) throw new PakeError("STORAGE_FAILURE", `${name} failed`);
      return result;
    };
    const open = slow("open", { write: slow("write"), finish: slow("finish"), abort: slow("abort") });
    const world = quickWorld({ device: { services: [receiveFiles(open)] } });
    return { world, calls, inTurn: (...names) => names.flatMap((name) => [name, "done"]) };
  }

  test("a file is sent only when its sink has finished, and the sink gets one call at a time", async () => {
    const { world, calls, inTurn } = slowStorage();
    await world.clock.settle(sendFile(await world.pair(), file));
    assert.equal(calls, inTurn("open", "write", "write", "write", "finish"));
  });

  const FAILURES = {
    open: ["open"],
    write: ["open", "write", "abort"],
    finish: ["open", "write", "write", "write", "finish", "abort"],
  };
  for (const [failing, expected] of Object.entries(FAILURES))
    test(`a sink's failed ${failing} fails the file`, async () => {
      const { world, calls, inTurn } = slowStorage(failing);
      await rejects(world.clock.settle(sendFile(await world.pair(), file)), "REFUSED", `${failing} failed`);
      assert.equal(calls, inTurn(...expected));
    });

  for (const during of ["open", "write"])
    test(`a session that ends during ${during} aborts after it, and the next file waits for that`, async () => {
      const { world, calls, inTurn } = slowStorage("abort");
      const first = await world.pair();
      sendFile(first, file).catch(() => {});
      await world.clock.runUntil(() => calls.at(-1) === during);
      first.close();
      await world.clock.advance(5);
      await world.clock.settle(sendFile(await world.pair(), { name: "a", size: 0, content: [] }));
      assert.equal(calls, inTurn(...new Set(["open", during]), "abort", "open", "finish"));
      assert.equal(
        world.eventsNamed("error").map(({ error }) => error.message),
        ["abort failed"],
      );
    });

  for (const [during, expected] of [
    ["open", ["open", "abort"]],
    ["finish", ["open", "finish"]],
  ])
    test(`a sink that ends the session in its ${during} gets exactly one ending`, async () => {
      const calls = [];
      const call = (name, result) => async () => {
        calls.push(name);
        if (name === during) world.device.forgetOwner();
        return result;
      };
      const open = call("open", { write() {}, finish: call("finish"), abort: call("abort") });
      const world = quickWorld({ device: { services: [receiveFiles(open)] } });
      await rejects(world.clock.settle(sendFile(await world.pair(), file)), "CLOSED");
      assert.equal(calls, expected);
    });

  test("a file that waits for its turn is not opened once its session has ended", async () => {
    const calls = [];
    let endWrite;
    function open(name) {
      calls.push(name);
      return { write: () => new Promise((resolve) => (endWrite = resolve)), abort: () => calls.push("abort") };
    }
    const world = quickWorld({ device: { services: [receiveFiles(open)] } });
    const first = await world.pair();
    sendFile(first, file).catch(() => {});
    await world.clock.runUntil(() => endWrite);
    first.close();
    await world.clock.advance(5);
    sendFile(await world.pair(), { ...file, name: "b" }).catch(() => {});
    await world.clock.advance(50);
    world.device.forgetOwner();
    endWrite();
    await world.clock.advance(50);
    assert.equal(calls, ["a", "abort"]);
  });

  test("a sink is aborted if the file's hash cannot start", async () => {
    const world = quickWorld();
    const session = await world.pair();
    world.device.keys.crypto.use = new Proxy(world.device.keys.crypto.use, {
      apply: (use, crypto, [name]) => ({ ...use.call(crypto, name), start: () => assert.unreachable("no hash") }),
    });
    await rejects(world.clock.settle(sendFile(session, file)), "REFUSED");
    assert.is(world.files[0].state, "aborted");
  });

  test("the failure of an event handler, or of a service's close, is an event", async () => {
    const errors = [];
    async function onEvent({ event, error }) {
      if (event === "error") errors.push(error.message);
      if (event === "error" || event === "session-opened") throw new Error(event);
    }
    const service = () => ({ endpoints: {}, close: () => Promise.reject(new Error("close")) });
    const world = quickWorld({ device: { onEvent, services: [service] } });
    await world.pairAndClose();
    assert.equal(errors, ["session-opened", "close"]);
  });

  test("the failure of onProgress fails the file", async () => {
    const world = quickWorld();
    const onProgress = () => Promise.reject(new PakeError("CLOSED", "cancelled"));
    await rejects(world.clock.settle(sendFile(await world.pair(), { ...file, onProgress })), "CLOSED", /cancelled/);
  });
});

describe("a stray datagram", (test) => {
  test("does not cost a session on a reliable link its packet", async () => {
    const world = quickWorld();
    const link = world.link.bind(world);
    world.link = (...args) => ({ ...link(...args), isReliable: (peer) => peer !== "stranger" });
    world.boot();
    const session = await world.pair();
    world.route = ({ to }) => {
      if (to === "device") world.clock.set(() => world.inject(new Uint8Array(700)), 1);
      return [1];
    };
    await world.clock.settle(sendFile(session, { name: "a", size: 2500, content: [new Uint8Array(2500)] }));
    assert.is(world.files[0].state, "finished");
  });
});

describe("the endpoints that Espressif's apps can call", (test) => {
  test("are those that the maker lists, so a Wi-Fi password cannot be handed to another", async () => {
    const seen = [];
    const endpoints = { listed: () => utf8("yes"), other: (request) => void seen.push(request) };
    const world = new EspressifWorld({ endpoints, exposed: ["listed"] });
    const app = await world.pairedApp();
    assert.is(String(await app.call("listed", utf8(""))), "yes");
    const { send } = app;
    app.send = (_, bytes) => send("other", bytes);
    await rejects(app.configure("Pretend Home", "pretend-password"), "DOES_NOT_EXIST", /other/);
    assert.equal(seen, []);
  });
});

describe("the endpoints that Espressif's apps can call in the simulator", needs.compiler, (test) => {
  for (const target of ["desktop", "node"])
    test(`are those that the app lists, on ${target}`, async () => {
      const path = join(scratch(), "app.js");
      writeFileSync(path, `export default { endpoints: { a() {}, b() {} }, espressifEndpoints: ["a"] };`);
      const { flash } = await provisioned(["--passcode", PASSCODE, "--espressif"]);
      await withDevice(flash, ["--espressif-port", 0, "--app", path, "--target", target], async (device) => {
        const call = overHttp(device.listening.espressifPort);
        const app = new EspressifClient(call);
        try {
          await app.pair(PASSCODE);
          await app.call("a", utf8(""));
          const refusal = await app.call("b", utf8("")).catch((error) => error);
          assert.match(refusal.message, /no endpoint "b"/);
        } finally {
          call.close();
        }
      });
    });
});
