// The files that a user names.
import { constants, fstatSync, openSync } from "node:fs";
import { invalid } from "../modules/support/error.js";

/** Words a file system error as bad input. */
export function unusableFile(path: string, error: unknown): unknown {
  const { code, syscall } = error as NodeJS.ErrnoException;
  const causes: Record<string, string> = {
    ENOENT: "no such file or folder",
    EACCES: "permission denied",
    EISDIR: "it is a folder",
    ENOTDIR: "a part of the path is no folder",
    EEXIST: "a file is in the way",
  };
  return syscall && code && causes[code] ? invalid(`${path}: ${causes[code]}`) : error;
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
