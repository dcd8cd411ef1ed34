import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ed25519 } from "@noble/curves/ed25519.js";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { AdbPairing } from "../../../dist/modules/adb.js";
import { run, STRICT } from "../../../dist/tools/build/compiler.js";
import { ROOT } from "../../support/cli.js";
import { bytes, describe, hex, needs, scratch, seeded, throws, utf8 } from "../../support/harness.js";
import { places } from "../../support/xs.js";

async function withBoringSsl(use) {
  const program = join(scratch(), "peer");
  const library = `/usr/lib/${(await run("cc", ["-print-multiarch"])).trim()}/android`;
  await run("cc", [
    ...STRICT,
    "-isystem",
    "/usr/include/android",
    `${ROOT}test/native/boringssl.c`,
    `-L${library}`,
    `-Wl,-rpath,${library}`,
    "-lcrypto",
    "-o",
    program,
  ]);
  const child = spawn(program, { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  try {
    await use(async (...words) => {
      child.stdin.write(`${words.join(" ")}\n`);
      return (await lines.next()).value.split(" ").filter(Boolean);
    });
  } finally {
    child.stdin.end();
  }
}

for (const place of places.filter(({ slow }) => !slow))
  describe(`ADB pairing against BoringSSL (${place.name})`, needs.boringssl, (test) => {
    test("200 runs in each role, with every message in the subgroup of prime order", () =>
      withBoringSsl(async (ask) => {
        const random = seeded("adb");
        const runs = [];
        for (let i = 0; i <= 400; i++) {
          const [password, draw, text] = [1 + random.below(80), 64, 1 + random.below(100)].map((size) =>
            hex(random.bytes(size)),
          );
          const [peerMessage] = await ask("new", i % 2 ? "server" : "client", i < 400 ? password : `${password}00`);
          runs.push({ role: i % 2 ? "client" : "server", password, draw, text, peerMessage });
        }
        for (const [i, { message, sealed }] of (await place.run("protocols.js", "adbRuns", runs)).entries()) {
          assert.ok(ed25519.Point.fromHex(message).isTorsionFree());
          const reply = await ask("use", i, message, ...sealed);
          // The last run has a wrong password.
          assert.equal(
            reply.filter((_, at) => at % 2 === 0),
            i < 400 ? [runs[i].text, runs[i].text] : [],
          );
          runs[i].sealed = reply.filter((_, at) => at % 2);
        }
        (await place.run("protocols.js", "adbRuns", runs.slice(0, 400))).forEach(({ opened }, i) =>
          assert.equal(opened, Array(2).fill(hex(bytes(runs[i].text).map((byte, at) => (at ? byte : ~byte))))),
        );
      }));
  });

describe("ADB pairing's calls", (test) => {
  const pair = (serverPassword = "123456") => [
    AdbPairing.client(nodeHost, utf8("123456")),
    AdbPairing.server(nodeHost, utf8(serverPassword)),
  ];

  test("throw where Android aborts", () => {
    throws(() => AdbPairing.client(nodeHost, utf8("")), "INVALID_ARGUMENT", /password/);
    const [client, server] = pair();
    assert.is(client.messageSize, client.message().length);
    for (const call of [
      () => client.encrypt(utf8("x")),
      () => client.encryptedSize(1),
      () => client.decrypt(new Uint8Array(20)),
    ])
      throws(call, "BAD_STATE");
    throws(() => server.initCipher(bytes(`02${"00".repeat(31)}`)), "INVALID_ARGUMENT", /point/);
    throws(() => server.initCipher(client.message()), "BAD_STATE", /once/);
    throws(() => server.encrypt(utf8("x")), "BAD_STATE");
    client.initCipher(server.message());
    throws(() => client.encrypt(utf8("")), "INVALID_ARGUMENT");
    assert.equal([client.encryptedSize(5), client.decryptedSize(new Uint8Array(21))], [21, 5]);
    client.destroy();
    client.destroy();
    throws(() => client.message(), "BAD_STATE", /destroyed/);
  });

  test("show a wrong password in decrypt, and count only what they could open", () => {
    for (const password of ["123456", "654321"]) {
      const [client, server] = pair(password);
      client.initCipher(server.message());
      server.initCipher(client.message());
      const sealed = client.encrypt(utf8("hello"));
      throws(() => server.decrypt(sealed.map((byte) => ~byte)), "INVALID_SIGNATURE");
      if (password === "123456") assert.equal(server.decrypt(sealed), utf8("hello"));
      else throws(() => server.decrypt(sealed), "INVALID_SIGNATURE");
    }
  });
});
