import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { invalid } from "../../modules/support/error.js";
import { ROOT, withTemporaryFolder } from "./cache.js";

const DIST = join(ROOT, "dist");

/** A maker's "xs-pake" is this copy of it, wherever their file lies. */
function ownPackage(external: boolean): Plugin {
  return {
    name: "xs-pake",
    setup(bundler) {
      bundler.onResolve({ filter: /^xs-pake(\/|$)/ }, (request) => {
        const path = createRequire(import.meta.url).resolve(request.path);
        return external ? { path: pathToFileURL(path).href, external } : { path };
      });
    },
  };
}

async function bundle(options: BuildOptions): Promise<void> {
  try {
    await build({ bundle: true, format: "esm", logLevel: "silent", legalComments: "none", ...options });
  } catch (error) {
    throw invalid(`the program does not build: ${(error as Error).message}`);
  }
}

function bundleForXs(main: string, folder: string): Promise<void> {
  const entry: Plugin = {
    name: "main",
    setup(bundler) {
      bundler.onResolve({ filter: /^main$/ }, ({ path }) => ({ path, namespace: "main" }));
      bundler.onLoad({ filter: /^main$/, namespace: "main" }, () => ({ contents: main, resolveDir: DIST }));
    },
  };
  return bundle({
    entryPoints: ["main"],
    outdir: folder,
    splitting: true,
    absWorkingDir: DIST,
    platform: "neutral",
    target: "es2022",
    // XS 13.3 throws on a static field that names its own class.
    supported: { "class-static-field": false, "class-static-blocks": false },
    plugins: [entry, ownPackage(false)],
  });
}

/**
 * Bundles a program for XS into a folder, for as long as `use` takes. `main` is its first module, with paths from
 * dist/, and its default export starts it. What it imports is preloaded; what it loads with `import()` is not.
 */
export function withBundle<T>(main: string, use: (folder: string) => Promise<T>): Promise<T> {
  return withTemporaryFolder((folder) => bundleForXs(main, folder).then(() => use(folder)));
}

export function bundleForNode(file: string, outfile: string): Promise<void> {
  return bundle({ entryPoints: [file], outfile, platform: "node", plugins: [ownPackage(true)] });
}
