import { spawn } from "node:child_process";
import { pbkdf2Sync } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { nodeHost } from "../../../dist/hosts/node/index.js";
import { exchangerClient } from "../../../dist/modules/index.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { streamOver } from "../../../dist/tools/exchanger/common.js";
import { BIN, cli, fails, json, provisioned, withDevice } from "../../support/cli.js";
import { describe, hex, needs, scratch, seeded, vectors } from "../../support/harness.js";
import { places } from "../../support/xs.js";

const fromBase64 = (text) => Buffer.from(text, "base64").toString("hex");

for (const place of places.filter(({ slow }) => !slow)) {
  describe(`libexchanger's vectors (${place.name})`, needs.vectors, place.needs, (test) =>
    test("all 14 cases", async () => {
      const cases = vectors("exchanger.json");
      const expected = cases.map((each) => ({
        sent: [each.pA, each.Fa],
        verifier: fromBase64(each["w0.dat"]).padStart(each.pA.length / 2 - 1, "0") + fromBase64(each["L.dat"]),
        greeting: "Super secret data from server\0",
        sealed: each.sealed_greeting,
      }));
      assert.equal([cases.length, await place.run("exchanger.js", "replay", cases)], [14, expected]);
    }),
  );
  describe(`libexchanger's protocol (${place.name})`, place.needs, (test) =>
    test("runs over a stream that splits its blocks", async () => {
      const text = hex(seeded("stream").bytes(100));
      assert.equal(await place.run("exchanger.js", "converse", text), ["file", text, true]);
    }),
  );
}

async function registered(flags = [], pin = "0042 pin") {
  const cwd = scratch();
  assert.is((await cli(["exchanger", "server", "-p", pin, ...flags], { cwd })).status, 0);
  return cwd;
}

/** Gives the server's exit status and what it saved, once it has served so many. */
async function serving(cwd, count, flags, use) {
  const dir = scratch();
  const server = spawn(
    process.execPath,
    [BIN, "exchanger", "server", "-i", "127.0.0.1", "-P", 0, "-n", count, "-d", dir, ...flags],
    { cwd, timeout: 200_000 },
  );
  const closed = once(server, "close");
  let stderr = "";
  server.stderr.on("data", (chunk) => (stderr += chunk));
  try {
    const port = Number(/:(\d+)/.exec(await once(server.stdout, "data"))[1]);
    server.stdout.resume();
    await use(port, ["exchanger", "client", "-A", "127.0.0.1", "-P", port, ...flags]);
    const [status] = await closed;
    return {
      status,
      stderr,
      saved: readdirSync(dir)
        .sort()
        .map((name) => [name, readFileSync(join(dir, name), "latin1")]),
    };
  } finally {
    server.kill();
  }
}

async function dial(port, host, use) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  await use(await exchangerClient(host, streamOver(socket), "0042 pin"));
  socket.destroy();
}

describe("exchanger", (test) => {
  test("carries messages and files, an empty one too, each into a file of its own", async () => {
    const flags = ["-G", "P-384", "-H", "SHA512", "-M", "CMAC", "-c", "phone", "-s", "", "-a", "é"];
    const cwd = await registered(flags);
    const contents = ["", "x".repeat(2000), "y".repeat(2001)];
    const { status, stderr, saved } = await serving(cwd, 3, flags, (_, client) =>
      Promise.all(
        contents.map(async (content, i) => {
          writeFileSync(join(cwd, `${i}`), content);
          assert.is((await cli([...client, "-p", "0042 pin", "-m", `hello ${i}`, "-f", join(cwd, `${i}`)])).status, 0);
        }),
      ),
    );
    assert.equal([status, stderr.match(/unauthenticated/g).length], [0, 1]);
    assert.equal(saved.map(([, text]) => text).sort(), [...contents, "hello 0\n", "hello 1\n", "hello 2\n"].sort());
    for (const [name] of saved) assert.match(name, /^client_(message|file)_\d{8}_\d{6}(-\d)?$/);
  });

  test("a silent client holds nobody up, a cut file is not kept, and failures exit non-zero", async () => {
    const { status, stderr, saved } = await serving(await registered(), 4, [], async (port, client) => {
      const silent = connect(port, "127.0.0.1").resume();
      await dial(port, nodeHost, (channel) => channel.send({ type: "file", data: Buffer.from("part"), more: true }));
      await fails([...client, "-p", "wrong"], 3, /password/);
      await fails([...client, "-p", "x", "-m", "x".repeat(1000)], 2, /1000/);
      assert.is((await cli([...client, "-p", "0042 pin"])).status, 0);
      await once(silent, "close");
      await fails([...client, "-p", "0042 pin"], 4, /cannot reach/);
    });
    assert.equal([status > 0, saved.map(([, text]) => text)], [true, ["Super secret data from client\n"]]);
    for (const cause of [/silent/, /too early/, /password/]) assert.match(stderr, cause);
  });

  test("one server serves 1,000 clients, and exits", async () => {
    // The clients share one stretched password, which is most of their work.
    let stretched;
    const derive = (output, password, salt, iterations) => {
      output.set((stretched ??= pbkdf2Sync(password, salt, iterations, output.length, "sha256")));
      return { step: () => true };
    };
    const host = { ...nodeHost, drivers: [{ name: "once", primitives: { "pbkdf2-sha256": { derive } } }, nobleDriver] };
    const { status, saved } = await serving(await registered(), 1000, [], (port) =>
      Promise.all(
        [0, 1, 2, 3].map(async (lane) => {
          for (let i = lane; i < 1000; i += 4)
            await dial(port, host, (channel) =>
              channel.send({ type: "message", data: Buffer.from(`${i}\0`), more: true }),
            );
        }),
      ),
    );
    assert.equal([status, new Set(saved.map(([, text]) => text)).size], [0, 1000]);
  });

  test("reads the two files as people leave them, and names a pair that does not fit -G", async () => {
    const cwd = await registered([], "100396");
    const imported = async () => (await provisioned(["--from-exchanger", cwd])).verifier;
    const [clean, texts] = [
      await imported(),
      ["w0.dat", "L.dat"].map((name) => [join(cwd, name), readFileSync(join(cwd, name), "utf8")]),
    ];
    assert.is(Buffer.from(texts[0][1], "base64").length, 31);
    for (const save of [
      (text) => `${text}\n`,
      (text) => `\ufeff${text}\r\n`,
      (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le"),
    ]) {
      for (const [path, text] of texts) writeFileSync(path, save(text));
      assert.is(await imported(), clean);
    }
    await fails(
      ["exchanger", "server", "-i", "127.0.0.1", "-G", "P-384"],
      2,
      /does not fit -G P-384: it is for P-256/,
      { cwd },
    );
    await fails(["exchanger", "server", "-i", "127.0.0.1"], 2, /w0.dat: no such file/, { cwd: scratch() });
  });
});

describe("the way out of libexchanger", needs.compiler, (test) =>
  test("the same PIN commissions the XS device, which can then take a salted code", async () => {
    const flags = ["-G", "P-521", "-H", "SHA512", "-c", "phone", "-s", "gateway"];
    const { flash, suite } = await provisioned(["--from-exchanger", await registered(flags), ...flags]);
    await withDevice(flash, [], async ({ address }) => {
      const commission = ["commission", address, "--suite", suite, "--code"];
      await fails([...commission, "42 pin"], 3, /wrong/);
      const { manualCode } = await json([...commission, "0042 pin", "--new-passcode", 24681357]);
      assert.ok((await json([...commission, manualCode])).paired);
    });
  }),
);
