// The secure channel protocol's status report.
import { EMPTY, pack, readUint } from "../support/bytes.js";
import { malformed } from "./tlv.js";

export const SECURE_CHANNEL = 0;

export const enum Opcode {
  Acknowledgement = 0x10,
  ParameterRequest = 0x20,
  ParameterResponse = 0x21,
  Pake1 = 0x22,
  Pake2 = 0x23,
  Pake3 = 0x24,
  /** These two are in the vendor's handshake only. */
  Pake4 = 0x25,
  Pake5 = 0x26,
  StatusReport = 0x40,
}

export const enum General {
  Success = 0,
  Failure = 1,
  BadPrecondition = 2,
  Unsupported = 5,
  Busy = 8,
  NotFound = 13,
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
  /** With Busy, 16 bits of milliseconds to wait, and for an owner a challenge. With Unsupported, the name of the device's suite. */
  readonly data: Uint8Array;
}

export function encodeStatus(general: General, detail: Detail, data = EMPTY): Uint8Array {
  return pack(2, general, 4, SECURE_CHANNEL, 2, detail, data);
}

export function decodeStatus(bytes: Uint8Array): Status {
  if (bytes.length < 8) throw malformed("the status report is cut short");
  return { general: readUint(bytes, 0, 2), detail: readUint(bytes, 6, 2), data: bytes.subarray(8) };
}
