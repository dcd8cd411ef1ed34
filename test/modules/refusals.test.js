// Each argument that the library refuses, with the words that say why.
import { ed25519, ED25519_TORSION_SUBGROUP } from "@noble/curves/ed25519.js";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../dist/hosts/node/index.js";
import { encodeManualCode } from "../../dist/modules/codes/manual.js";
import { matchesDiscriminator } from "../../dist/modules/codes/parse.js";
import { encodeQrPayload } from "../../dist/modules/codes/qr.js";
import { loadSetup } from "../../dist/modules/device/credential.js";
import { requestProtocol } from "../../dist/modules/session/requests.js";
import { Cipher as SessionCipher } from "../../dist/modules/espressif/cipher.js";
import { faultError } from "../../dist/modules/driver/faults.js";
import { espressifRecord } from "../../dist/modules/provisioning/espressif.js";
import * as api from "../../dist/modules/index.js";
import { nobleDriver } from "../../dist/modules/noble.js";
import { inputThreadRound } from "../../dist/modules/pake/jpake-thread.js";
import { confirm } from "../../dist/modules/pake/protocol.js";
import { saltOfNames } from "../../dist/modules/session/suites/exchanger.js";
import { nodeAt } from "../../dist/modules/wire/message.js";
import { encodeTlv } from "../../dist/modules/wire/tlv.js";
import { protobuf } from "../support/espressif-client.js";
import { EspressifWorld } from "../support/espressif-world.js";
import { bytes, describe, hex, rejects, throws, utf8 } from "../support/harness.js";
import { ownableWorld } from "../support/owned.js";
import { quickWorld } from "../support/quick.js";
import { PASSCODE } from "../support/world.js";
import { proven } from "../support/attempts.js";
import { Task } from "../../dist/modules/support/task.js";

const { Algorithm, KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, Usage } = api;
const zeros = (size) => new Uint8Array(size);
const ones = (size) => zeros(size).fill(1);

/** A case is the words, an action, and the error's code if that is not INVALID_ARGUMENT. */
async function refuses(cases, settle = (promise) => promise) {
  for (const [pattern, action, code = "INVALID_ARGUMENT"] of cases)
    await rejects(settle((async () => action())()), code, pattern);
}

describe("setup codes", (test) => {
  const manual = { passcode: PASSCODE, shortDiscriminator: 15 };
  const qr = { vendorId: 1, productId: 1, flow: 0, discovery: 2, discriminator: 0xf00, passcode: PASSCODE };

  test("refuse fields that do not fit", () =>
    refuses([
      [/passcode/, () => encodeManualCode({ ...manual, passcode: 2 ** 27 })],
      [/short discriminator/, () => encodeManualCode({ ...manual, shortDiscriminator: 16 })],
      [/vendor id/, () => encodeManualCode({ ...manual, vendorId: 0x10000 })],
      [/product id/, () => encodeManualCode({ ...manual, vendorId: 1, productId: -1 })],
      [/discriminator/, () => encodeQrPayload({ ...qr, discriminator: 0x1000 })],
    ]));

  test("refuse digits that pass their check but are no code, and a later version of the payload", async () => {
    const reasons = Array.from({ length: 10 }, (_, digit) => {
      return throws(() => api.parseSetupCode(`9497011233${digit}`), "INVALID_ARGUMENT").message;
    });
    assert.is(reasons.filter((reason) => /no setup code/.test(reason)).length, 1);
    // The first character is the lowest digit, so the next one in the alphabet adds one to the version.
    const payload = encodeQrPayload(qr);
    const alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-.";
    const later = `MT:${alphabet[alphabet.indexOf(payload[3]) + 1]}${payload.slice(4)}`;
    await refuses([
      [/version 1/, () => api.parseSetupCode(later)],
      [/damaged/, () => api.parseSetupCode(`${payload}.....`)],
    ]);
  });

  test("a QR code fits one discriminator, and a manual code 256", () => {
    const fits = (code) => [0xf00, 0xf01, 0xe00].map((each) => matchesDiscriminator(api.parseSetupCode(code), each));
    assert.equal(fits(encodeQrPayload(qr)), [true, false, false]);
    assert.equal(fits(encodeManualCode(manual)), [true, true, false]);
  });
});

