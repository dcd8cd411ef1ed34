// What a session command loads, from V8's record of coverage.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import * as assert from "uvu/assert";
import { json } from "./cli.js";
import { scratch } from "./harness.js";

/** The files that have run, and the bundle's modules that have. It fails unless the bundle is our only file. */
export async function loadedBy(args, options) {
  const folder = scratch();
  await json(args, { ...options, env: { ...(options.env ?? process.env), NODE_V8_COVERAGE: folder } });
  const { result } = JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), "utf8"));
  const files = result.filter(({ url }) => url.startsWith("file:"));
  const ours = files.filter(({ url }) => /\/dist\/(modules|hosts|tools)\//.test(url));
  const names = ours.map(({ url }) => basename(url));
  assert.equal(names, ["session-command.cjs"], "the bundle was not used: run npm run build");
  // esbuild names each module's function by its path.
  const modules = ours[0].functions.filter(
    ({ functionName, ranges }) => ranges[0].count && functionName.endsWith(".js"),
  );
  return [...files.map(({ url }) => url), ...modules.map(({ functionName }) => functionName)];
}
