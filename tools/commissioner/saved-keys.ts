// The owner keys that this user has saved: a file for each name, in the format of docs/owners.md.
import { randomUUID } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { decodeOwnerKey, encodeOwnerKey, type OwnerKey } from "../../modules/commissioner/owner-key.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { atPath, checkWritable, isFileName, readRegularFile } from "../io/files.js";
import { nearest } from "../io/nearest.js";
import { decodeText } from "../io/text-file.js";

const ENDING = ".json";
const MAX_NAME_BYTES = 64;
const MAX_FILE_BYTES = 65_536;

function configurationFolder(): string {
  const { APPDATA, XDG_CONFIG_HOME } = process.env;
  if (process.platform === "win32") return APPDATA || join(homedir(), "AppData", "Roaming");
  return XDG_CONFIG_HOME || join(homedir(), process.platform === "darwin" ? "Library/Application Support" : ".config");
}

export function keyFolder(): string {
  return join(process.env.XS_PAKE_HOME || join(configurationFolder(), "xs-pake"), "keys");
}

function isName(name: string): boolean {
  return isFileName(name) && !/^[-\s]|\s$/.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

/** Refuses a name that could lead anywhere but to a file of the keys' folder. */
export function keyPath(name: string): string {
  if (!isName(name.normalize()))
    throw invalid(
      `a saved key's name is a word such as "lamp", not a path or an address: it has 1 to ${MAX_NAME_BYTES} bytes, ` +
        'none of / \\ : * ? " < > |, no dot or space at either end, and no hyphen at its start',
    );
  return join(keyFolder(), name.normalize() + ENDING);
}

/** A link whose target is away, as on a disk that is not plugged in, takes the name too. */
export function hasKey(name: string): boolean {
  const path = keyPath(name);
  return atPath(path, () => !!lstatSync(path, { throwIfNoEntry: false }));
}

export function savedNames(): string[] {
  const folder = keyFolder();
  const files = existsSync(folder) ? atPath(folder, () => readdirSync(folder)) : [];
  return files
    .flatMap((file) => (file.endsWith(ENDING) ? file.slice(0, -ENDING.length) : []))
    .filter(isName)
    .sort();
}

function checkSaved(name: string): void {
  if (hasKey(name)) return;
  const names = savedNames();
  const meant = names.find((each) => each.toLowerCase() === name.toLowerCase()) ?? nearest(name, names);
  const advice = names.length ? "xs-pake keys lists those that are" : "xs-pake commission --save NAME saves one";
  throw new PakeError(
    "DOES_NOT_EXIST",
    `no key is saved as "${name}" in ${keyFolder()}: ${meant ? `did you mean "${meant}"?` : advice}`,
  );
}

/** It never changes the file. `tell` hears if other users can read it. */
export function loadKey(name: string, tell?: (line: string) => void): OwnerKey {
  checkSaved(name);
  const path = keyPath(name);
  const bytes = readRegularFile(path, MAX_FILE_BYTES);
  if (process.getuid && statSync(path).mode & 0o044 && statSync(keyFolder()).mode & 0o011)
    tell?.(`Other users can read ${path}, and so act as this owner: run chmod 600 on it.`);
  try {
    return decodeOwnerKey(textOf(path, bytes));
  } catch (error) {
    if (!(error instanceof PakeError)) throw error;
    if (error.code === "NOT_SUPPORTED") throw new PakeError("DATA_INVALID", `${path}: ${error.message}`);
    throw new PakeError(
      error.code,
      `${path}: ${error.message}. The file is left as it is: restore it from a backup, or commission the device again under another name`,
    );
  }
}

/** A key that was copied through a Windows shell is UTF-16. No error about its encoding may quote it. */
function textOf(path: string, bytes: Buffer): string {
  try {
    return decodeText(path, bytes);
  } catch {
    return bytes.toString();
  }
}

/** Finds what would keep a key from being saved, and writes nothing. */
export function checkKeyFolder(): void {
  atPath(folderName(), () => checkWritable(keyFolder()));
}

function folderName(): string {
  return `the keys' folder ${keyFolder()}, which XS_PAKE_HOME moves`;
}

/** Makes a new name in a folder outlast a power cut, on the systems that can. */
function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  const fd = openSync(folder, "r");
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!["EINVAL", "ENOTSUP"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  } finally {
    closeSync(fd);
  }
}

/** Unlike a rename, a link cannot replace a key that another command has saved meanwhile. */
function moveWithoutReplacing(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch (error) {
    if (existsSync(to)) throw error;
    // This file system has no links.
    renameSync(from, to);
  }
}

/** The file appears whole or not at all, and only this user can read it. */
function writeWhole(path: string, text: string, move: (from: string, to: string) => void): void {
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  try {
    writeFileSync(partial, text, { mode: 0o600, flag: "wx", flush: true });
    move(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

/** When it returns, the key is on the disk. It replaces none. */
export function saveKey(name: string, key: OwnerKey): void {
  const path = keyPath(name);
  const folder = keyFolder();
  atPath(folderName(), () => mkdirSync(folder, { recursive: true, mode: 0o700 }));
  atPath(path, () => {
    writeWhole(path, encodeOwnerKey(key), moveWithoutReplacing);
    for (const each of [folder, dirname(folder)]) syncFolder(each);
  });
}

/** Changes the owner's name in the file, and none of its other fields. */
export function noteOwnerName(name: string, ownerName: string): void {
  const path = keyPath(name);
  const text = textOf(path, readRegularFile(path, MAX_FILE_BYTES));
  // Unlike the parser's own errors, this one's never quote the secret.
  decodeOwnerKey(text);
  const renamed = `${JSON.stringify({ ...JSON.parse(text.trim()), name: ownerName }, undefined, 2)}\n`;
  // A file that has grown past the limit would not be read again.
  decodeOwnerKey(renamed);
  atPath(path, () => writeWhole(realpathSync(path), renamed, renameSync));
}

export function deleteKey(name: string): void {
  checkSaved(name);
  atPath(keyPath(name), () => rmSync(keyPath(name)));
}