describe("provisioning", (test) => {
  test("refuses bad options, and leaves the flash as it was", async () => {
    const { host, flash } = quickWorld();
    const image = hex(flash.image);
    const keys = new KeyStore(host, flash);
    const salt = zeros(32);
    const verifier = keys.exportPublicKey(1);
    const anew = (options) => () => api.provision(keys, { passcode: PASSCODE, salt, replace: true, ...options });
    await refuses([
      [/provisioned already/, anew({ replace: false }), "ALREADY_EXISTS"],
      [/does not match/, anew({ passcode: 1001, verifier })],
      [/give them too/, anew({ verifier, salt: undefined })],
      [/passcode/, anew({ passcode: 11111111 })],
      [/the discriminator must/, anew({ discriminator: 0x1000, passcode: undefined, verifier, iterations: 1000 })],
      [/the salt/, anew({ salt: zeros(15) })],
      [/the iterations/, anew({ iterations: 999 })],
      [/the vendor id/, anew({ vendorId: 0 })],
      [/the product id/, anew({ productId: 0x10000 })],
      [/salt of 32 bytes/, anew({ suite: api.exchangerSuite({ curve: "p256", hash: "sha256" }), salt: zeros(16) })],
      [/only the passcode can make/, () => api.provisionEspressif(keys, { verifier, salt, iterations: 1000 })],
      [/an SRP record/, anew({ srp: zeros(399) })],
      [/passcode/, () => espressifRecord(keys.crypto, 11111111)],
      [/29 bytes together/, () => saltOfNames("c".repeat(15), "s".repeat(15))],
      [/provision it first/, () => loadSetup(new KeyStore(host, new MemoryFlash())), "DOES_NOT_EXIST"],
    ]);
    assert.is(hex(flash.image), image);
    const alone = anew({ passcode: undefined, verifier, iterations: 1000 })();
    assert.equal([alone.manualCode, alone.qrCode, alone.verifier], [undefined, undefined, verifier]);
  });
});

