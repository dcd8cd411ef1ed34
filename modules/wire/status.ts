// The secure channel protocol's status report.
import { viewOf } from "../support/bytes.js";
import { malformed } from "./tlv.js";

export const SECURE_CHANNEL = 0;

export const enum Opcode {
  Acknowledgement = 0x10,
  ParameterRequest = 0x20,
  ParameterResponse = 0x21,
  Pake1 = 0x22,
  Pake2 = 0x23,
  Pake3 = 0x24,
  StatusReport = 0x40,
}

export const enum General {
  Success = 0,
  Failure = 1,
  BadPrecondition = 2,
  Unsupported = 5,
  Busy = 8,
  PermissionDenied = 15,
}

export const enum Detail {
  Established = 0,
  InvalidParameter = 2,
  CloseSession = 3,
  Busy = 4,
}

export interface Status {
  readonly general: General;
  readonly detail: Detail;
  /** With Busy: how many milliseconds to wait. */
  readonly wait?: number;
}

export function encodeStatus(general: General, detail: Detail, wait?: number): Uint8Array {
  const bytes = new Uint8Array(wait === undefined ? 8 : 10);
  bytes[0] = general;
  bytes[6] = detail;
  if (wait !== undefined) viewOf(bytes).setUint16(8, wait, true);
  return bytes;
}

export function decodeStatus(bytes: Uint8Array): Status {
  if (bytes.length < 8) throw malformed("the status report is cut short");
  const view = viewOf(bytes);
  return {
    general: view.getUint16(0, true),
    detail: view.getUint16(6, true),
    wait: bytes.length >= 10 ? view.getUint16(8, true) : undefined,
  };
}
