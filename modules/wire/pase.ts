// The two messages that open a handshake: Matter's PBKDFParamRequest and PBKDFParamResponse, as a device has them.
import { decodeText, EMPTY, pack } from "../support/bytes.js";
import { DEFAULT_TIMING, type Timing } from "./channel.js";
import { Control, decodeTlv, type Structure } from "./tlv.js";

export const RANDOM_SIZE = 32;
export const MIN_SALT_SIZE = 16;
export const MAX_SALT_SIZE = 32;
export const MIN_ITERATIONS = 1000;
export const MAX_ITERATIONS = 100_000;

/** How a passcode is stretched. */
export interface Stretching {
  readonly salt: Uint8Array;
  readonly iterations: number;
}

export interface ParameterRequest {
  readonly initiatorRandom: Uint8Array;
  readonly sessionId: number;
  /** 0 for a code, or else an owner's id. */
  readonly passcodeId: number;
  readonly hasStretching: boolean;
  /** In the vendor's handshake. */
  readonly suite: string | undefined;
  /** An owner's, to the challenge of a busy device. */
  readonly answer: Uint8Array | undefined;
  readonly timing: Timing;
}

/** From the fields 1 and 2. The salt is a copy. */
export function stretchingIn(fields: Structure): Stretching {
  const iterations = fields.number(1, MIN_ITERATIONS, MAX_ITERATIONS);
  return { iterations, salt: pack(fields.bytes(2, MIN_SALT_SIZE, MAX_SALT_SIZE)) };
}

export function decodeRequest(payload: Uint8Array): ParameterRequest {
  const fields = decodeTlv(payload);
  // Matter may give these two tags a meaning of its own.
  const suite = fields.value(6);
  const answer = fields.value(7);
  return {
    initiatorRandom: fields.bytes(1, RANDOM_SIZE, RANDOM_SIZE),
    sessionId: fields.number(2, 1, 0xffff),
    passcodeId: fields.number(3, 0, 0xffff),
    hasStretching: fields.boolean(4),
    suite: suite instanceof Uint8Array ? decodeText(fields.bytes(6, 0, 64)) : undefined,
    answer: answer instanceof Uint8Array ? answer : undefined,
    timing: timingIn(fields),
  };
}

export function encodeResponse(
  request: ParameterRequest,
  responderRandom: Uint8Array,
  sessionId: number,
  stretching: Stretching | undefined,
): Uint8Array {
  const isWide = stretching !== undefined && stretching.iterations > 0xffff;
  // prettier-ignore
  const parameters = stretching && !request.hasStretching ? [
    1, Control.InnerStructure, 1, 4,
    1, isWide ? Control.Uint32 : Control.Uint16, 1, 1, isWide ? 4 : 2, stretching.iterations,
    1, Control.ShortBytes, 1, 2, 1, stretching.salt.length, stretching.salt,
    1, Control.End,
  ] : EMPTY;
  // prettier-ignore
  return pack(
    1, Control.Structure,
    1, Control.ShortBytes, 1, 1, 1, RANDOM_SIZE, request.initiatorRandom,
    1, Control.ShortBytes, 1, 2, 1, RANDOM_SIZE, responderRandom,
    1, Control.Uint16, 1, 3, 2, sessionId,
    parameters,
    1, Control.End,
  );
}

/** Bounded, so that a peer can ask for neither a flood of retries nor none. */
export function timingIn(fields: Structure): Timing {
  if (!fields.has(5)) return DEFAULT_TIMING;
  const asked = fields.structure(5);
  const bounded = (tag: number, fallback: number): number =>
    asked.has(tag) ? Math.min(Math.max(asked.number(tag), 100), 20_000) : fallback;
  const { idle, active, threshold } = DEFAULT_TIMING;
  return { idle: bounded(1, idle), active: bounded(2, active), threshold: bounded(3, threshold) };
}
