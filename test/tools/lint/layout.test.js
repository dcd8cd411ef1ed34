// What the lint refuses a file of modules/ to import.
import { ESLint } from "eslint";
import * as assert from "uvu/assert";
import { ROOT } from "../../support/cli.js";
import { describe } from "../../support/harness.js";

const eslint = new ESLint({ cwd: ROOT, ruleFilter: ({ ruleId }) => /layout|restricted-imports/.test(ruleId) });

async function faultsIn(file, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath: `${ROOT}modules/${file}.ts` });
  return messages.map(({ message }) => message).join();
}

/** For a file: one import that it may have, and some that it may not. */
const IMPORTS = {
  "support/x": ["./bytes", "../driver/chain"],
  "driver/noble/x": ["../../support/bytes", "../../keys/store", "../../noble"],
  "native/x": ["../driver/contract", "../keys/store"],
  "conformance/x": ["../noble", "../keys/store"],
  "keys/x": ["../driver/secrets", "../pake/protocol", "../wire/tlv"],
  "pake/x": ["../keys/store", "../wire/tlv", "../session/suite"],
  "wire/x": ["../keys/store", "../pake/protocol", "../session/suite"],
  "codes/x": ["../wire/tlv", "../session/suite", "../keys/store"],
  "session/suites/x": ["../../wire/tlv", "../../device/slots", "../../commissioner/session", "../../codes/qr"],
  "compat/x": ["../session/host", "../device/slots", "../commissioner/session"],
  "device/gate/x": ["../device", "../../device", "../../commissioner/session", "../../services/wifi/messages"],
  "device/x": ["../session/suite", "../codes/qr", "../provisioning/provision", "../espressif/server", "../psa"],
  "commissioner/x": ["../codes/qr", "../device/slots", "../services/wifi/client"],
  "provisioning/x": [
    "../device/credential",
    "../commissioner/session",
    "../services/wifi/device",
    "../espressif/server",
  ],
  "espressif/x": ["../services/wifi/device-networks", "../services/wifi/client", "../commissioner/session"],
  "hil/x": ["../device/device", "../commissioner/session"],
  "services/x/messages": ["../../wire/tlv", "./device", "./client", "../../device/slots", "../../commissioner/session"],
  "services/x/device-table": ["../../device/slots", "./client", "../wifi/client-advice", "../../commissioner/session"],
  "services/x/client": ["../../commissioner/session", "./device-table", "../wifi/device", "../../device/slots"],
};

describe("the layout of modules/", (test) => {
  for (const [file, [allowed, ...refused]] of Object.entries(IMPORTS))
    test(`${file} may import ${allowed}, and not ${refused.join(" or ")}`, async () => {
      assert.is(await faultsIn(file, `import { a } from "${allowed}.js";`), "");
      for (const path of refused)
        assert.match(await faultsIn(file, `import { a } from "${path}.js";`), "may not import");
    });

  test("holds for types, re-exports and import()", async () => {
    const forms = [
      "import type { A } from @",
      "export { a } from @",
      "export * from @",
      "import(@)",
      "type A = import(@).A",
    ];
    for (const form of forms)
      assert.match(
        await faultsIn("device/x", form.replace("@", '"../commissioner/session.js"')),
        "may not import",
        form,
      );
  });

  test("has no place for a new folder, a host or a package", async () => {
    assert.match(await faultsIn("new/x", 'import "../support/bytes.js";'), "what new may import");
    for (const path of ["../../hosts/node/host.js", "node:fs"])
      assert.match(await faultsIn("device/x", `import "${path}";`), "runs everywhere");
  });

  test("gives a device's protocols PakeOperation only as a type", async () => {
    const from = (file) => `from "${"../".repeat(file.split("/").length - 1)}pake/operation.js";`;
    for (const file of ["device/pase/x", "services/x/device", "espressif/x", "session/suites/x"]) {
      for (const form of ["import { PakeOperation }", "import * as all", "export { PakeOperation }"])
        assert.match(await faultsIn(file, `${form} ${from(file)}`), "uncounted");
      for (const form of ["import type { PakeOperation }", "import { type PakeOperation }"])
        assert.is(await faultsIn(file, `${form} ${from(file)}`), "");
    }
    for (const file of ["device/gate/attempt", "commissioner/x"])
      assert.is(await faultsIn(file, `import { PakeOperation } ${from(file)}`), "");
  });
});
