// Joins `commission` and `connect` into one file, as Node takes longer to find their hundred modules than to run them.
// A module that is imported on demand still runs only on demand.
import { join } from "node:path";
import { build, type Plugin } from "esbuild";
import { ROOT } from "../build/cache.js";
import { LATE_MODULES } from "../io/load-now.js";

/** Loaded from outside the bundle, these would bring a second `PakeError`, which `instanceof` would not know. */
const lateModulesInside: Plugin = {
  name: "late modules",
  setup(bundler) {
    const loaders = Object.entries(LATE_MODULES).map(([name, path]) => `${name}: () => require("${path}")`);
    bundler.onLoad({ filter: /[\\/]load-now\.js$/ }, () => ({
      contents: `export const loadNow = (name) => ({ ${loaders.join()} })[name]();
        export async function prepareLoading() {}`,
    }));
  },
};

await build({
  absWorkingDir: ROOT,
  entryPoints: ["dist/tools/cli/main.js"],
  // Beside main.js, so that a path from one holds for the other.
  outfile: join(ROOT, "dist/tools/cli/session-command.cjs"),
  bundle: true,
  platform: "node",
  format: "cjs",
  packages: "external",
  external: ["./commands.js"],
  banner: { js: '"use strict"; const ownUrl = require("node:url").pathToFileURL(__filename).href;' },
  define: { "import.meta.url": "ownUrl" },
  plugins: [lateModulesInside],
  logLevel: "warning",
});
