// The C library as a user gets it: built from the files of the npm package, installed, and used outside the checkout.
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import * as assert from "uvu/assert";
import { ROOT, runCommand } from "../support/cli.js";
import { describe, needs, needsFile, scratch } from "../support/harness.js";

const CLIENTS = Number(process.env.XS_PAKE_CLIENTS ?? 20);
const [HOST, PIN, SALT] = ["127.0.0.1", 20202021, "SPAKE2P Key Salt"];
const VALGRIND = ["valgrind", "--quiet", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=all"];
const MANUAL = readFileSync(`${ROOT}native/README.md`, "utf8");
const TOOLS = [
  needs.compiler,
  () => needsFile("/usr/bin/cmake", "cmake make"),
  () => needsFile("/usr/bin/pkg-config", "pkgconf"),
  () => needsFile("/usr/bin/g++", "g++"),
];

async function must([program, ...args], options) {
  const { status, stdout, stderr } = await runCommand(program, args, options);
  assert.is(status, 0, `${program} ${args.join(" ")}: ${stdout}${stderr}`);
  return stdout;
}

function memoized(make) {
  const made = new Map();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key);
}

/** What npm packs of native/. It is asked in a copy without scripts, as it would otherwise build the package. */
const packedFiles = memoized(async () => {
  const copy = scratch();
  const { name, version, files } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
  writeFileSync(join(copy, "package.json"), JSON.stringify({ name, version, files }));
  for (const each of ["native", ".gitignore"]) cpSync(ROOT + each, join(copy, each), { recursive: true });
  return JSON.parse(await must(["npm", "pack", "--dry-run", "--json"], { cwd: copy }))[0]
    .files.map(({ path }) => path)
    .filter((path) => path.startsWith("native/"));
});

/** The sources are gone afterwards, and the prefix has moved, so that nothing can lean on either. */
const installed = memoized(async (kind) => {
  const cwd = scratch();
  for (const path of await packedFiles()) cpSync(ROOT + path, join(cwd, path));
  const option = kind === "shared" ? "-DBUILD_SHARED_LIBS=ON" : "-DXS_PAKE_SUITES=OFF";
  await must(["cmake", "-S", "native", "-B", "build", "-DCMAKE_INSTALL_LIBDIR=lib", option], { cwd });
  await must(["cmake", "--build", "build"], { cwd });
  await must(["cmake", "--install", "build", "--prefix", join(cwd, "first")], { cwd });
  renameSync(join(cwd, "first"), join(cwd, "prefix"));
  rmSync(join(cwd, "native"), { recursive: true });
  return { build: join(cwd, "build"), prefix: join(cwd, "prefix") };
});

const blockOf = (language, start = "") => new RegExp(`^\`\`\`${language}\n(${start}[^]*?)^\`\`\``, "m").exec(MANUAL)[1];
const isShared = async (program) => /NEEDED.*libxs_pake\.so\.0\]/.test(await must(["readelf", "-d", program]));

