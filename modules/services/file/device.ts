// The device's side of the file service.
import type { Caller, Reply } from "../../device/endpoint.js";
import { builtIn, type DeviceParts, type Service } from "../../device/service.js";
import type { RunningHash } from "../../driver/contract.js";
import type { Dispatcher } from "../../driver/dispatch.js";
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
    const files = new SessionFiles(crypto, device, caller, open, inOrder);
    return {
      close: () => files.close(),
      endpoints: {
        [FileEndpoint.Open]: (request) => files.open(request),
        [FileEndpoint.Write]: (bytes) => files.onFile(write, bytes),
        [FileEndpoint.Close]: (digest) => files.finish(digest),
      },
    };
  });
}

/** One session's. Preload keeps methods in flash, where closures would take the heap. */
class SessionFiles {
  private file: OpenFile | undefined;
  private transfer: Transfer | undefined;
  private isClosed = false;

  constructor(
    private readonly crypto: Dispatcher,
    private readonly device: DeviceParts | undefined,
    private readonly caller: Caller,
    private readonly openSink: OpenSink,
    private readonly inOrder: (step: Step) => Promise<void> | void,
  ) {}

  open(request: Uint8Array): Reply | Promise<Reply> {
    this.endTransfer();
    const opened = this.inOrder(() => after(this.abort(), () => this.begin(request)));
    return after(opened, () => this.transfer?.terms) as Reply | Promise<Reply>;
  }

  /** A step on the open file, whose failure ends that file. */
  onFile(step: FileStep, data: Uint8Array): Promise<void> | void {
    return this.inOrder(() => {
      const { file } = this;
      if (!file) throw new PakeError("BAD_STATE", "no file is open");
      try {
        const result = step(file, (file.hash ??= this.crypto.use("sha256").start()), data);
        return result instanceof Promise ? result.catch((error) => this.abortWith(error)) : undefined;
      } catch (error) {
        return this.abortWith(error);
      }
    });
  }

  finish(expected: Uint8Array): Promise<void> | void {
    this.endTransfer();
    return this.onFile(({ sink, missing }, hash) => {
      if (missing) throw invalid("the file is shorter than announced");
      const digest = new Uint8Array(32);
      hash.finish(digest);
      if (!this.crypto.memory.equal(digest, expected))
        throw new PakeError("DATA_CORRUPT", "the file's digest does not match");
      return after(sink.finish(), () => (this.file = undefined));
    }, expected);
  }

  close(): Promise<void> | void {
    this.isClosed = true;
    return this.inOrder(() => this.abort());
  }

  private begin(request: Uint8Array): unknown {
    if (this.isClosed) throw new PakeError("CLOSED", "the session has ended");
    const { openSink } = this;
    const fields = decodeTlv(request);
    const size = fields.number(2);
    const wantsTransfer = fields.has(3);
    return after(openSink(baseName(decodeText(fields.bytes(1, 1, MAX_FILE_NAME_SIZE))), size), (sink) => {
      this.file = { sink, missing: size };
      // An app that wraps the service passes no device on, and its files come as requests.
      if (wantsTransfer && this.device) this.transfer = receiveBytes(this.device, this.caller, FileEndpoint.Write);
    });
  }

  private endTransfer(): void {
    this.transfer?.close();
    this.transfer = undefined;
  }

  private abort(): unknown {
    const aborted = this.file;
    this.file = undefined;
    aborted?.hash?.cancel();
    return aborted?.sink.abort();
  }

  private abortWith(error: unknown): unknown {
    return after(this.abort(), () => {
      throw error;
    });
  }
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
