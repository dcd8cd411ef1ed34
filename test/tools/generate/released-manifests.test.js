// An app that was written against the last release's manifests still finds what it imports.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { readManifest } from "../../models/mcconfig.js";
import { ROOT } from "../../support/cli.js";
import { describe } from "../../support/harness.js";
import { needsRelease, releasedRoot } from "../../support/released.js";

/** Its docs named this one, although package.json did not. */
const PROVISION = "xs-pake/commissioning/provision";

describe("the last release's manifests", needsRelease, (test) => {
  for (const [platform, chip] of [["esp32/nodemcu", "esp32"], ["esp32/esp32c6", "esp32c6"], ["nrf52/dk"], ["lin"]])
    test(`${platform}: each still gives its public modules, and the SDK's that it included`, () => {
      const old = releasedRoot();
      const entries = Object.keys(JSON.parse(readFileSync(join(old, "package.json"), "utf8")).exports);
      const isPublic = new RegExp(
        `^(?:${PROVISION}|xs-pake(?:${entries.map((entry) => entry.slice(1).replace("*", ".+")).join("|")}))$`,
      );
      const paths = ["manifest.json", ...readdirSync(join(old, "manifests")).map((name) => `manifests/${name}`)];
      // The nRF52840 has no UDP module, so that manifest never built for it.
      for (const path of paths.filter((each) => `${each} ${platform}` !== "manifests/udp.json nrf52/dk")) {
        const [before, now] = [old, ROOT].map((root) => readManifest(join(root, path), platform, chip));
        const imports = [...before.modules.keys()].filter((name) => isPublic.test(name));
        assert.ok(imports.includes("xs-pake/device"), path);
        const lost = [
          ...imports.filter((name) => !now.modules.has(name)),
          ...[...before.sdk].filter((name) => !now.sdk.has(name)),
        ];
        assert.equal([now.errors, lost], [[], []], path);
      }
    });
});
