import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import { Agent } from "../../../dist/modules/agent.js";
import { checkDriver } from "../../../dist/modules/conformance.js";
import { nobleDriver } from "../../../dist/modules/noble.js";
import { buildFirmware } from "../../../dist/tools/build/firmware.js";
import { AgentClient } from "../../../dist/tools/hil/client.js";
import { agentProgram } from "../../../dist/tools/hil/line.js";
import { asJUnit } from "../../../dist/tools/hil/report.js";
import { runHil } from "../../../dist/tools/hil/run.js";
import { deviceProgram } from "../../../dist/tools/simulator/device.js";
import { startEmulator } from "../../../dist/tools/simulator/emulator.js";
import { fails, json, provisioned, withDevice } from "../../support/cli.js";
import { CHIP_NAMES, describe, needs, rejects, scratch, utf8 } from "../../support/harness.js";
import { pairRepeatedly } from "../../support/matter.js";

function parseJUnit(xml) {
  assert.is(XMLValidator.validate(xml), true);
  return new XMLParser({ ignoreAttributes: false, attributeNamePrefix: "" }).parse(xml).testsuites;
}

function assertPassed({ passed, declined, failed, drivers, milliseconds }) {
  assert.equal([failed, declined, drivers.p256, drivers["aes-ccm"]], [0, 0, ["native"], ["native"]]);
  assert.ok(passed > 150 && milliseconds.handshake > 0);
}

for (const chip of CHIP_NAMES)
  describe(`firmware on ${chip}, under QEMU`, needs[chip], (test) => {
    test("pairs with matter.js, takes a file, and counts a wrong code in the image", async () => {
      const { flash } = await provisioned(["--passcode", 20202021]);
      const dir = scratch();
      await withDevice(flash, ["--target", chip, "--dir", dir], async (device) => {
        await pairRepeatedly(device, 20202021, 3);
        await json(["commission", device.address, "--code", 20202021, "--file", process.argv[1]]);
        await fails(["commission", device.address, "--code", 20202022], 3, /wrong code/);
      });
      assert.ok(readFileSync(join(dir, "firmware.test.js")).equals(readFileSync(process.argv[1])));
      assert.is((await json(["slots", "--flash", flash])).attempts, 1);
    });

    test("passes hil, and reports it as JUnit XML", async () => {
      const file = join(scratch(), "results.xml");
      const results = await json(["hil", "--target", chip, "--junit", file]);
      assertPassed(results);
      const report = parseJUnit(readFileSync(file, "utf8"));
      assert.equal([report.tests, report.failures], [String(results.passed), "0"]);
      assert.match(JSON.stringify(report), '"name":"driver.p256","value":"native"');
    });

    test("links no other suite into the default firmware", async () => {
      const kept = async (suite) => {
        const { elf } = await buildFirmware(chip, deviceProgram({ driver: "native", suite }));
        const map = readFileSync(`${elf}.map`, "utf8").split("Linker script and memory map")[1];
        return [
          /^ \.text\S*\s+\S+\s+0x[1-9a-f]\S* .*xsp_(sha512|field|curve|gcm|cmac)\.o/m.test(map),
          readFileSync(elf).includes("CPace"),
        ];
      };
      assert.equal(
        [await kept("matter"), await kept("cpace-x25519")],
        [
          [false, false],
          [true, true],
        ],
      );
    });

    test("holds the agent only in the test firmware", async () => {
      const holdsAgent = async (program) => readFileSync((await buildFirmware(chip, program)).elf).includes("@xs-pake");
      assert.equal(
        [await holdsAgent(agentProgram("native")), await holdsAgent(deviceProgram({ driver: "native" }))],
        [true, false],
      );
    });
  });

describe("hil over a serial line", needs["cortex-m4"], (test) => {
  test("passes through a pseudo-terminal to QEMU's UART", async () => {
    const flash = join(scratch(), "flash");
    writeFileSync(flash, new MemoryFlash().image);
    const { elf } = await buildFirmware("cortex-m4", agentProgram("native", []));
    let onTerminal;
    const terminal = new Promise((resolve) => (onTerminal = resolve));
    const board = await startEmulator("cortex-m4", elf, { flash, onTerminal }, () => {});
    try {
      assertPassed(await json(["hil", "--serial", await terminal]));
    } finally {
      board.kill();
      await board.ended;
    }
  });

  test("names a missing port, and a missing choice", async () => {
    await fails(["hil", "--serial", join(scratch(), "none")], 2, /cannot open/);
    await fails(["hil"], 2, /--serial/);
  });
});

describe("hil and the conformance suite catch faults", (test) => {
  const { sha256, "aes-ccm": ccm, p256 } = nobleDriver.primitives;
  const FAULTS = {
    "an undersized output": {
      sha256: { digest: (output, message) => sha256.digest(output.length < 32 ? new Uint8Array(32) : output, message) },
    },
    "off alignment": {
      sha256: { digest: (output, message) => sha256.digest(output, new Uint8Array(message.buffer, 0, message.length)) },
    },
    "an oversized output": {
      sha256: { digest: (output, message) => [sha256.digest(output, message), output.fill(0, 32)][0] },
    },
    "from the output": { "aes-ccm": { seal: (output, ...rest) => ccm.seal(output.fill(0), ...rest) } },
    "invalid point": { p256: { ...p256, validate() {} } },
  };

  test("noble passes, and each planted fault fails the case made for it", () => {
    assert.equal(
      checkDriver(nobleDriver).filter(({ outcome }) => outcome !== "passed"),
      [],
    );
    for (const [name, primitives] of Object.entries(FAULTS))
      assert.ok(
        checkDriver({ name: "faulty", primitives }).some(
          (each) => each.outcome === "failed" && each.name.includes(name),
        ),
        name,
      );
  });

  function boardWith(flash, drivers, afterReset) {
    const line = { write: (bytes) => setImmediate(() => agent.receive(bytes)) };
    const write = (bytes) => setImmediate(() => line.onData(new Uint8Array([...utf8("boot log \xff\n"), ...bytes])));
    const boot = () => new Agent({ host: { ...nodeHost, drivers }, flash, write, reset });
    function reset() {
      afterReset();
      agent = boot();
    }
    let agent = boot();
    return new AgentClient(line);
  }

  test("a board with a faulty driver and forgetful flash fails", async () => {
    const flash = new MemoryFlash();
    const drivers = [{ name: "<chip>", primitives: FAULTS["an oversized output"] }, nobleDriver];
    const client = boardWith(flash, drivers, () => flash.image.fill(0xff));
    const ask = client.ask.bind(client);
    // noble's own cases are run above.
    client.ask = (request, ...rest) =>
      request.do === "call" && request.driver === 1 ? { outcome: "!NOT_SUPPORTED" } : ask(request, ...rest);
    const results = await runHil(client, false);
    const failed = results.checks
      .filter(({ outcome }) => outcome === "failed")
      .map(({ suite, name }) => `${suite}, ${name}`);
    assert.equal(failed, [
      "<chip> sha256, digest: an oversized output",
      "flash, the attempt survives a reset",
      "flash, the verifier survives a reset",
    ]);
    assert.is(parseJUnit(asJUnit("a model", results)).failures, "3");
  });

  test("a provisioned board is left alone without --force", async () => {
    const flash = new MemoryFlash(readFileSync((await provisioned()).flash));
    await rejects(runHil(boardWith(flash, [nobleDriver]), false), "ALREADY_EXISTS", /--force/);
  });
});
