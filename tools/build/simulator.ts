import { join } from "node:path";
import { cached, contentsOf, filesIn, ROOT } from "./cache.js";
import { run, STRICT, type Toolchain, versionOf } from "./compiler.js";
import { buildEngine, nativesIn, writeNativeTable } from "./engine.js";
import { cachedObjects } from "./objects.js";

const FOLDERS = [
  "native/include",
  "native/kernels",
  "native/optional",
  "native/binding",
  "hosts/simulator/xs",
  "hosts/simulator/desktop",
];
const NATIVE_MODULES = [
  "dist/modules",
  "dist/modules/native",
  "dist/modules/driver",
  "dist/modules/support",
  "dist/hosts/simulator/xs",
];
const ACCELERATORS = { psa: ["xsp_psa.c"], cc310: ["xsp_cc310.c"], esp: ["xsp_esp_ecc.c", "xsp_esp_random.c"] };

export interface SimulatorOptions {
  accelerators?: (keyof typeof ACCELERATORS)[];
  /** More C, and folders with more headers. */
  sources?: string[];
  includes?: string[];
  /** The functions in `sources` that JavaScript calls. */
  natives?: string[];
  /** For our C and the link. */
  flags?: string[];
  /** For the link alone. */
  libraries?: string[];
}

export function desktopToolchain(): Toolchain {
  return { name: "desktop", compiler: process.env.CC || "cc", flags: ["-fPIE"], engineOptimization: "-O2" };
}

export function canBuildSimulator(): boolean {
  return process.platform !== "win32" && versionOf(desktopToolchain().compiler) !== undefined;
}

/** Gives the path of the desktop simulator. */
export async function buildSimulator(options: SimulatorOptions = {}): Promise<string> {
  const { accelerators = [], flags = [], libraries = [] } = options;
  const toolchain = desktopToolchain();
  const engine = await buildEngine(toolchain);
  const folders = [
    ...FOLDERS.map((folder) => join(ROOT, folder)),
    join(ROOT, "native/accelerators"),
    ...(options.includes ?? []),
  ];
  const backEnds = accelerators.flatMap((name) => [
    join(ROOT, `native/binding/accelerators/xsp_binding_${name}.c`),
    ...ACCELERATORS[name].map((file) => join(ROOT, "native/accelerators", file)),
  ]);
  const sources = [...filesIn(FOLDERS, ".c"), ...backEnds, ...(options.sources ?? [])];
  const absent = Object.keys(ACCELERATORS).filter((name) => !(accelerators as string[]).includes(name));
  const natives = nativesIn(filesIn(NATIVE_MODULES, ".js")).filter(
    (name) => !absent.some((each) => name.startsWith(`xsp_xs_${each}_`)),
  );
  natives.push(...(options.natives ?? []));
  const ours = [...STRICT, "-O2", "-g", ...flags];
  const inputs = [natives, engine.objects, ours, libraries, contentsOf([...sources, ...filesIn(folders, ".h")])];
  const folder = await cached("simulator", inputs, async (into) => {
    const all = [...sources, writeNativeTable(into, natives)];
    const objects = await cachedObjects(toolchain, [...ours, ...engine.flags], folders, all);
    await run(toolchain.compiler, [
      ...objects,
      ...engine.objects,
      ...flags,
      ...libraries,
      "-lm",
      "-o",
      join(into, "xs-pake-simulator"),
    ]);
  });
  return join(folder, "xs-pake-simulator");
}

export function buildPsaSimulator(): Promise<string> {
  return buildSimulator({ accelerators: ["psa"], libraries: ["-lmbedcrypto"] }).catch((cause: Error) => {
    throw /psa\/crypto\.h|mbedcrypto/.test(cause.message)
      ? new Error("the psa driver needs Mbed TLS: apt-get install libmbedtls-dev", { cause })
      : cause;
  });
}
