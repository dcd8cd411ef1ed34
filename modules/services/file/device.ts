// The device's side of the file service.
import type { Reply } from "../../device/endpoint.js";
import { builtIn, type Service } from "../../device/service.js";
import type { RunningHash } from "../../driver/contract.js";
import { decodeText } from "../../support/bytes.js";
import { invalid, PakeError } from "../../support/error.js";
import { decodeTlv } from "../../wire/tlv.js";
import { receiveBytes, type Transfer } from "../transfer/device.js";
import { baseName, FileEndpoint, MAX_FILE_NAME_SIZE } from "./messages.js";

/**
 * Takes one file. Exactly one of `finish` and `abort` ends it, but for an `abort` after a `finish` that failed. Each
 * method may return a promise, and the next is called only when that has settled.
 */
export interface FileSink {
  write(bytes: Uint8Array): void;
  /** The whole file has come, and its digest is right. */
  finish(): void;
  /** What was written is not to be used. */
  abort(): void;
}

type OpenSink = (name: string, size: number) => FileSink | Promise<FileSink>;
type Step = () => unknown;
type FileStep = (file: OpenFile, hash: RunningHash, data: Uint8Array) => unknown;

interface OpenFile {
  readonly sink: FileSink;
  hash?: RunningHash;
  missing: number;
}

/** `open` gets a base name. It can throw a PakeError to refuse the file. */
export function receiveFiles(open: OpenSink): Service {
  /** The last step that had to wait for a sink. It outlasts its session, as the next one may name the same file. */
  let pending: Promise<void> | undefined;

  let isInStep = false;

  /** Runs the step after those before it. While no sink waits, that is at once. */
  function inOrder(step: Step): Promise<void> | void {
    // A sink can end the session from inside its own call.
    if (isInStep) return Promise.resolve().then(() => inOrder(step));
    let result: unknown;
    isInStep = true;
    try {
      result = pending ? pending.then(step, step) : step();
    } finally {
      isInStep = false;
    }
    if (!(result instanceof Promise)) return;
    // Promises fill a small heap, so the caller's is also the one that the next step waits for.
    const settled: Promise<void> = result.then(
      () => {
        if (pending === settled) pending = undefined;
      },
      (error) => {
        if (pending === settled) pending = undefined;
        throw error;
      },
    );
    return (pending = settled);
  }

  return builtIn(({ crypto }, caller, device) => {
    let file: OpenFile | undefined;
    let transfer: Transfer | undefined;
    let isClosed = false;

    function abort(): unknown {
      const aborted = file;
      file = undefined;
      aborted?.hash?.cancel();
      return aborted?.sink.abort();
    }

    function endTransfer(): void {
      transfer?.close();
      transfer = undefined;
    }

    function abortWith(error: unknown): unknown {
      return after(abort(), () => {
        throw error;
      });
    }

    /** A step on the open file, whose failure ends that file. */
    function onFile(step: FileStep, data: Uint8Array): Promise<void> | void {
      return inOrder(() => {
        if (!file) throw new PakeError("BAD_STATE", "no file is open");
        try {
          const result = step(file, (file.hash ??= crypto.use("sha256").start()), data);
          return result instanceof Promise ? result.catch(abortWith) : undefined;
        } catch (error) {
          return abortWith(error);
        }
      });
    }

    function begin(request: Uint8Array): unknown {
      if (isClosed) throw new PakeError("CLOSED", "the session has ended");
      const fields = decodeTlv(request);
      const size = fields.number(2);
      const wantsTransfer = fields.has(3);
      return after(open(baseName(decodeText(fields.bytes(1, 1, MAX_FILE_NAME_SIZE))), size), (sink) => {
        file = { sink, missing: size };
        // An app that wraps the service passes no device on, and its files come as requests.
        if (wantsTransfer && device) transfer = receiveBytes(device, caller, FileEndpoint.Write);
      });
    }

    return {
      close() {
        isClosed = true;
        return inOrder(abort);
      },
      endpoints: {
        [FileEndpoint.Open]: (request) => {
          endTransfer();
          const opened = inOrder(() => after(abort(), () => begin(request)));
          return after(opened, () => transfer?.terms) as Reply | Promise<Reply>;
        },
        [FileEndpoint.Write]: (bytes) => onFile(write, bytes),
        [FileEndpoint.Close]: (expected) => {
          endTransfer();
          return onFile(({ sink, missing }, hash) => {
            if (missing) throw invalid("the file is shorter than announced");
            const digest = new Uint8Array(32);
            hash.finish(digest);
            if (!crypto.memory.equal(digest, expected))
              throw new PakeError("DATA_CORRUPT", "the file's digest does not match");
            return after(sink.finish(), () => (file = undefined));
          }, expected);
        },
      },
    };
  });
}

function write(file: OpenFile, hash: RunningHash, bytes: Uint8Array): unknown {
  if ((file.missing -= bytes.length) < 0) throw invalid("the file is longer than announced");
  hash.update(bytes);
  return file.sink.write(bytes);
}

/** As `await`, but a value that is no promise costs no promise and no turn. */
function after<Value>(value: Value | Promise<Value>, next: (value: Value) => unknown): unknown {
  return value instanceof Promise ? value.then(next) : next(value);
}
