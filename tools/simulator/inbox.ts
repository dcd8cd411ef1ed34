// Where a simulated device keeps what it receives. Nothing here overwrites a file.
import { createHash, type Hash, randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import { baseName } from "../../modules/services/file/messages.js";

const MAX_NAME_BYTES = 255;

export interface SavedFile {
  name: string;
  /** Without a folder, files are checked and dropped. */
  path?: string;
  size: number;
  sha256: string;
}

interface Incoming {
  name: string;
  size: number;
  hash: Hash;
  partial?: { path: string; file: number };
}

export class Inbox {
  readonly #folder: string | undefined;
  /** The number that each name got last, to spare the search from 1. */
  readonly #lastCopy = new Map<string, number>();
  #incoming: Incoming | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder;
    if (folder !== undefined) mkdirSync(folder, { recursive: true });
  }

  saveMessage(text: string): string | undefined {
    if (this.#folder === undefined) return undefined;
    const path = this.#claim(this.#folder, "message.txt");
    writeFileSync(path, text);
    return path;
  }

  open(name: string): void {
    this.abort();
    this.#incoming = { name: baseName(name), size: 0, hash: createHash("sha256") };
    if (this.#folder === undefined) return;
    const path = join(this.#folder, `.${randomUUID()}.partial`);
    this.#incoming.partial = { path, file: openSync(path, "wx") };
  }

  write(bytes: Uint8Array): void {
    const incoming = this.#current();
    if (incoming.partial) writeFileSync(incoming.partial.file, bytes);
    incoming.hash.update(bytes);
    incoming.size += bytes.length;
  }

  finish(): SavedFile {
    const { name, size, hash, partial } = this.#current();
    let path: string | undefined;
    if (partial) renameSync(partial.path, (path = this.#claim(this.#folder as string, name)));
    this.abort();
    return { name, path, size, sha256: hash.digest("hex") };
  }

  abort(): void {
    const partial = this.#incoming?.partial;
    this.#incoming = undefined;
    if (!partial) return;
    closeSync(partial.file);
    rmSync(partial.path, { force: true });
  }

  #current(): Incoming {
    if (!this.#incoming) throw new Error("no file is open");
    return this.#incoming;
  }

  /** Creates an empty file of that name, or else NAME-2.EXT, NAME-3.EXT and so on. */
  #claim(folder: string, name: string): string {
    // Windows gives these characters a meaning: a colon would name another file's stream.
    if (process.platform === "win32") name = name.replace(/[<>:"|?*]/g, "_");
    const extension = extname(name).length <= 16 ? extname(name) : "";
    for (let copy = (this.#lastCopy.get(name) ?? 0) + 1; ; copy++) {
      const ending = (copy > 1 ? `-${copy}` : "") + extension;
      const stem = Array.from(name.slice(0, name.length - extension.length));
      while (Buffer.byteLength(stem.join("") + ending) > MAX_NAME_BYTES) stem.pop();
      const path = join(folder, stem.join("") + ending);
      try {
        closeSync(openSync(path, "wx"));
        if (copy > 1) this.#lastCopy.set(name, copy);
        return path;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
      }
    }
  }
}
