// The PSA back end against Mbed TLS, the vendors' against models of their calls, and the C core alone.
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Spake2p } from "@matter/general";
import * as assert from "uvu/assert";
import { casesOffered, judge } from "../../dist/modules/conformance/cases.js";
import { buildSimulator } from "../../dist/tools/build/simulator.js";
import { provisioned, ROOT, runCommand, withDevice } from "../support/cli.js";
import { describe, hex, needs, needsFile, scratch, utf8 } from "../support/harness.js";
import { matterCrypto, pairRepeatedly } from "../support/matter.js";
import { needsRelease } from "../support/released.js";
import { PASSCODE } from "../support/world.js";
import { runProgram } from "../support/xs.js";

const MODELS = join(ROOT, "test/models");
const IMPORTS = {
  psa: "psaDriver as driver, psaRandom as random",
  cc310: "cc310Driver as driver, cc310Random as random",
  esp: "espEccDriver as driver, espRandom as random",
};

const WITH_MODELS = {
  accelerators: ["cc310", "esp"],
  sources: [join(MODELS, "vendors.c")],
  includes: [MODELS],
  libraries: ["-Wl,--wrap=fxAllocateChunks"],
};
const PSA_CALLS =
  "crypto_init import_key destroy_key hash_compute mac_compute aead_encrypt aead_decrypt generate_random";
const WITH_PSA_FAULTS = {
  accelerators: ["psa"],
  sources: [join(MODELS, "psa-faults.c")],
  includes: [MODELS],
  libraries: ["-lmbedcrypto", ...PSA_CALLS.split(" ").map((call) => `-Wl,--wrap=psa_${call}`)],
};

async function run(name, variant, body, input, build = name === "psa" ? WITH_PSA_FAULTS : WITH_MODELS) {
  const simulator = await buildSimulator(build);
  const imports = `import { ${IMPORTS[name]} } from "./modules/native/${name}.js";
    import { execute, offeredBy, toHex } from "./modules/conformance/call.js";
    import { commissionHere } from "../test/portable/commission-here.js";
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

  test("without a device, wrong answers fail the self-test, and a block that stays busy is an error", async () => {
    for (const name of ["cc310", "esp"])
      assert.match(await run(name, "wrong", EXCHANGE), /^HARDWARE_FAILURE.*self-test/);
    assert.match(await run("cc310", "stuck", EXCHANGE), /^HARDWARE_FAILURE/);
  });
});

/** A device on that back end, and a commissioner in software that tries up to `tries` times. */
function commissionOn(name, variant, { tries = 1, build } = {}) {
  return run(name, variant, "return commissionHere(board, drivers, driver, random, input);", tries, build);
}
const setAside = ({ events }) =>
  Object.fromEntries(
    events.filter(({ event }) => event === "driver-failed").map((each) => [each.primitive, each.reason]),
  );

describe("a device on an accelerator", needs.compiler, (test) => {
  test("keeps the CryptoCell, although a forged packet comes before each real one", async () => {
    const result = await commissionOn("cc310", "");
    assert.ok(result.forged > 0);
    assert.equal([result.failures, setAside(result), result.served["aes-ccm"]], [[], {}, ["cc310"]]);
  });

  test("is commissioned when its hashing and AES fail or stay busy, and names each call", async () => {
    for (const [variant, code] of Object.entries({ failing: "0x8516", stuck: "0x8504" })) {
      const result = await commissionOn("cc310", variant);
      assert.equal(result.failures, []);
      assert.equal(setAside(result), {
        sha256: `nrf_crypto_hash_calculate failed with its code ${code}`,
        "hmac-sha256": `nrf_crypto_hmac_calculate failed with its code ${code}`,
        "aes-ccm": `nrf_crypto_aead_crypt failed with its code ${code}`,
      });
    }
  });

  test("is commissioned when a self-test gives a wrong answer", async () => {
    for (const [name, primitive] of Object.entries({ cc310: "hmac-sha256", esp: "p256" })) {
      const result = await commissionOn(name, "wrong");
      assert.equal([result.failures, Object.keys(setAside(result))], [[], [primitive]]);
    }
  });

  test("gives no session without randomness, and names the call", async () => {
    const { failures, events } = await commissionOn("cc310", "no-random");
    assert.is(failures.length, 1);
    assert.match(JSON.stringify(events), "nrf_crypto_rng_vector_generate failed with its code 0x8516");
  });
});

for (const [name, need, call] of [
  ["cc310", needs.compiler, /^nrf_crypto_\w+ failed with its code 0x[\da-f]+$/],
  ["esp", needs.compiler, /^esp_ecc_point_multiply failed with its code -?\d$/],
  ["psa", needs.mbedtls, /^psa_\w+ failed with its code -?\d+$/],
])
  describe(`a device on the ${name} back end, with results drawn from a seed`, need, (test) => {
    test("is commissioned, and only a failure of randomness costs a try", async () => {
      const reasons = [];
      for (let seed = 1; seed <= Number(process.env.XS_PAKE_SEEDS ?? 12); seed++) {
        const result = await commissionOn(name, String(seed), { tries: 8 });
        const story = `seed ${seed}: ${JSON.stringify(result)}`;
        assert.ok(result.failures.length < 8, story);
        assert.ok(result.failures.length <= result.failedDraws, story);
        reasons.push(...Object.values(setAside(result)));
      }
      assert.ok(reasons.some((reason) => call.test(reason)));
      for (const reason of reasons)
        assert.ok(call.test(reason) || /self-test|not authentic|no memory/.test(reason), reason);
    });
  });

describe("the CryptoCell's adapter as it was released", needs.compiler, needsRelease, (test) => {
  test("fails on Nordic's code for a wrong tag, which now costs a device only speed", async () => {
    const adapter = join(scratch(), "released_cc310.c");
    writeFileSync(adapter, execFileSync("git", ["show", "742201f:native/accelerators/xsp_cc310.c"], { cwd: ROOT }));
    const build = {
      ...WITH_MODELS,
      accelerators: ["esp"],
      sources: [...WITH_MODELS.sources, adapter, join(ROOT, "native/binding/accelerators/xsp_binding_cc310.c")],
      natives: ["sha256", "hmac_sha256", "ccm_seal", "ccm_open", "random"].map((name) => `xsp_xs_cc310_${name}`),
    };
    const selfTest = "try { driver.selfTest('aes-ccm'); return 'passed'; } catch (error) { return error.message; }";
    assert.match(await run("cc310", "", selfTest, null, build), "0x8516");
    assert.is(await run("cc310", "", selfTest), "passed");
    const result = await commissionOn("cc310", "", { build });
    assert.equal([result.failures, Object.keys(setAside(result))], [[], ["aes-ccm"]]);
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
