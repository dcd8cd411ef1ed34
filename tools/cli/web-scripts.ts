// Bundles the page's scripts: one for the first screen, and others that it loads when it needs them.
import { closeSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { build, type BuildFailure, type Plugin } from "esbuild";
import { invalid } from "../../modules/support/error.js";
import { openRegularFile } from "../io/files.js";
import { type BrandFlags, checkedLink, checkedName } from "./web-brand.js";
import type { Table } from "./web-text.js";

export interface ScriptFlags extends BrandFlags {
  device?: string;
  espressif?: boolean;
  options?: string;
}

/** By their files' names. */
export async function pageScripts(
  folder: string,
  flags: ScriptFlags,
  tables: Map<string, Table>,
  updates: string[],
): Promise<Map<string, Uint8Array>> {
  const { options } = flags;
  const { outputFiles } = await build({
    entryPoints: { page: join(folder, "main.ts") },
    define: {
      SIMULATED: String(!!flags.device),
      ESPRESSIF: String(!!flags.espressif),
      PRODUCT: JSON.stringify(checkedName(flags.name) ?? null),
      NEXT: JSON.stringify(checkedLink(flags.next) ?? null),
      UPDATES: JSON.stringify(updates),
    },
    plugins: [languages(folder, tables), ...(options === undefined ? [] : [makersOptions(folder, options)])],
    tsconfigRaw: {},
    bundle: true,
    splitting: true,
    minify: true,
    charset: "utf8",
    format: "esm",
    target: "es2022",
    outdir: folder,
    write: false,
    logLevel: "silent",
  }).catch((error: BuildFailure) => {
    if (options === undefined || !error.errors?.length) throw error;
    const [{ text, location }] = error.errors;
    throw invalid(`--options: ${text}${location ? ` (${location.file}:${location.line})` : ""}`);
  });
  return new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
}

/** Writes the module languages.ts, and a module for each table. */
function languages(folder: string, tables: Map<string, Table>): Plugin {
  const loaders = [...tables.keys()].map((tag) => `"${tag}": () => import("text:${tag}")`);
  return {
    name: "languages",
    setup({ onResolve, onLoad }) {
      onLoad({ filter: /languages\.ts$/ }, ({ path }) =>
        path === join(folder, "languages.ts") ? { contents: `export default { ${loaders.join(", ")} };` } : undefined,
      );
      onResolve({ filter: /^text:/ }, ({ path }) => ({ path: path.slice("text:".length), namespace: "text" }));
      onLoad({ filter: /./, namespace: "text" }, ({ path }) => ({
        contents: `export default ${JSON.stringify(tables.get(path))};`,
      }));
    },
  };
}

function makersOptions(folder: string, path: string): Plugin {
  closeSync(openRegularFile(path).fd);
  return {
    name: "options",
    setup: ({ onResolve }) =>
      onResolve({ filter: /^\.\/options\.js$/ }, ({ resolveDir }) =>
        resolveDir === folder ? { path: resolve(path) } : undefined,
      ),
  };
}
