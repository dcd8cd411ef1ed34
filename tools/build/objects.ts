// Our C, compiled a file at a time into the cache, so that a build compiles only what has changed.
import { availableParallelism } from "node:os";
import { cached, contentsOf, filesIn, ROOT } from "./cache.js";
import { objectFor, run, type Toolchain, versionOf } from "./compiler.js";

/** Gives an object for each source. `headerFolders` are whole paths, and hold every header of ours that is included. */
export async function cachedObjects(
  toolchain: Toolchain,
  flags: readonly string[],
  headerFolders: string[],
  sources: string[],
): Promise<string[]> {
  const all = [...toolchain.flags, ...flags, ...headerFolders.flatMap((folder) => ["-I", folder])];
  const shared = [
    versionOf(toolchain.compiler),
    all.map((flag) => flag.replace(ROOT, "")),
    contentsOf(filesIn(headerFolders, ".h")),
  ];
  const objects: string[] = [];
  let next = 0;
  async function work(): Promise<void> {
    while (next < sources.length) {
      const index = next++;
      const source = sources[index];
      const inputs = [shared, objectFor(source, ""), contentsOf([source])];
      const folder = await cached(`object-${toolchain.name}`, inputs, async (into) => {
        await run(toolchain.compiler, [...all, "-c", source, "-o", objectFor(source, into)]);
      });
      objects[index] = objectFor(source, folder);
    }
  }
  try {
    await Promise.all(Array.from({ length: availableParallelism() }, work));
  } finally {
    next = sources.length;
  }
  return objects;
}
