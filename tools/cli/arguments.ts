// These throw their own errors, because commander's would repeat the value, which may be a secret.
import { constants, fstatSync, openSync } from "node:fs";
import type { Suite } from "../../modules/index.js";
import { checkRange, invalid } from "../../modules/support/error.js";
import { chooseSuite } from "../suites.js";

export function wholeNumber(flag: string, min = 0, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (!/^(\d{1,15}|0x[\da-f]{1,12})$/i.test(text.trim())) throw invalid(`${flag} must be a whole number`);
    checkRange(flag, Number(text), min, max);
    return Number(text);
  };
}

export function base64(flag: string): (text: string) => Uint8Array {
  return (text) => {
    const bare = text.replace(/\s/g, "").replace(/={1,2}$/, "");
    if (!/^[\w+/-]*$/.test(bare) || bare.length % 4 === 1) throw invalid(`${flag} must be Base64`);
    return Buffer.from(bare, "base64");
  };
}

export function suiteNamed(name: string): Suite {
  return chooseSuite(name).suite;
}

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
