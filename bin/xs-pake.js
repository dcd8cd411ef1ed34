#!/usr/bin/env node
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const BUNDLE = "../dist/tools/cli/session-command.cjs";

function changedAt(path) {
  return require("node:fs").statSync(new URL(path, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

// tools/generate/session-command.ts makes the bundle. It is out of date in a checkout where only tsc has run since.
const isBundled =
  ["commission", "connect"].includes(process.argv[2]) &&
  process.features.require_module &&
  changedAt(BUNDLE) > changedAt("../dist/build.tsbuildinfo");
const { main } = isBundled ? require(BUNDLE) : await import("../dist/tools/cli/main.js");
await main();
