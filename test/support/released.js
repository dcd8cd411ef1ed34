// The last release, taken from git's history, for the tests of what must go on working with it.
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { scratch } from "./harness.js";

const RELEASE = "c1c5c41";
const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const roots = {};

/** For `describe`. */
export function needsRelease() {
  const { status } = spawnSync("git", ["cat-file", "-e", `${RELEASE}^{commit}`], { cwd: ROOT });
  return status === 0 ? undefined : `needs the commit ${RELEASE}: use a git clone with its whole history`;
}

/** A built checkout of it or of another release, which lasts as long as this process. Its command is `bin/xs-pake.js`. */
export function releasedRoot(commit = RELEASE) {
  if (roots[commit]) return roots[commit];
  const folder = scratch();
  const archive = execFileSync("git", ["archive", commit], { cwd: ROOT, maxBuffer: 1 << 28 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const entryPoints = readdirSync(folder)
    .filter((name) => ["modules", "hosts", "tools"].includes(name))
    .flatMap((name) => readdirSync(join(folder, name), { recursive: true }).map((path) => join(folder, name, path)))
    .filter((path) => path.endsWith(".ts") && !path.endsWith(".d.ts"));
  buildSync({ entryPoints, outbase: folder, outdir: join(folder, "dist"), format: "esm", target: "es2022" });
  return (roots[commit] = folder);
}

/** Imports one of its files, by its path from the checkout's top. */
export function released(path = "dist/modules/index.js") {
  return import(pathToFileURL(join(releasedRoot(), path)).href);
}
