// Whatever a driver hands out for a secret goes back to it, however the work ends.
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../dist/hosts/node/index.js";
import { slicedJob } from "../../dist/modules/driver/noble/common.js";
import { Task } from "../../dist/modules/support/task.js";
import * as api from "../../dist/modules/index.js";
import { nobleDriver } from "../../dist/modules/noble.js";
import { encodeTlv } from "../../dist/modules/wire/tlv.js";
import { chooseSuite } from "../../dist/tools/build/suites.js";
import { EspressifWorld, quickSrp } from "../support/espressif-world.js";
import { describe, rejects, throws, utf8 } from "../support/harness.js";
import { ownableWorld } from "../support/owned.js";
import { quickWorld } from "../support/quick.js";
import { radio, verifierOf } from "../support/stores.js";
import { WRONG } from "../support/world.js";
import { setCounts } from "../support/counts.js";

const { Algorithm, KeyStore, KeyType, Usage } = api;

/** Stands before other drivers. `live` holds the buffers, jobs and running hashes that have not ended. */
function watching(drivers) {
  const live = new Set();
  const real = new KeyStore({ ...nodeHost, drivers }).crypto;
  const ending =
    (held, end) =>
    (...args) => {
      const result = end(...args);
      live.delete(held);
      return result;
    };
  function watch(started, name) {
    const held = { name };
    if (typeof started !== "object") return started;
    live.add(held);
    const cancel = ending(held, () => started.cancel());
    if (!started.step) return { ...started, cancel, finish: ending(held, started.finish) };
    let delay = 2;
    // Each job takes some slices, so that it can be caught at work.
    return { cancel, step: () => delay-- <= 0 && started.step() && ending(held, () => true)() };
  }
  const primitives = {};
  for (const [name, methods] of Object.entries(nobleDriver.primitives))
    primitives[name] = Object.fromEntries(
      Object.keys(methods).map((method) => [method, (...args) => watch(real.use(name)[method](...args), name)]),
    );
  primitives.memory = {
    equal: real.memory.equal,
    allocate(size) {
      const secret = real.memory.allocate(size);
      live.add(secret);
      return secret;
    },
    release(secret) {
      real.memory.release(secret);
      assert.not.ok(secret.some(Boolean));
      live.delete(secret);
    },
  };
  const left = () => [...live].map((each) => each.name ?? `${each.length} bytes`);
  return { drivers: [{ name: "watching", primitives }], left };
}

function watched(world) {
  world.device.close();
  const { drivers, left } = watching(world.host.drivers);
  world.host.drivers = drivers;
  world.boot();
  world.run = (promise) => world.clock.settle(promise);
  world.left = left;
  world.assertClean = async () => {
    world.device.close();
    await world.clock.advance(70_000);
    assert.equal(left(), []);
  };
  return world;
}

function watchedHost() {
  const { drivers, left } = watching([nobleDriver]);
  return { host: { ...nodeHost, drivers }, left };
}

