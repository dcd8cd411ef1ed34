// The manifests, read as mcconfig reads them, for each platform.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import * as assert from "uvu/assert";
import { manifests } from "../../../dist/tools/generate/manifests.js";
import { readManifest } from "../../models/mcconfig.js";
import { ROOT } from "../../support/cli.js";
import { describe } from "../../support/harness.js";

const ESP32S = ["esp32", "esp32s2", "esp32s3", "esp32c3", "esp32c6", "esp32h2"];
const PLATFORMS = [...ESP32S, "nrf52/dk", "lin", "mac"];
const REFUSED = {
  "ble on esp32s2": /ESP32-S2 has no Bluetooth/,
  "ble-matter on esp32s2": /ESP32-S2 has no Bluetooth/,
  "wifi on esp32h2": /ESP32-H2 has no Wi-Fi/,
  "udp on esp32h2": /ESP32-H2 has no Wi-Fi/,
  "udp on nrf52/dk": /nRF52840 has no network/,
  "espressif on esp32s2": /ESP32-S2 has no Bluetooth/,
  "espressif on esp32h2": /ESP32-H2 has no Wi-Fi/,
  ...Object.fromEntries(["nrf52/dk", "lin", "mac"].map((name) => [`espressif on ${name}`, /is for an ESP32/])),
  "update on nrf52/dk": /nRF52840 has no room for a second firmware/,
  ...Object.fromEntries(["lin", "mac"].map((name) => [`update on ${name}`, /is for the ESP32 family/])),
};

const read = (path, platform) =>
  readManifest(ROOT + path, ESP32S.includes(platform) ? "esp32/a_makers_own_target" : platform, platform);

/** Every module of ours that a listed one imports is listed and preloaded, and every C function that it names is there. */
function assertWhole({ errors, modules, preload, c }, what) {
  assert.equal(errors, [], what);
  const cText = [...c].map((file) => readFileSync(file, "utf8")).join("");
  for (const [name, file] of modules) {
    const code = readFileSync(file.endsWith(".ts") ? `${ROOT}dist/${file.slice(ROOT.length, -2)}js` : file, "utf8");
    assert.ok(name === "main" || preload.has(name), `${what}: ${name} is not preloaded`);
    for (const [, specifier] of code.matchAll(/^(?:im|ex)port [^;]*?"((?:\.|xs-pake)[^"]+)"/gm)) {
      const wanted = specifier[0] === "." ? posix.join(name, "..", specifier.slice(0, -3)) : specifier;
      assert.ok(modules.has(wanted), `${what}: ${name} imports ${wanted}`);
    }
    // The primitives' functions get their names from macros.
    if (!/^xs-pake\/(native|compact)/.test(name))
      for (const [called] of code.matchAll(/(?<=native\(")xsp_xs_\w+/g))
        assert.ok(cText.includes(called), `${what}: ${name} calls ${called}`);
  }
}

describe("the manifests", (test) => {
  test("list what the modules import: npm run manifests", () => {
    for (const [path, text] of manifests()) assert.is(readFileSync(ROOT + path, "utf8"), text, path);
  });

  test("are each whole on each platform, or name the chip that they cannot work on", () => {
    for (const name of readdirSync(`${ROOT}manifests`).filter((each) => each.endsWith(".json")))
      for (const platform of PLATFORMS) {
        const what = `${name.slice(0, -5)} on ${platform}`;
        const build = read(`manifests/${name}`, platform);
        if (REFUSED[what]) assert.match(build.errors.join(), REFUSED[what]);
        else assertWhole(build, what);
      }
    assert.match(read("manifests/board.json", "pico").errors.join(), /board manifest is for/);
  });

  test("give the board on an nRF52840 only what it uses, as modules or as one", () => {
    const [board, compact] = ["board", "compact"].map((name) => read(`manifests/${name}.json`, "nrf52/dk"));
    assert.equal([board.modules.has("xs-pake/nrf52/ble"), board.modules.has("xs-pake/psa")], [true, false]);
    for (const { sdk, c } of [board, compact]) {
      assert.equal(
        [...sdk],
        ["$(MODDABLE)/examples/manifest_typings.json", "$(MODDABLE)/modules/io/digital/manifest.json"],
      );
      assert.equal([...c].sort(), [...board.c].sort());
    }
  });

  test("give updates to the example that asks for them, and to no other", () => {
    const hasUpdates = ({ modules, c }) =>
      [...modules.keys(), ...c].some((name) => /update|ecdsa|esp32.slots/.test(name.replace(ROOT, "")));
    for (const platform of ESP32S) {
      const build = read("examples/update/manifest.json", platform);
      assertWhole(build, platform);
      assert.equal([hasUpdates(build), hasUpdates(read("examples/device/manifest.json", platform))], [true, false]);
    }
  });

  test("never take the place of a target's or an app's sdkconfig", () => {
    // mcconfig keeps the last SDKCONFIGPATH. It reads an app's own first, then the target's, and then ours.
    for (const [path, text] of manifests()) assert.not.match(text, "SDKCONFIGPATH", path);
    const { build } = JSON.parse(readFileSync(`${ROOT}examples/update/manifest.json`, "utf8"));
    assert.ok(build.SDKCONFIGPATH.startsWith("./"), "mcconfig would not take it for a path");
    const settings = readFileSync(`${ROOT}examples/update/${build.SDKCONFIGPATH}/sdkconfig.defaults`, "utf8");
    assert.match(settings, "CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE=y");
  });

  test("give the one example what each platform has, and nothing that it lacks", () => {
    const has = {};
    for (const platform of PLATFORMS) {
      const build = read("examples/device/manifest.json", platform);
      assertWhole(build, platform);
      has[platform] = ["compact", "ble", "wifi", "moddable/udp"]
        .filter((name) => build.modules.has(`xs-pake/${name}`))
        .join();
    }
    assert.equal(has, {
      esp32: "ble,wifi,moddable/udp",
      esp32s2: "wifi,moddable/udp",
      esp32s3: "ble,wifi,moddable/udp",
      esp32c3: "ble,wifi,moddable/udp",
      esp32c6: "ble,wifi,moddable/udp",
      esp32h2: "ble",
      "nrf52/dk": "compact",
      lin: "moddable/udp",
      mac: "moddable/udp",
    });
  });
});
