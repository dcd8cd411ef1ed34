// The two messages that open a handshake: Matter's PBKDFParamRequest and PBKDFParamResponse.
import { decodeText } from "../support/bytes.js";
import { DEFAULT_TIMING, type Timing } from "./channel.js";
import { decodeTlv, encodeTlv, malformed, type Structure } from "./tlv.js";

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
  readonly hasStretching: boolean;
  readonly timing: Timing;
}

export interface ParameterResponse extends Stretching {
  readonly initiatorRandom: Uint8Array;
  readonly sessionId: number;
  readonly timing: Timing;
}

export function encodeRequest(initiatorRandom: Uint8Array, sessionId: number, suite?: string): Uint8Array {
  return encodeTlv([initiatorRandom, sessionId, 0, false, undefined, suite]);
}

/** The suite that a request in the vendor's handshake names, if it can be read. */
export function suiteIn(request: Uint8Array): string | undefined {
  try {
    return decodeText(decodeTlv(request).bytes(6, 1, 64));
  } catch {
    return undefined;
  }
}

export function decodeRequest(payload: Uint8Array): ParameterRequest {
  const fields = decodeTlv(payload);
  if (fields.number(3) !== 0) throw malformed("only passcode id 0 exists");
  return {
    initiatorRandom: fields.bytes(1, RANDOM_SIZE, RANDOM_SIZE),
    sessionId: fields.number(2, 1, 0xffff),
    hasStretching: fields.boolean(4),
    timing: timingIn(fields),
  };
}

export function encodeResponse(
  request: ParameterRequest,
  responderRandom: Uint8Array,
  sessionId: number,
  { iterations, salt }: Stretching,
): Uint8Array {
  return encodeTlv([
    request.initiatorRandom,
    responderRandom,
    sessionId,
    request.hasStretching ? undefined : [iterations, salt],
  ]);
}

export function decodeResponse(payload: Uint8Array): ParameterResponse {
  const fields = decodeTlv(payload);
  fields.bytes(2, RANDOM_SIZE, RANDOM_SIZE);
  const stretching = fields.structure(4);
  return {
    initiatorRandom: fields.bytes(1, RANDOM_SIZE, RANDOM_SIZE),
    sessionId: fields.number(3, 1, 0xffff),
    iterations: stretching.number(1, MIN_ITERATIONS, MAX_ITERATIONS),
    salt: stretching.bytes(2, MIN_SALT_SIZE, MAX_SALT_SIZE),
    timing: timingIn(fields),
  };
}

/** Bounded, so that a peer can ask for neither a flood of retries nor none. */
function timingIn(fields: Structure): Timing {
  if (!fields.has(5)) return DEFAULT_TIMING;
  const asked = fields.structure(5);
  const bounded = (tag: number, fallback: number): number =>
    asked.has(tag) ? Math.min(Math.max(asked.number(tag), 100), 20_000) : fallback;
  const { idle, active, threshold } = DEFAULT_TIMING;
  return { idle: bounded(1, idle), active: bounded(2, active), threshold: bounded(3, threshold) };
}
