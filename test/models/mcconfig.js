// How mcconfig reads manifests, from tools/mcmanifest.js of the Moddable SDK. The SDK's own manifests are only named.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";

/** matchPlatform: the whole name, then its head, then "...". */
function partFor(platforms = {}, platform) {
  return platforms[platform] ?? platforms[platform.split("/")[0]] ?? platforms["..."] ?? {};
}

/** `chip` is the ESP32_SUBCLASS that the target's manifest sets. */
export function readManifest(path, platform, chip) {
  const build = { errors: [], modules: new Map(), c: new Set(), preload: new Set(), sdk: new Set() };
  const seen = new Set();
  // The Tool's constructor: this is "esp32" until manifest_base.json has brought in the target's manifest.
  const subclass = () => (build.sdk.has("$(MODDABLE)/examples/manifest_base.json") ? chip : "esp32");

  // Rule.iterate: a source names files without their extension. ModulesRule.appendSource goes by the extension.
  function list(target, source) {
    const names = readdirSync(dirname(source)).filter((name) =>
      [name.replace(/\.\w+$/, ""), "*"].includes(basename(source)),
    );
    if (!names.length) build.errors.push(`no modules match: ${source}`);
    for (const name of names) {
      const file = join(dirname(source), name);
      if (name.endsWith(".c")) build.c.add(file);
      // Rule.appendFile: a source counts once, under its first name.
      else if (/(?<!\.d)\.[jt]s$/.test(name) && ![...build.modules.values()].includes(file))
        build.modules.set(target.replace("*", name.slice(0, -3)), file);
    }
  }

  // parseManifest: includes come first, in order, and each only once.
  function parse(file) {
    if (seen.has(file)) return;
    seen.add(file);
    if (!existsSync(file)) return void build.errors.push(`${file}: manifest not found`);
    const manifest = JSON.parse(readFileSync(file, "utf8"));
    const parts = [manifest, partFor(manifest.platforms, platform)];
    for (const include of parts.flatMap((part) => part.include ?? [])) {
      if (include[0] === "$") build.sdk.add(include);
      else parse(resolve(dirname(file), include.replace("$(ESP32_SUBCLASS)", subclass())));
    }
    // mergePlatform
    for (const { error = [], preload = [], modules = {} } of parts) {
      build.errors.push(...[error].flat());
      for (const name of [preload].flat()) build.preload.add(name);
      for (const [target, sources] of Object.entries(modules))
        for (const source of [sources].flat()) if (source[0] !== "$") list(target, resolve(dirname(file), source));
    }
  }
  parse(path);
  return build;
}
