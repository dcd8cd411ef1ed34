// A file crosses as open, any number of writes, and close with its SHA-256. Neither side holds more than one piece.
import type { RunningHash } from "../../driver/contract.js";
import { decodeText, encodeText } from "../../support/bytes.js";
import { checkBytes, checkRange, invalid, PakeError } from "../../support/error.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import type { Service } from "../service.js";
import { MAX_DATA_SIZE } from "../requests.js";
import type { Session } from "../session.js";

const OPEN = "pake.file.open";
const WRITE = "pake.file.write";
const CLOSE = "pake.file.close";
const MAX_NAME_SIZE = 255;

/** Takes one file. Exactly one of `finish` and `abort` ends it, but for an `abort` after a `finish` that threw. */
export interface FileSink {
  write(bytes: Uint8Array): void;
  /** The whole file has come, and its digest is right. */
  finish(): void;
  /** What was written is not to be used. */
  abort(): void;
}

export interface OutgoingFile {
  name: string;
  /** In bytes, below 4 GiB. */
  size: number;
  /** In pieces of any size. */
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  onProgress?(sent: number, size: number): void;
}

/** The last part of a path. It names a file in a directory, and nothing else. */
export function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
  if (name === "" || name === "." || name === "..") throw invalid("the file's name names no file");
  for (const character of name)
    if (character < " " || (character >= "\x7f" && character <= "\x9f"))
      throw invalid("the file's name holds a control character");
  return name;
}

/** `open` gets a base name. It can throw a PakeError to refuse the file. */
export function receiveFiles(open: (name: string, size: number) => FileSink): Service {
  return ({ crypto }) => {
    let file: { sink: FileSink; hash: RunningHash; missing: number } | undefined;

    function abort(): void {
      const aborted = file;
      file = undefined;
      aborted?.hash.cancel();
      aborted?.sink.abort();
    }

    function withFile(action: (current: NonNullable<typeof file>) => void): void {
      if (!file) throw new PakeError("BAD_STATE", "no file is open");
      try {
        action(file);
      } catch (error) {
        abort();
        throw error;
      }
    }

    return {
      close: abort,
      endpoints: {
        [OPEN](request) {
          abort();
          const fields = decodeTlv(request);
          const size = fields.number(2);
          const sink = open(baseName(decodeText(fields.bytes(1, 1, MAX_NAME_SIZE))), size);
          file = { sink, hash: crypto.use("sha256").start(), missing: size };
        },
        [WRITE]: (bytes) =>
          withFile((current) => {
            if ((current.missing -= bytes.length) < 0) throw invalid("the file is longer than announced");
            current.hash.update(bytes);
            current.sink.write(bytes);
          }),
        [CLOSE]: (expected) =>
          withFile(({ sink, hash, missing }) => {
            if (missing) throw invalid("the file is shorter than announced");
            const digest = new Uint8Array(32);
            hash.finish(digest);
            if (!crypto.memory.equal(digest, expected))
              throw new PakeError("DATA_CORRUPT", "the file's digest does not match");
            sink.finish();
            file = undefined;
          }),
      },
    };
  };
}

export function encodeFileHeader(path: string, size: number): Uint8Array {
  const name = baseName(path);
  checkBytes("the file's name", encodeText(name), 1, MAX_NAME_SIZE);
  checkRange("the file's size", size, 0, 0xffffffff);
  return encodeTlv([name, size]);
}

/** Resolves with the file's SHA-256, once the device has checked it. A session carries one file at a time. */
export async function sendFile(
  session: Session,
  { name, size, content, onProgress }: OutgoingFile,
): Promise<Uint8Array> {
  await session.call(OPEN, encodeFileHeader(name, size));
  const hash = session.wire.crypto.use("sha256").start();
  try {
    let sent = 0;
    for await (const piece of content) {
      for (let at = 0; at < piece.length; at += MAX_DATA_SIZE) {
        const bytes = piece.subarray(at, at + MAX_DATA_SIZE);
        hash.update(bytes);
        await session.call(WRITE, bytes);
        sent += bytes.length;
        onProgress?.(sent, size);
      }
    }
    const digest = new Uint8Array(32);
    hash.finish(digest);
    await session.call(CLOSE, digest);
    return digest;
  } finally {
    hash.cancel();
  }
}
