// The files that a user names.
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, resolve, sep } from "node:path";
import { invalid, PakeError } from "../../modules/support/error.js";

const BAD_PATHS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied: change its permissions or its folder's, or choose another place",
  EPERM: "permission denied: change its permissions or its folder's, or choose another place",
  EROFS: "its disk is read-only: choose another place",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is no folder",
  EEXIST: "a file is in the way",
  ELOOP: "its symbolic links lead in a circle",
  ENAMETOOLONG: "the name is too long",
};

const BAD_DISKS: Record<string, string> = {
  ENOSPC: "the disk is full: free some space, or choose another place",
  EDQUOT: "your disk quota is used up: free some space, or choose another place",
  EFBIG: "the file would be larger than this system allows: raise that limit, or choose another place",
  EIO: "the disk has failed, or was unplugged: check it, or choose another place",
};

const NO_FILE_NAME = /[/\\:*?"<>|\p{Cc}\p{Cf}]|^\.|\.$|^$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

/** Whether every system takes it as the name of a visible file, and not as a path or a device. */
export function isFileName(name: string): boolean {
  return !NO_FILE_NAME.test(name);
}

/** Throws the system's error if a folder could not be made, or not be written to. It makes nothing. */
export function checkWritable(path: string): void {
  let folder = resolve(path);
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  accessSync(folder + sep, constants.W_OK);
  const { bavail, blocks, ffree, files } = statfsSync(folder);
  if ((blocks && !bavail) || (files && !ffree))
    throw Object.assign(new Error("no space left"), { code: "ENOSPC", syscall: "statfs" });
}

/** Node's recursive mkdir calls most failures ENOENT. The nearest folder that exists has the real cause. */
function causeOfFailedMkdir(path: string): string {
  try {
    checkWritable(path);
    return "ENOENT";
  } catch (error) {
    return (error as NodeJS.ErrnoException).code ?? "ENOENT";
  }
}

/** Words a file system error, with the path as the user gave it. Any other error is returned as it is. */
export function unusableFile(path: string, error: unknown): unknown {
  const failure = error as NodeJS.ErrnoException;
  if (!failure.syscall || !failure.code) return error;
  const isVague = failure.syscall === "mkdir" && failure.code === "ENOENT" && failure.path;
  const code = isVague ? causeOfFailedMkdir(failure.path as string) : failure.code;
  if (code in BAD_PATHS) return invalid(`${path}: ${BAD_PATHS[code]}`);
  return code in BAD_DISKS ? new PakeError("STORAGE_FAILURE", `${path}: ${BAD_DISKS[code]}`) : error;
}

/** Runs file operations, and words their failure as `unusableFile` does. */
export function atPath<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw unusableFile(path, error);
  }
}

/** For an error about the system's folder of temporary files. */
export function temporaryFolderName(): string {
  return `the temporary folder ${tmpdir()}, which TMPDIR moves`;
}

export function openRegularFile(path: string): { fd: number; size: number } {
  try {
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const status = fstatSync(fd);
    if (!status.isFile()) throw invalid(`${path} is no regular file`);
    return { fd, size: status.size };
  } catch (error) {
    throw unusableFile(path, error);
  }
}

/** Refuses a larger file unread. */
export function readRegularFile(path: string, maxBytes: number): Buffer {
  const { fd, size } = openRegularFile(path);
  try {
    if (size > maxBytes) throw invalid(`${path} has more than ${maxBytes.toLocaleString("en")} bytes`);
    return atPath(path, () => readFileSync(fd));
  } finally {
    closeSync(fd);
  }
}

/** In one step. `confirm` runs once the bytes are on the disk. If it throws, the file stays as it was. */
export function replaceFile(path: string, bytes: Uint8Array, mode = 0o666, confirm?: () => void): void {
  const target = existsSync(path) ? realpathSync(path) : path;
  const partial = `${target}.${crypto.randomUUID().slice(0, 8)}.partial`;
  atPath(path, () => {
    try {
      writeFileSync(partial, bytes, { mode, flag: "wx", flush: true });
      confirm?.();
      renameSync(partial, target);
    } finally {
      if (existsSync(partial)) rmSync(partial);
    }
  });
}
