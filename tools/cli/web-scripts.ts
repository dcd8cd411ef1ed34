// Bundles the page's scripts.
import { closeSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { build, type BuildFailure, type Plugin } from "esbuild";
import { invalid } from "../../modules/support/error.js";
import { openRegularFile } from "../io/files.js";

export interface ScriptFlags {
  device?: string;
  espressif?: boolean;
  options?: string;
}

/** By their files' names. */
export async function pageScripts(folder: string, flags: ScriptFlags): Promise<Map<string, Uint8Array>> {
  const { options } = flags;
  const { outputFiles } = await build({
    entryPoints: { page: join(folder, "main.ts") },
    define: { SIMULATED: String(!!flags.device), ESPRESSIF: String(!!flags.espressif) },
    plugins: options === undefined ? [] : [makersOptions(folder, options)],
    tsconfigRaw: {},
    bundle: true,
    minify: true,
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