describe("a device and its commissioner", (test) => {
  test("a device refuses a flash that it cannot serve, and a window that it cannot open", async () => {
    const world = quickWorld();
    const { host, device } = world;
    const start = (flash, suites) => () => new api.Device({ host, flash, link: world.link("other"), suites });
    await refuses([
      [/provision it first/, start(new MemoryFlash()), "DOES_NOT_EXIST"],
      [/add it to "suites"/, start(world.flash, []), "NOT_SUPPORTED"],
      [/window's seconds/, () => device.openWindow(0)],
      [/no owner 1/, () => device.revokeOwner(1), "DOES_NOT_EXIST"],
      [/vendor id/, () => requestProtocol(0)],
    ]);
    device.close();
    throws(() => device.openWindow(), "BAD_STATE", /closed/);
    throws(() => device.parts.gate.admit({ address: "late", end() {} }), "CLOSED");
  });

  test("a commissioner refuses bad arguments before it sends anything", async () => {
    const world = ownableWorld();
    const key = await world.own();
    const session = await world.connect(key);
    await world.clock.advance(1000);
    const sent = world.sent.length;
    const file = (name, size) => () => api.sendFile(session, { name, size, content: [] });
    await refuses(
      [
        [/names no device/, () => world.start(PASSCODE, { peers: [] })],
        [/vendor id/, () => world.start(PASSCODE, { vendorId: 0x10000 })],
        [/no valid id/, () => world.startOwner({ ...key, id: 0 })],
        [/no valid id/, () => api.encodeOwnerKey({ ...key, id: 0 })],
        [/as text/, () => api.decodeOwnerKey(utf8("{}"))],
        [/endpoint's name/, () => session.call("n".repeat(33))],
        [/a request/, () => session.call("who", zeros(1025))],
        [/a message/, () => api.sendMessage(session, "m".repeat(1025))],
        [/file's name must/, file("n".repeat(256), 0)],
        [/file's size/, file("name", -1)],
        [/names no file/, file("folder/..", 0)],
        [/control character/, file("a\nb", 0)],
        [/passcode/, () => api.rekey(session, 11111111)],
        [/the iterations/, () => api.rekey(session, 1001, 999)],
        [/owner's id/, () => api.revokeOwner(session, 0)],
        [/invitation's seconds/, () => api.invite(session, { seconds: 0 })],
      ],
      world.run,
    );
    assert.is(world.sent.length, sent);
  });

  test("a re-key with a bad field is refused, and the old code stays", async () => {
    const world = ownableWorld();
    const session = await world.pair();
    const verifier = world.device.keys.exportPublicKey(1);
    for (const [pattern, fields] of [
      [/field 1/, [999, zeros(32), verifier]],
      [/field 2/, [1000, zeros(15), verifier]],
      [/L is not a point/, [1000, zeros(32), verifier.with(96, verifier[96] ^ 1)]],
      [/a key must/, [1000, zeros(32), zeros(0)]],
    ])
      await rejects(world.run(session.call("pake.rekey", encodeTlv(fields))), "REFUSED", pattern);
    assert.equal(world.device.keys.listKeys(), [1, 2]);
  });

  test("a re-key to a passcode that Espressif's esp_prov cannot use is refused, on a device that serves it", async () => {
    const world = new EspressifWorld();
    await rejects(world.clock.settle(api.rekey(await world.pair(), 20202063)), "INVALID_ARGUMENT", /esp_prov/);
    assert.equal(world.device.keys.listKeys(), [1, 2, 6]);
  });

  test("a device takes no new owner over a list that it cannot read, or when its ids are used up", async () => {
    for (const [pattern, record] of [
      [/cannot read its owners/, utf8("no list")],
      [/used up/, encodeTlv([ones(8), 0xffff, []])],
    ]) {
      const world = ownableWorld();
      world.device.keys.replaceKeys([[{ id: 0, type: KeyType.RAW_DATA }, record]]);
      world.boot();
      await rejects(world.own(), "REFUSED", pattern);
    }
  });

  test("an owner is neither offered a second id nor given one", async () => {
    const world = ownableWorld();
    const session = await world.connect(await world.own());
    const verifier = world.device.keys.exportPublicKey(1);
    await rejects(world.run(session.call("pake.owner.offer")), "REFUSED", /an owner already/);
    await rejects(
      world.run(session.call("pake.owner.add", encodeTlv([2, "again", verifier]))),
      "REFUSED",
      /an owner already/,
    );
  });

  test("a session keeps the first cause of its end, and a link hears only of changes", async () => {
    const world = quickWorld();
    const calls = [];
    const link = world.link("device");
    world.deviceOptions = {
      link: { ...link, announce: () => calls.push("announce"), close: () => calls.push("close") },
    };
    world.boot();
    calls.length = 0;
    const session = await world.pair();
    assert.equal(calls, []);
    world.device.close();
    world.device.close();
    await world.clock.advance(100);
    session.close();
    await rejects(session.call("any"), "CLOSED", /the device closed/);
    assert.equal(calls, ["announce", "close"]);
  });

  test("a device refuses an endpoint's response that is too long", async () => {
    const endpoints = { long: () => zeros(1025) };
    const app = await new EspressifWorld({ endpoints }).pairedApp();
    await rejects(app.call("long", ones(1)), "INVALID_ARGUMENT", /endpoint's response/);
    const world = quickWorld({ device: { endpoints } });
    await rejects(world.clock.settle((await world.pair()).call("long")), "REFUSED", /endpoint's response/);
  });

  test("a commissioner with another suite is told the device's", async () => {
    const world = quickWorld();
    await rejects(world.pair(PASSCODE, { suite: api.jpakeSuite }), "INVALID_ARGUMENT", /has the suite matter/);
    assert.is(world.device.attempts, 0);
  });

  test("the gate tests no guess once the device is locked, even of a handshake that it has admitted", () => {
    const { device } = quickWorld();
    const { gate, keys } = device.parts;
    const peer = { address: "another protocol", end() {} };
    const attempt = gate.admit(peer);
    const count = () => new Task(attempt.counting()).finish();
    const operation = proven(device, attempt);
    for (let attempts = 1; attempts < 20; attempts++) count();
    throws(count, "LOCKED");
    assert.equal(keys.log.state.counts, [20, 20]);
    throws(() => gate.call(peer, "who", zeros(0)), "CLOSED", /session has ended/);
    new Task(gate.opening(attempt, () => operation.abort())).finish();
    assert.equal(keys.log.state.counts, [0, 19]);
    throws(count, "CLOSED", /handshake has ended/);
  });
});

describe("PAKE operations", (test) => {
  const jpake = api.jpake({ confirmed: false });
  const cpace = api.cpace({ group: "x25519" });
  const spake2p = api.spake2p({ curve: "p256", hash: "sha256", mac: "hmac" });
  const ORDER = bytes("ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551");

  function begin(suite, material = utf8("password"), type = KeyType.PASSWORD) {
    const keys = new KeyStore(nodeHost);
    const operation = new PakeOperation(keys);
    operation.setup(keys.importKey({ type, usage: Usage.DERIVE, algorithm: suite.algorithm }, material), suite);
    return operation;
  }
  const withPair = (size = 64) => begin(spake2p, ones(size), KeyType.SPAKE2P_KEY_PAIR_SECP_R1);
  function named(user, peer) {
    const operation = begin(jpake);
    operation.setUser(utf8(user));
    operation.setPeer(utf8(peer));
    return operation;
  }

  test("refuse suites, keys, roles and settings that do not exist or fit", () =>
    refuses([
      [/CPace takes/, () => api.cpace({ group: "p224" })],
      [/takes sha256 or sha512/, () => api.spake2p({ curve: "p256", hash: "sha1", mac: "hmac" })],
      [/takes p256/, () => api.spake2p({ curve: "p224", hash: "sha256", mac: "hmac" })],
      [/key on p256/, () => withPair(96)],
      [/the role must/, () => withPair().setRole(256)],
      [/a client and a server/, () => withPair().setRole(PakeRole.FIRST)],
      [/role first/, () => withPair().output(PakeStep.KEY_SHARE), "BAD_STATE"],
      [/the context must/, () => withPair().setContext(zeros(1025))],
      [/a first and a second/, () => begin(cpace).setRole(PakeRole.CLIENT)],
      [/a session id/, () => begin(cpace).input(PakeStep.SESSION_ID, zeros(15))],
      [/no roles/, () => begin(jpake).setRole(PakeRole.CLIENT)],
      [/zero modulo/, () => begin(jpake, ORDER)],
      [/its user and its peer/, () => begin(jpake).step(), "BAD_STATE"],
      [/must differ/, () => named("same", "same").step()],
      [/only be SRP's client/, () => begin(api.srp6a).setRole(PakeRole.SERVER)],
      [/only be the server/, () => begin(api.srp6a, ones(400), KeyType.PASSWORD_HASH).setRole(PakeRole.CLIENT)],
    ]));

  test("J-PAKE refuses a bad point or a long proof at its input, and a round that is cut short", async () => {
    const sender = named("a", "b");
    const [X, V] = [sender.output(PakeStep.KEY_SHARE), sender.output(PakeStep.ZK_PUBLIC)];
    const steps = [PakeStep.KEY_SHARE, PakeStep.ZK_PUBLIC, PakeStep.ZK_PROOF];
    for (const inputs of [[ones(65)], [X, ones(65)], [X, V, ones(33)]]) {
      const operation = named("b", "a");
      inputs.slice(0, -1).forEach((input, i) => operation.input(steps[i], input));
      throws(() => operation.input(steps[inputs.length - 1], inputs.at(-1)), "INVALID_ARGUMENT");
    }
    throws(() => inputThreadRound(sender, "one", ones(5)).finish(), "INVALID_ARGUMENT", /cut short/);
    throws(() => sender.step(), "BAD_STATE", /not set up/);
  });

  test("SPAKE2+'s client on edwards25519 refuses a share with a part of small order", () => {
    const suite = api.spake2p({ curve: "edwards25519", hash: "sha256", mac: "hmac" });
    const operation = begin(suite, ones(64), KeyType.SPAKE2P_KEY_PAIR_EDWARDS);
    operation.setRole(PakeRole.CLIENT);
    operation.output(PakeStep.KEY_SHARE);
    const share = ed25519.Point.BASE.add(ed25519.Point.fromHex(ED25519_TORSION_SUBGROUP[1])).toBytes();
    throws(() => operation.input(PakeStep.KEY_SHARE, share), "INVALID_ARGUMENT", /outside the subgroup/);
  });

  test("SRP needs its user's name on both sides, and a salt of at most 16 bytes", async () => {
    const client = (salt) => () => {
      const operation = begin(api.srp6a);
      operation.output(PakeStep.KEY_SHARE);
      operation.input(PakeStep.KEY_SHARE, ones(384));
      operation.input(PakeStep.SALT, salt);
    };
    function server() {
      const operation = begin(api.srp6a, ones(400), KeyType.PASSWORD_HASH);
      operation.input(PakeStep.KEY_SHARE, ones(384));
      for (const step of [PakeStep.KEY_SHARE, PakeStep.SALT, PakeStep.CONFIRM]) operation.output(step);
    }
    await refuses([
      [/the salt/, client(ones(17))],
      [/needs its user name/, client(ones(16)), "BAD_STATE"],
      [/user name as its peer/, server, "BAD_STATE"],
    ]);
  });

  test("a copy of a key with no algorithm has none, and a verifier is its own public key", () => {
    const keys = new KeyStore(nodeHost);
    const key = keys.importKey({ type: KeyType.AES, usage: Usage.COPY, algorithm: Algorithm.GCM }, ones(16));
    assert.is(keys.getKeyAttributes(keys.copyKey(key, { algorithm: Algorithm.NONE })).algorithm, Algorithm.NONE);
    throws(() => keys.importKey({ type: KeyType.HMAC }, ones(1025)), "INVALID_ARGUMENT", /1 to 1024/);
    const verifier = keys.exportPublicKey(keys.importKey({ type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1 }, ones(64)));
    assert.equal(
      keys.exportPublicKey(keys.importKey({ type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 }, verifier)),
      verifier,
    );
  });
});

describe("other protocols", (test) => {
  test("adb's pairing refuses bad sizes, and any use once it is destroyed", async () => {
    const start = () => api.AdbPairing.client(nodeHost, utf8("123456"));
    const [keyed, destroyed] = [start(), start()];
    keyed.initCipher(api.AdbPairing.server(nodeHost, utf8("123456")).message());
    destroyed.destroy();
    await refuses([
      [/the password/, () => api.AdbPairing.client(nodeHost, zeros(0))],
      [/peer's message/, () => start().initCipher(zeros(31))],
      [/the size/, () => keyed.encryptedSize(-1)],
      [/an encrypted message/, () => keyed.decryptedSize(zeros(16))],
      [/a message/, () => keyed.encrypt(zeros(0))],
      ...["step", "message", "initCipher", "encryptedSize", "decryptedSize"].map((name) => [
        /is destroyed/,
        () => destroyed[name](zeros(32)),
        "BAD_STATE",
      ]),
    ]);
  });

  test("with a real salt, a suite from libexchanger registers as RFC 9383's does", () => {
    const suites = [api.exchangerSuite, api.spake2plusSuite].map((make) =>
      make({ curve: "p256", hash: "sha256", mac: "hmac" }),
    );
    const [own, plain] = suites.map((suite) => {
      const keys = new KeyStore(nodeHost, new MemoryFlash());
      return api.provision(keys, { suite, passcode: PASSCODE, salt: ones(32) }).verifier;
    });
    assert.equal(own, plain);
  });

  test("Espressif's protocol refuses an unknown control, a nonce that would repeat, and a session that the app has ended", async () => {
    const world = new EspressifWorld();
    await rejects((await world.pairedApp()).call("prov-ctrl", protobuf({ 1: 9, 19: {} })), "PROTOCOL_ERROR");
    const cipher = new SessionCipher(world.device.keys.crypto, ones(64));
    cipher.nonce.fill(0xff, 8);
    throws(() => cipher.seal(ones(1)), "PROTOCOL_ERROR", /repeat a nonce/);
    world.deviceOptions.onEvent = ({ event }) => event === "session-opened" && world.device.forgetOwner();
    world.boot();
    await rejects(world.pairedApp(), "CLOSED");
  });

  test("a confirmation of another length is a bad argument", () =>
    refuses([[/must be 32 bytes/, () => confirm(new KeyStore(nodeHost).crypto, ones(32), ones(31))]]));

  test("libexchanger's registration refuses another curve, and texts that are too long", () =>
    refuses([
      [/libexchanger takes/, () => api.exchangerVerifier(nodeHost, "4711", { curve: "edwards25519" })],
      [/the password/, () => api.exchangerVerifier(nodeHost, "")],
      [/a name/, () => api.exchangerVerifier(nodeHost, "4711", { client: "c".repeat(256) })],
    ]));

  test("an accelerator's failure keeps the vendor's code", () => {
    const { code, message } = faultError(-0x1abcd);
    assert.equal([code, /0xabcd$/.test(message)], ["HARDWARE_FAILURE", true]);
  });

  test("a packet without a node id has no place for one", () => {
    const placeOf = (flags, which) => nodeAt({ flags }, which);
    const [Source, Destination] = [4, 1];
    assert.equal(
      [placeOf(0, Source), placeOf(Source, Destination), placeOf(Source | Destination, Destination)],
      [0, 0, 16],
    );
  });

  test("noble's AES refuses a key, a nonce or a tag of the wrong size", () => {
    const { "aes-ccm": ccm, "aes-cmac": cmac, "aes-cbc": cbc } = nobleDriver.primitives;
    const output = zeros(64);
    return refuses([
      [/key/, () => cmac.compute(output, zeros(15), zeros(16))],
      [/key/, () => cbc.encrypt(output, zeros(15), zeros(16), zeros(16))],
      ...["seal", "open"].flatMap((name) => [
        [/key/, () => ccm[name](output, zeros(15), zeros(13), zeros(0), zeros(16), 16)],
        [/nonce/, () => ccm[name](output, zeros(16), zeros(14), zeros(0), zeros(16), 16)],
      ]),
    ]);
  });
});
