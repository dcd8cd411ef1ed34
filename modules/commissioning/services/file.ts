// A file crosses as open, any number of writes, and close with its SHA-256. Neither side holds more than one piece.
import type { RunningHash } from "../../driver/contract.js";
import { decodeText, encodeText } from "../../support/bytes.js";
import { invalid, PakeError } from "../../support/error.js";
import { decodeTlv } from "../../wire/tlv.js";
import type { Service } from "../service.js";

export const enum FileEndpoint {
  Open = "pake.file.open",
  Write = "pake.file.write",
  Close = "pake.file.close",
}
export const MAX_FILE_NAME_SIZE = 255;

/** Takes one file. Exactly one of `finish` and `abort` ends it, but for an `abort` after a `finish` that threw. */
export interface FileSink {
  write(bytes: Uint8Array): void;
  /** The whole file has come, and its digest is right. */
  finish(): void;
  /** What was written is not to be used. */
  abort(): void;
}

/** The last part of a path. It names a file in a directory, and nothing else. */
export function baseName(path: string): string {
  const name = path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
  if (name === "" || name === "." || name === "..") throw invalid("the file's name names no file");
  // A loop over the characters would take XS longer than a slice may.
  const escaped = encodeURIComponent(decodeText(encodeText(name)));
  for (const control of ["%0", "%1", "%7F", "%C2%8", "%C2%9"])
    if (escaped.includes(control)) throw invalid("the file's name holds a control character");
  return name;
}

/** `open` gets a base name. It can throw a PakeError to refuse the file. */
export function receiveFiles(open: (name: string, size: number) => FileSink): Service {
  const service: Service = ({ crypto }) => {
    let file: { sink: FileSink; hash: RunningHash; missing: number } | undefined;

    function abort(): void {
      const aborted = file;
      file = undefined;
      aborted?.hash.cancel();
      aborted?.sink.abort();
    }

    function opened(): NonNullable<typeof file> {
      if (!file) throw new PakeError("BAD_STATE", "no file is open");
      return file;
    }

    return {
      close: abort,
      endpoints: {
        [FileEndpoint.Open](request) {
          abort();
          const fields = decodeTlv(request);
          const size = fields.number(2);
          const sink = open(baseName(decodeText(fields.bytes(1, 1, MAX_FILE_NAME_SIZE))), size);
          file = { sink, hash: crypto.use("sha256").start(), missing: size };
        },
        [FileEndpoint.Write](bytes) {
          const current = opened();
          try {
            if ((current.missing -= bytes.length) < 0) throw invalid("the file is longer than announced");
            current.hash.update(bytes);
            current.sink.write(bytes);
          } catch (error) {
            abort();
            throw error;
          }
        },
        [FileEndpoint.Close](expected) {
          const { sink, hash, missing } = opened();
          try {
            if (missing) throw invalid("the file is shorter than announced");
            const digest = new Uint8Array(32);
            hash.finish(digest);
            if (!crypto.memory.equal(digest, expected))
              throw new PakeError("DATA_CORRUPT", "the file's digest does not match");
            sink.finish();
            file = undefined;
          } finally {
            abort();
          }
        },
      },
    };
  };
  service.isLazy = true;
  return service;
}
