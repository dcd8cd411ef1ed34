/** PSA Crypto's status names, without their prefix, then those of commissioning. */
export type ErrorCode =
  | "ALREADY_EXISTS"
  | "BAD_STATE"
  | "BUFFER_TOO_SMALL"
  | "DATA_CORRUPT"
  | "DATA_INVALID"
  | "DOES_NOT_EXIST"
  | "HARDWARE_FAILURE"
  | "INSUFFICIENT_ENTROPY"
  | "INSUFFICIENT_MEMORY"
  | "INSUFFICIENT_STORAGE"
  | "INVALID_ARGUMENT"
  | "INVALID_HANDLE"
  | "INVALID_SIGNATURE"
  | "NOT_PERMITTED"
  | "NOT_SUPPORTED"
  | "STORAGE_FAILURE"
  | "BUSY"
  | "CLOSED"
  | "LOCKED"
  | "NO_ANSWER"
  | "PROTOCOL_ERROR"
  | "REFUSED"
  | "ROLLED_BACK"
  | "UNKNOWN_OWNER"
  | "WINDOW_CLOSED"
  | "WRONG_CODE";

/** Programs rely on `code`. The message is for people, and never holds a secret. */
export class PakeError extends Error {
  override readonly name = "PakeError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** With REFUSED by an endpoint: the code that it threw. */
    readonly remoteCode?: string,
  ) {
    super(message);
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is PakeError {
  return error instanceof PakeError && error.code === code;
}

export function invalid(message: string): PakeError {
  return new PakeError("INVALID_ARGUMENT", message);
}

export function badState(message: string): PakeError {
  return new PakeError("BAD_STATE", message);
}

export function closed(reason: string): PakeError {
  return new PakeError("CLOSED", reason);
}

export function checkRange(what: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max)
    throw invalid(`${what} must be a whole number from ${min} to ${max}`);
}

export function checkBytes(what: string, bytes: Uint8Array, min: number, max: number): void {
  if (!(bytes instanceof Uint8Array)) throw invalid(`${what} must be a Uint8Array`);
  if (bytes.length >= min && bytes.length <= max) return;
  const range = min === max ? min : min ? `${min} to ${max}` : `at most ${max}`;
  throw invalid(`${what} must be ${range} bytes, not ${bytes.length}`);
}
