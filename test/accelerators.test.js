// The PSA back end against Mbed TLS, the vendors' against models of their calls, and the C core alone.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Spake2p } from "@matter/general";
import * as assert from "uvu/assert";
import { casesOffered, judge } from "../dist/modules/conformance/cases.js";
import { nobleDriver } from "../dist/modules/noble.js";
import { buildPsaSimulator, buildSimulator } from "../dist/tools/build/simulator.js";
import { provisioned, ROOT, runCommand, withDevice } from "./support/cli.js";
import { describe, hex, needs, needsFile, rejects, scratch, utf8 } from "./support/harness.js";
import { matterCrypto, pairRepeatedly } from "./support/matter.js";
import { PASSCODE, World } from "./support/world.js";
import { runProgram } from "./support/xs.js";

const MODELS = join(ROOT, "test/models");
const IMPORTS = {
  psa: "psaDriver as driver, psaRandom as random",
  cc310: "cc310Driver as driver, cc310Random as random",
  esp: "espEccDriver as driver, espRandom as random",
};

async function run(name, variant, body, input) {
  const simulator = await (name === "psa"
    ? buildPsaSimulator()
    : buildSimulator({
        accelerators: ["cc310", "esp"],
        sources: [join(MODELS, "vendors.c")],
        includes: [MODELS],
        libraries: ["-Wl,--wrap=fxAllocateChunks"],
      }));
  const imports = `import { ${IMPORTS[name]} } from "./modules/native/${name}.js";
    import { execute, offeredBy, toHex } from "./modules/conformance/call.js";
    import { Task } from "./modules/support/task.js";
    import { Algorithm, KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, spake2pMatter, Usage } from "./modules/psa.js";`;
  return runProgram({ command: ["env", `MODEL=${variant}`, simulator], imports, body, input });
}

/** Gives how many cases passed, and the names of those declined. */
async function conform(name, variant = "") {
  const cases = casesOffered(await run(name, variant, "return offeredBy(driver);"));
  const answers = await run(
    name,
    variant,
    "return input.map((call) => new Task(execute(driver, call)).finish());",
    cases.map(({ call }) => call),
  );
  const results = cases.map((each, i) => judge(each, answers[i]));
  assert.equal(
    results.filter(({ outcome }) => outcome === "failed"),
    [],
  );
  const declined = results.filter(({ outcome }) => outcome === "declined");
  return { passed: results.length - declined.length, declined: declined.length };
}

/** A whole SPAKE2+ exchange. Gives the driver report, or the error. */
const EXCHANGE = `
  const keys = new KeyStore({ drivers: [driver, ...drivers], random });
  try {
    const key = keys.importKey({ type: KeyType.SPAKE2P_KEY_PAIR_SECP_R1, usage: Usage.DERIVE, algorithm: Algorithm.SPAKE2P_MATTER }, new Uint8Array(64).fill(7));
    const [client, server] = [PakeRole.CLIENT, PakeRole.SERVER].map((role) => {
      const operation = new PakeOperation(keys);
      operation.setup(key, spake2pMatter);
      operation.setRole(role);
      return operation;
    });
    for (const [from, to, step] of [[client, server, PakeStep.KEY_SHARE], [server, client, PakeStep.KEY_SHARE], [server, client, PakeStep.CONFIRM], [client, server, PakeStep.CONFIRM]])
      to.input(step, from.output(step));
    return keys.driverReport();
  } catch (error) {
    return error.code + ": " + error.message;
  }`;

for (const [name, variant, need] of [
  ["psa", "", needs.mbedtls],
  ["cc310", "", needs.compiler],
  ["esp", "constant-time", needs.compiler],
])
  describe(`the ${name} back end`, need, (test) => {
    test("passes the conformance suite", async () => {
      const { passed, declined } = await conform(name, variant);
      assert.ok(passed > declined, `${passed} passed, ${declined} declined`);
    });

    test("serves an exchange, and gives fresh random bytes", async () => {
      assert.match(JSON.stringify(await run(name, variant, EXCHANGE)), `"${name}`);
      const draws = await run(
        name,
        variant,
        "return [1, 2, 3].map(() => { const bytes = new Uint8Array(300); random(bytes); return toHex(bytes.subarray(284)); });",
      );
      assert.is(new Set(draws).size, 3);
    });
  });

describe("faulty accelerators", needs.compiler, (test) => {
  test("an ECC peripheral that is not constant-time gets one-time scalars only", async () => {
    assert.is((await conform("esp")).declined > (await conform("esp", "constant-time")).declined, true);
    assert.equal((await run("esp", "", EXCHANGE)).p256.sort(), ["esp-ecc", "native"]);
    const lasting =
      "try { driver.primitives.p256.multiply(new Uint8Array(65), new Uint8Array(32).fill(7)); } catch (error) { return error.code; }";
    assert.is(await run("esp", "", lasting), "NOT_SUPPORTED");
  });

  test("wrong answers fail the self-test, and a block that stays busy is an error", async () => {
    for (const name of ["cc310", "esp"])
      assert.match(await run(name, "wrong", EXCHANGE), /^HARDWARE_FAILURE.*self-test/);
    assert.match(await run("cc310", "stuck", EXCHANGE), /^HARDWARE_FAILURE/);
  });

  test("a failed self-test is reported, and stops the handshake", async () => {
    const { selfTest } = await import("../dist/modules/driver/self-test.js");
    const world = new World();
    const broken = { name: "broken", selfTest, primitives: { "hmac-sha256": { compute: () => 32 } } };
    world.deviceOptions = { host: { ...world.host, drivers: [broken, nobleDriver] } };
    world.boot();
    await rejects(world.pair(), "REFUSED");
    assert.match(JSON.stringify(world.eventsNamed("handshake-failed")), "failed its self-test");
  });
});

describe("--driver psa", needs.mbedtls, (test) => {
  test("pairs with matter.js, and says which driver served each primitive", async () => {
    const { flash } = await provisioned(["--passcode", PASSCODE]);
    const [{ drivers }] = await withDevice(flash, ["--driver", "psa"], (device) => pairRepeatedly(device, PASSCODE, 3));
    assert.equal([drivers["aes-ccm"], drivers["hmac-sha256"], drivers.p256], [["psa"], ["psa"], ["native"]]);
    assert.ok(drivers.sha256.includes("psa"));
  });
});

describe(
  "CMake",
  needs.compiler,
  () => needsFile("/usr/bin/cmake", "cmake make"),
  (test) => {
    for (const [library, options] of [
      ["libxs_pake.a", ["-DXS_PAKE_SUITES=OFF"]],
      ["libxs_pake.so", ["-DBUILD_SHARED_LIBS=ON"]],
    ])
      test(`builds ${library}, and its example gives matter.js's verifier`, async () => {
        const build = scratch();
        for (const args of [
          ["-S", join(ROOT, "native"), "-B", build, ...options],
          ["--build", build],
        ]) {
          const { status, stderr } = await runCommand("cmake", args);
          assert.is(status, 0, stderr);
        }
        assert.ok(existsSync(join(build, library)));
        const { stdout } = await runCommand(join(build, "xs_pake_verifier"), [PASSCODE, "SPAKE2P Key Salt", 1000]);
        const { w0, L } = await Spake2p.computeW0L(
          matterCrypto,
          { iterations: 1000, salt: utf8("SPAKE2P Key Salt") },
          PASSCODE,
        );
        assert.is(stdout.replace(/\s/g, ""), w0.toString(16).padStart(64, "0") + hex(L));
      });
  },
);