for (const kind of ["static", "shared"])
  describe(`the installed ${kind} library`, ...TOOLS, (test) => {
    async function newApp() {
      const [cwd, { prefix }] = [scratch(), await installed(kind)];
      writeFileSync(join(cwd, "app.c"), blockOf("c"));
      const paths = { PKG_CONFIG_PATH: join(prefix, "lib/pkgconfig"), LD_LIBRARY_PATH: join(prefix, "lib") };
      return { cwd, env: { ...process.env, ...paths, CMAKE_PREFIX_PATH: prefix, CFLAGS: "-Wall -Wextra -Werror" } };
    }
    async function printsWhatTheManualSays(name, app) {
      assert.is(await must([join(app.cwd, name)], app), `${/prints: (.*) \*\//.exec(blockOf("c"))[1]}\n`);
      assert.is(await isShared(join(app.cwd, name)), kind === "shared");
    }

    test("builds the manual's program through find_package", async () => {
      const app = await newApp();
      writeFileSync(join(app.cwd, "CMakeLists.txt"), blockOf("cmake"));
      await must(["cmake", "-S", ".", "-B", "build"], app);
      await must(["cmake", "--build", "build"], app);
      await printsWhatTheManualSays("build/app", app);
    });

    test("builds it through pkg-config, which has the package's version", async () => {
      const app = await newApp();
      await must(["sh", "-c", blockOf("sh", "cc ")], app);
      await printsWhatTheManualSays("app", app);
      const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, "utf8"));
      assert.is(await must(["pkg-config", "--modversion", "xs_pake"], app), `${version}\n`);
    });

    if (kind === "static") return;
    test("exports all that its headers declare, also to C++, and nothing else; and it never allocates", async () => {
      const [app, { prefix }] = [await newApp(), await installed(kind)];
      const headers = ["xs_pake.h", "xs_pake_spake2p.h", "xs_pake_suites.h", "xs_pake_srp.h"];
      const includes = headers.map((name) => `#include <${name}>\n`).join("");
      const text = await must(["cpp", "-P", "-I", join(prefix, "include")], { input: includes });
      const symbols = async (which) =>
        (await must(["nm", "-D", which, "--format=just-symbols", join(prefix, "lib/libxs_pake.so")])).match(/^\w+/gm);
      const exported = await symbols("--defined-only");
      const curves = /extern const xsp_curve (.*);/.exec(text)[1].split(", ");
      assert.equal(exported.toSorted(), [...text.match(/\bxsp_\w+(?=\()/g), ...curves].sort());
      assert.equal(
        (await symbols("--undefined-only")).filter((name) => !/^(_|mem(cpy|set|move|cmp)$)/.test(name)),
        [],
      );

      const uses = exported.map((name) => `(const void *)&${name}`).join();
      writeFileSync(join(app.cwd, "app.cpp"), `${includes}const void *all[] = {${uses}};\nint main() {}\n`);
      await must(["sh", "-c", "g++ -Wall -Wextra -Werror app.cpp $(pkg-config --cflags --libs xs_pake)"], app);
    });
  });

describe("the C library as a subdirectory", ...TOOLS, (test) => {
  test("configures in a project that links a library of its own to every target, as ESP-IDF does", async () => {
    const cwd = scratch();
    const inPlace = `add_library(own INTERFACE)\nlink_libraries(own)\nadd_subdirectory("${ROOT}native" xs_pake)`;
    writeFileSync(join(cwd, "app.c"), blockOf("c"));
    writeFileSync(join(cwd, "CMakeLists.txt"), blockOf("cmake").replace(/find_package.*/, inPlace));
    await must(["cmake", "-S", ".", "-B", "build"], { cwd });
  });
});

