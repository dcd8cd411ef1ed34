import { join } from "node:path";
import { cached, contentsOf, filesIn, ROOT } from "./cache.js";
import { run, STRICT } from "./compiler.js";
import { canBuildSimulator, desktopToolchain } from "./simulator.js";

/** Gives the path of native/factory's program, or undefined without a C compiler. */
export async function buildStretcher(): Promise<string | undefined> {
  if (!canBuildSimulator()) return undefined;
  const sources = [...filesIn(["native/factory"], ".c"), join(ROOT, "native/kernels/xsp_secret.c")];
  const included = filesIn(["native/include", "native/kernels"], "");
  const folder = await cached("stretch", contentsOf([...sources, ...included]), async (into) => {
    const flags = [...STRICT, "-O2", "-I", join(ROOT, "native/include")];
    await run(desktopToolchain().compiler, [...flags, ...sources, "-o", join(into, "xs-pake-stretch")]);
  });
  return join(folder, "xs-pake-stretch");
}
