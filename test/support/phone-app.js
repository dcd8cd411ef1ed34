// A maker's app, made of the examples in docs/phone-apps.md.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./cli.js";
import { scratch } from "./harness.js";

export function exampleIn(language) {
  return readFileSync(join(ROOT, "docs/phone-apps.md"), "utf8").split(`\`\`\`${language}\n`)[1].split("```")[0];
}

/** A project outside the checkout that has xs-pake and the Bluetooth plugin, and no types of Node's. */
export function appFolder() {
  const folder = scratch();
  const modules = join(folder, "node_modules");
  mkdirSync(modules);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  symlinkSync(ROOT, join(modules, "xs-pake"));
  symlinkSync(join(ROOT, "node_modules/@capacitor-community"), join(modules, "@capacitor-community"));
  return folder;
}
