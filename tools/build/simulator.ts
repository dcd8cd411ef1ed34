import { join } from "node:path";
import { cached, contentsOf, filesIn, ROOT } from "./cache.js";
import { compileAll, run, STRICT, type Toolchain, versionOf } from "./compiler.js";
import { buildEngine, nativesIn, writeNativeTable } from "./engine.js";

const FOLDERS = ["native/include", "native/kernels", "native/suites", "native/binding", "hosts/xs", "hosts/desktop"];

const NATIVE_MODULES = ["dist/modules", "dist/modules/native", "dist/modules/driver/native", "dist/hosts/xs"];

export function desktopToolchain(): Toolchain {
  return { name: "desktop", compiler: process.env.CC || "cc", flags: ["-fPIE"], engineOptimization: "-O2" };
}

export function canBuildSimulator(): boolean {
  return process.platform !== "win32" && versionOf(desktopToolchain().compiler) !== undefined;
}

/** Gives the path of the desktop simulator. `extraFlags` are for our C and the link. */
export async function buildSimulator(extraFlags: string[] = []): Promise<string> {
  const toolchain = desktopToolchain();
  const engine = await buildEngine(toolchain);
  const sources = filesIn(FOLDERS, ".c");
  const flags = [...STRICT, "-O2", "-g", ...extraFlags];
  const natives = nativesIn(filesIn(NATIVE_MODULES, ".js"));
  const inputs = [natives, engine.objects, flags, contentsOf([...sources, ...filesIn(FOLDERS, ".h")])];
  const folder = await cached("simulator", inputs, async (into) => {
    const includes = FOLDERS.flatMap((each) => ["-I", join(ROOT, each)]);
    const all = [...sources, writeNativeTable(into, natives)];
    const objects = await compileAll(toolchain, [...flags, ...engine.flags, ...includes], all, into);
    await run(toolchain.compiler, [
      ...objects,
      ...engine.objects,
      ...extraFlags,
      "-lm",
      "-o",
      join(into, "xs-pake-simulator"),
    ]);
  });
  return join(folder, "xs-pake-simulator");
}
