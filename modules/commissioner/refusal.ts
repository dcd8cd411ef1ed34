import { type ErrorCode, PakeError } from "../support/error.js";
import { General, Opcode, type Status } from "../wire/status.js";

/** A status report by which the device ended a handshake. */
export class Refusal extends PakeError {
  readonly #status: Status;
  readonly #awaited: number | undefined;

  constructor(status: Status, awaited: number | undefined) {
    super(...explain(status));
    this.#status = status;
    this.#awaited = awaited;
  }

  get data(): Uint8Array {
    return this.#status.data;
  }

  /** Whether it answered the first message. */
  get atOnce(): boolean {
    return this.#awaited === Opcode.ParameterResponse;
  }
}

/** A handshake does not say whether the window is open for an invitation, so this names both causes. */
export function codeNotTaken(): PakeError {
  return new PakeError(
    "WRONG_CODE",
    "wrong code: it is not the one that the device was provisioned with, or an owner's invitation is open, and only the invitation's code works for now",
  );
}

function explain({ general, detail, data }: Status): [ErrorCode, string] {
  const seconds = Math.ceil((data[0] | (data[1] << 8)) / 1000) || 1;
  if (general === General.Unsupported) {
    const name = Array.from(data.subarray(0, 64), (byte) =>
      byte > 32 && byte < 127 ? String.fromCharCode(byte) : "?",
    ).join("");
    return ["INVALID_ARGUMENT", `the device has the suite ${name}, or another vendor id: commission it with those`];
  }
  if (general === General.Busy)
    return ["BUSY", `the device is busy with another commissioner: try again in ${seconds} s`];
  if (general === General.PermissionDenied)
    return ["LOCKED", "the device is locked after too many wrong codes: unlock it at the device"];
  if (general === General.BadPrecondition)
    return ["WINDOW_CLOSED", "the device's commissioning window is closed: open it at the device"];
  return ["REFUSED", `the device ended the handshake with status ${general}/${detail}`];
}
