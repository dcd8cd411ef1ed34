// A flash image file, as the commands open and save it.
import { closeSync, constants, openSync } from "node:fs";
import { MemoryFlash, readImage } from "../../hosts/node/flash.js";
import { nodeHost } from "../../hosts/node/host.js";
import { KeyStore } from "../../modules/keys/store.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { replaceFile, unusableFile } from "../io/files.js";
import { shellWord } from "../io/terminal.js";

export interface Image {
  flash: MemoryFlash;
  keys: KeyStore;
}

/** Runs something that reads an image, and puts the path into what it throws. */
export function inImage<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT")
      throw invalid(
        `${path}: no such file or folder\nTo make an image there, run xs-pake provision --flash ${shellWord(path)}`,
      );
    if (!(error instanceof PakeError)) throw unusableFile(path, error);
    throw new PakeError(error.code === "NOT_SUPPORTED" ? "DATA_INVALID" : error.code, `${path}: ${error.message}`);
  }
}

/** A copy in memory. The file changes only by `saveImage`. */
export function loadImage(path: string): Image {
  return inImage(path, () => {
    const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const flash = new MemoryFlash(readImage(file));
      return { flash, keys: new KeyStore(nodeHost, flash) };
    } finally {
      closeSync(file);
    }
  });
}

/**
 * Replaces the file in one step, with one that only this user can read.
 * `confirm` runs once the bytes are on the disk. If it throws, the file stays as it was.
 */
export function saveImage(path: string, flash: MemoryFlash, confirm?: () => void): void {
  replaceFile(path, flash.image, 0o600, confirm);
}
