import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { atPath, temporaryFolderName, unusableFile } from "../io/files.js";
import { undoIfStopped } from "./stopping.js";

/** The package's own folder. */
export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

function cacheRoot(): string {
  const { XS_PAKE_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(XS_PAKE_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "xs-pake"));
}

/** The files of the package's folders that have this ending. */
export function filesIn(folders: string[], ending: string): string[] {
  return folders.flatMap((folder) =>
    readdirSync(resolve(ROOT, folder))
      .filter((name) => name.endsWith(ending))
      .sort()
      .map((name) => resolve(ROOT, folder, name)),
  );
}

export function contentsOf(files: string[]): string[] {
  return files.map((file) => readFileSync(file, "latin1"));
}

/** A compiler or npm that runs out of space says so only in its output. */
function isDiskFull(error: unknown): boolean {
  return /ENOSPC|No space left on device/i.test(String(error));
}

/** A compiler that has just been stopped may still add a file. */
function remove(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

/** A folder made once for these inputs. It appears whole or not at all, also when two processes race for it. */
export async function cached(name: string, inputs: unknown, make: (folder: string) => Promise<void>): Promise<string> {
  const key = createHash("sha256")
    .update(JSON.stringify([process.platform, process.arch, inputs]))
    .digest("hex");
  const folder = join(cacheRoot(), `${name}-${key.slice(0, 16)}`);
  if (existsSync(folder)) return folder;
  const cache = `the build cache ${process.env.XS_PAKE_CACHE || cacheRoot()}, which XS_PAKE_CACHE moves`;
  const partial = atPath(cache, () => {
    mkdirSync(cacheRoot(), { recursive: true });
    return mkdtempSync(`${folder}.partial-`);
  });
  try {
    await undoIfStopped(
      () => remove(partial),
      () => make(partial),
    );
    renameSync(partial, folder);
  } catch (error) {
    if (!existsSync(folder))
      throw isDiskFull(error) ? unusableFile(cache, { code: "ENOSPC", syscall: "write" }) : error;
  } finally {
    remove(partial);
  }
  return folder;
}

export async function withTemporaryFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = atPath(temporaryFolderName(), () => mkdtempSync(join(tmpdir(), "xs-pake-")));
  try {
    return await use(folder);
  } finally {
    remove(folder);
  }
}
