// Modules that few runs need, for callers that cannot await `import()`.
import { createRequire } from "node:module";

export const LATE_MODULES = {
  cpace: "../../modules/cpace.js",
  exchanger: "../../modules/exchanger.js",
  jpake: "../../modules/jpake.js",
  noble: "../../modules/noble.js",
  spake2p: "../../modules/spake2p.js",
};
const imported: Record<string, unknown> = {};

/** Node 21, and 22 before 22.12, cannot. */
const canRequireModules = !!(process.features as { require_module?: boolean }).require_module;

/** A program calls this before any `loadNow`. */
export async function prepareLoading(): Promise<void> {
  if (!canRequireModules) for (const [name, path] of Object.entries(LATE_MODULES)) imported[name] = await import(path);
}

export function loadNow<Module>(name: keyof typeof LATE_MODULES): Module {
  return (imported[name] ??= createRequire(import.meta.url)(LATE_MODULES[name])) as Module;
}