describe("the C library's server and client", ...TOOLS, needs.valgrind, (test) => {
  const example = async (name) => join((await installed("shared")).build, `xs_pake_${name}`);
  const fileWith = (text) => {
    const path = join(scratch(), "verifier.hex");
    writeFileSync(path, text);
    return path;
  };
  const verifier = memoized(async () => must([await example("verifier"), PIN, SALT, 1000]));

  /** Runs the server until it ends by itself, and gives its status, its messages and its errors. */
  async function serving(messages, use, checker = VALGRIND) {
    const args = [await example("server"), HOST, 0, fileWith(await verifier()), SALT, 1000, messages];
    const [program, ...rest] = [...checker, ...args];
    const server = spawn(program, rest, { timeout: 300_000 });
    const [reader, lines, closed] = [createInterface(server.stdout), [], once(server, "close")];
    let errors = "";
    reader.on("line", (line) => lines.push(line));
    server.stderr.on("data", (data) => (errors += data));
    try {
      await Promise.race([once(reader, "line"), closed]);
      assert.match(lines[0], /^listening on port \d+$/, errors);
      await use(Number(lines[0].split(" ").at(-1)));
      const [status] = await closed;
      return { status, printed: lines.slice(1), errors };
    } finally {
      server.kill();
    }
  }
  const client = async (port, pin, ...messages) => [await example("client"), HOST, port, pin, ...messages];

  async function withSocket(use) {
    const socket = createSocket("udp4").bind(0, HOST);
    await once(socket, "listening");
    return use(socket).finally(() => socket.close());
  }

  test(`link the shared library, and are clean under Valgrind for ${CLIENTS} clients`, async () => {
    for (const name of ["server", "client"]) assert.ok(await isShared(await example(name)));
    const texts = Array.from({ length: CLIENTS }, (_, i) => `client ${i}`);
    const outcome = await serving(CLIENTS, async (port) => {
      assert.is(await must([...VALGRIND, ...(await client(port, PIN, ...texts))]), "delivered\n".repeat(CLIENTS));
    });
    assert.equal(outcome, { status: 0, printed: texts.map((text) => `message: ${text}`), errors: "" });
  });

  test("a wrong PIN and malformed datagrams deliver nothing, and clients at once all get through", async () => {
    const texts = ["", "x".repeat(1024), "grüße", "two\nlines\x1b\x9b\xa0"];
    const { status, printed, errors } = await serving(texts.length, async (port) => {
      const wrong = await runCommand(VALGRIND[0], [...VALGRIND.slice(1), ...(await client(port, PIN + 1, "no"))]);
      assert.equal([wrong.status, wrong.stderr], [1, "no key: the PIN is wrong, or this is another server\n"]);
      await withSocket(async (socket) => {
        for (const size of [0, 2, 48, 66, 2000])
          for (const kind of [0, 3, 5])
            await new Promise((sent) => socket.send(Buffer.alloc(size, kind), port, HOST, sent));
      });
      await Promise.all(texts.map(async (text) => must(await client(port, PIN, text))));
    });
    assert.equal([status, errors], [0, ""]);
    assert.equal(printed.sort(), [...texts.slice(0, 3), "two?lines??\xa0"].map((text) => `message: ${text}`).sort());
  });

  /** Carries one client's datagrams. `pass` gets each, and a function that sends it on. */
  const relayed = (port, pass, text) =>
    withSocket(async (relay) => {
      let clientPort;
      relay.on("message", (datagram, from) => {
        if (from.port !== port) clientPort = from.port;
        pass(datagram, () => relay.send(datagram, from.port === port ? clientPort : port, HOST));
      });
      await must(await client(relay.address().port, PIN, text));
    });

  test("a message is delivered once, whichever of its datagrams the network repeats", async () => {
    const kinds = [1, 2, 3, 4, 5, 6];
    const outcome = await serving(kinds.length, async (port) => {
      for (const kind of kinds) {
        const repeat = (datagram, send) => {
          send();
          if (datagram[0] === kind) send();
        };
        await relayed(port, repeat, String(kind));
      }
    });
    assert.equal(outcome, { status: 0, printed: kinds.map((kind) => `message: ${kind}`), errors: "" });
  });

  test("a slow client keeps its place while 16 others come and go", async () => {
    const others = Array(16).fill("quick");
    function use(port) {
      async function delay([kind], send) {
        if (kind === 5) await must(await client(port, PIN, ...others));
        send();
      }
      return relayed(port, delay, "slow");
    }
    // Under Valgrind the others could outlast its patience.
    const { printed } = await serving(others.length + 1, use, []);
    assert.is(printed.at(-1), "message: slow");
  });

  test("the server stops once 100 handshakes have not proved the PIN", async () => {
    const outcome = await serving(3, (port) =>
      withSocket(async (socket) => {
        const spoil = (i) => new Promise((sent) => socket.send(Buffer.alloc(66, i).fill(3, 0, 1), port, HOST, sent));
        for (let i = 0; i < 99; i++) await spoil(i);
        // The same share again is no new guess.
        await spoil(98);
        await must(await client(port, PIN, "one", "two"));
        await spoil(99);
        await spoil(100);
      }),
    );
    const errors = "locked: 100 handshakes did not prove the PIN\n";
    assert.equal(outcome, { status: 1, printed: ["message: one", "message: two"], errors });
  });

  test("each says what is wrong with an argument", async () => {
    const good = await verifier();
    const server = async (text, iterations = 1000) => [
      await example("server"),
      HOST,
      0,
      fileWith(text),
      SALT,
      iterations,
    ];
    for (const [[program, ...args], complaint] of [
      [await server(good.slice(2)), /194 hex digits/],
      [await server(`${good}00`), /194 hex digits/],
      [await server("00".repeat(97)), /not a SPAKE2\+ key/],
      [await server(good, 999), /ITERATIONS must be a number from 1000 to 100000/],
      [await client(0, "2020-2021", "text"), /PIN must be a number/],
      [await client(0, PIN, "x".repeat(1025)), /at most 1,024 bytes/],
    ]) {
      const { status, stderr } = await runCommand(program, args, { timeout: 20_000 });
      assert.ok(status === 1 || status === 2, `${status}`);
      assert.match(stderr, complaint);
    }
  });
});