describe("no secret is left behind", (test) => {
  for (const name of ["matter", "jpake-p256", "cpace-x25519"])
    test(`by a handshake that succeeds, fails, or is ended at any turn: ${name}`, async () => {
      const world = watched(quickWorld({ suite: chooseSuite(name).suite }));
      await world.pairAndClose();
      await rejects(world.pair(WRONG), "WRONG_CODE");
      await world.assertClean();
      for (let turns = 3, isDone = false; !isDone; turns += name === "matter" ? 3 : 23) {
        world.boot();
        const pairing = world.start().then((session) => {
          isDone = true;
          session.close();
        });
        pairing.catch(() => {});
        let turn = 0;
        await world.clock.runUntil(() => turn++ === turns || isDone);
        await world.assertClean();
        setCounts(world.device.keys, 0, 0);
      }
    });

  test("by owners, an invitation, a re-key and a reset", async () => {
    const world = watched(ownableWorld());
    const keys = [await world.own("first"), await world.own("second")];
    const session = await world.connect(keys[0]);
    await world.run(api.rekey(session, 1001));
    const volatile = () => world.device.keys.listKeys().filter((id) => id >= 0x40000000);
    for (let again = 0; again < 2; again++) await world.run(api.invite(session));
    assert.is(volatile().length, 1);
    world.device.closeWindow();
    assert.equal(volatile(), []);
    await world.leave(session);

    // Only the owner who is expected next has a verifier and a handshake in memory.
    await world.clock.advance(100);
    const held = world.left().length;
    await world.leave(await world.connect(keys[1]));
    await world.clock.advance(100);
    assert.is(world.left().length, held);
    world.device.forgetOwner();
    await world.assertClean();
  });

  test("by a network, or by a file that is sent, abandoned or replaced", async () => {
    const sink = () => ({ write() {}, finish() {}, abort() {} });
    const world = watched(quickWorld({ device: { services: [api.serveWifi(radio), api.receiveFiles(sink)] } }));
    const session = await world.pair();
    await world.run(api.joinWifi(session, "home", "its password"));
    const send = (size) => world.run(api.sendFile(session, { name: "file", size, content: [utf8("four")] }));
    await send(4);
    await rejects(send(3), "REFUSED");
    for (let again = 0; again < 2; again++) await world.run(session.call("pake.file.open", encodeTlv(["file", 9])));
    session.close();
    await world.assertClean();
  });

  test("by Espressif's protocol, wherever the app leaves", async () => {
    const world = watched(new EspressifWorld({ drivers: [quickSrp, nobleDriver] }));
    const app = await world.pairedApp();
    await app.joins("Pretend Home", "pretend-password");
    app.leave();
    await world.clock.advance(100);
    assert.equal(world.device.keys.listKeys(), [1, 2, 5, 6]);
    await rejects(world.pairedApp(WRONG), "WRONG_CODE");
    await world.app().begin();
    await world.assertClean();
    world.boot();
    await world.clock.advance(100);
    await world.assertClean();
  });

  test("in the request that carried it", async () => {
    const world = ownableWorld();
    const { keys, parts } = world.device;
    const key = await world.own();
    await world.connect(key);
    const { caller } = parts.gate.session;
    const [salt, verifier] = [new Uint8Array(32), verifierOf(1001)];
    const [owners, rekeying] = world.deviceOptions.services;
    for (const [service, name, fields] of [
      [rekeying, "pake.rekey", [1000, salt, verifier]],
      [owners, "pake.owner.add", [key.id + 1, "name", verifier]],
      [owners, "pake.owner.invite", [1000, salt, verifier, 60]],
      [api.serveWifi(radio), "pake.wifi.join", ["home", "its password"]],
    ]) {
      const request = encodeTlv(fields);
      const asWho = name.endsWith("add") ? { peer: "test" } : caller;
      await world.run(Promise.resolve(service(keys, asWho, parts).endpoints[name](request)));
      assert.not.ok(request.some(Boolean), name);
    }
  });

  test("by the key store, also when a key is corrupt, refused or purged", () => {
    const { host, left } = watchedHost();
    const flash = new MemoryFlash();
    const keys = new KeyStore(host, flash);
    const attributes = { type: KeyType.PASSWORD, usage: Usage.DERIVE, algorithm: Algorithm.PBKDF2_SHA256 };
    keys.importKey({ ...attributes, id: 16 }, utf8("a password"));
    const derive = () => api.deriveBytes(keys, 16, { algorithm: attributes.algorithm, iterations: 100 }, 8);
    derive().finish();
    derive().cancel();
    keys.purgeKey(16);
    keys.destroyKey(keys.generateKey({ type: KeyType.AES, bits: 128 }));
    throws(() => keys.importKey({ type: KeyType.AES, id: 17 }, utf8("short")), "INVALID_ARGUMENT");
    throws(
      () =>
        keys.replaceKeys([
          [{ ...attributes, id: 17 }, utf8("x")],
          [{ ...attributes, id: 18 }, "text"],
        ]),
      "INVALID_ARGUMENT",
    );
    assert.equal(left(), []);
    for (let at = -1; (at = Buffer.from(flash.image).indexOf("a password", at + 1)) >= 0;) flash.image[at] ^= 1;
    throws(() => keys.exportKey(16), "DATA_CORRUPT");
    assert.equal(left(), []);
  });

  test("by an operation that gives its key, fails or is cancelled", () => {
    const { host, left } = watchedHost();
    const keys = new KeyStore(host);
    const suite = api.cpace({ group: "x25519", confirmed: false });
    const password = keys.importKey(
      { type: KeyType.PASSWORD, usage: Usage.DERIVE, algorithm: suite.algorithm },
      utf8("x"),
    );
    const [first, second, failing, cancelled] = Array.from({ length: 4 }, () => {
      const operation = new api.PakeOperation(keys);
      operation.setup(password, suite);
      operation.setSessionId(new Uint8Array(16));
      return operation;
    });
    const { KEY_SHARE } = api.PakeStep;
    second.input(KEY_SHARE, first.output(KEY_SHARE));
    first.input(KEY_SHARE, second.output(KEY_SHARE));
    for (const each of [first, second]) keys.destroyKey(each.getSharedKey({ type: KeyType.DERIVE }));
    throws(() => failing.input(KEY_SHARE, new Uint8Array(32)), "INVALID_ARGUMENT");
    cancelled.step();
    cancelled.cancel();
    keys.destroyKey(password);
    assert.equal(left(), []);
  });

  test("by an SRP server that is aborted between A and B", () => {
    const { drivers, left } = watching([quickSrp, nobleDriver]);
    const keys = new KeyStore({ ...nodeHost, drivers });
    const attributes = { type: KeyType.PASSWORD_HASH, usage: Usage.DERIVE, algorithm: api.srp6a.algorithm };
    const key = keys.importKey(attributes, api.srpVerifier(keys, utf8("user"), utf8("password")));
    const operation = new api.PakeOperation(keys);
    operation.setup(key, api.srp6a);
    operation.input(api.PakeStep.KEY_SHARE, Uint8Array.of(5));
    assert.ok(left().includes("srp3072"));
    operation.abort();
    keys.destroyKey(key);
    assert.equal(left(), []);
  });

  test("by a job of noble's, whether it ends, fails or is cancelled", () => {
    function* slices(fails) {
      yield;
      if (fails) throw new Error("broken");
    }
    for (const end of ["ends", "fails", "cancelled"]) {
      let wiped = false;
      const job = slicedJob(slices(end === "fails"), () => (wiped = true));
      assert.equal([job.step(), wiped], [false, false]);
      if (end === "ends") job.step();
      else if (end === "fails") assert.throws(() => job.step(), /broken/);
      else job.cancel();
      assert.ok(wiped, end);
    }
  });

  test("by owners who come in turn: the memory holds the verifier of one at a time", async () => {
    const { drivers, left } = watching([nobleDriver]);
    const world = ownableWorld({ drivers });
    const keys = [];
    for (const name of "abcd") keys.push(await world.own(name));
    world.device.close();
    world.boot(0);
    const held = [];
    for (const key of keys) {
      await world.leave(await world.connect(key));
      await world.clock.advance(1000);
      held.push(left().length);
    }
    assert.is(held[3], held[1]);
  });

  test("by a running hash that has finished", () => {
    const hash = nobleDriver.primitives.sha256.start();
    hash.finish(new Uint8Array(32));
    throws(() => hash.update(utf8("more")), "BAD_STATE");
  });

  test("by a script whose job fails", () => {
    let isWiped = false;
    function* script() {
      try {
        yield {
          step() {
            throw new Error("planted");
          },
          cancel() {},
        };
      } finally {
        isWiped = true;
      }
    }
    assert.throws(() => new Task(script()).finish(), /planted/);
    assert.ok(isWiped);
  });

  test("by adb's pairing, destroyed at work or after it", () => {
    const { host, left } = watchedHost();
    const [client, server, early] = ["client", "server", "client"].map((role) => api.AdbPairing[role](host, utf8("1")));
    client.initCipher(server.message());
    client.encrypt(utf8("text"));
    early.step();
    const refused = api.AdbPairing.client(host, utf8("1"));
    refused.step();
    const jobs = left().length;
    throws(() => refused.initCipher(new Uint8Array(1)), "INVALID_ARGUMENT");
    assert.ok(left().length < jobs);
    for (const each of [client, server, early, refused]) each.destroy();
    assert.equal(left(), []);
  });

  test("by libexchanger's protocol, with the right password or a wrong one", async () => {
    const { host, left } = watchedHost();
    const verifier = await api.exchangerVerifier(host, "4711");
    for (const password of ["4711", "4712"]) {
      const pipes = [new TransformStream(), new TransformStream()].map(({ readable, writable }) => ({
        reader: readable.getReader(),
        writer: writable.getWriter(),
      }));
      const end = (from, to) => ({
        read: async () => (await from.reader.read()).value,
        write: (bytes) => void to.writer.write(bytes),
      });
      const client = api.exchangerClient(host, end(...pipes), password).finally(() => void pipes[1].writer.close());
      const server = api.exchangerServer(host, end(pipes[1], pipes[0]), verifier);
      for (const { value, reason } of await Promise.allSettled([client, server])) {
        assert.is(reason?.code, password === "4711" ? undefined : "WRONG_CODE");
        value?.close();
      }
      assert.equal(left(), []);
    }
  });
});
