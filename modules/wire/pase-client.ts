// The commissioner's half of the two messages that open a handshake.
import { EMPTY } from "../support/bytes.js";
import type { Timing } from "./channel.js";
import { RANDOM_SIZE, type Stretching, stretchingIn, timingIn } from "./pase.js";
import { decodeTlv, encodeTlv } from "./tlv.js";

export interface ParameterResponse extends Stretching {
  readonly initiatorRandom: Uint8Array;
  readonly sessionId: number;
  readonly timing: Timing;
}

export function encodeRequest(
  initiatorRandom: Uint8Array,
  sessionId: number,
  suite?: string,
  owner = 0,
  answer?: Uint8Array,
): Uint8Array {
  return encodeTlv([initiatorRandom, sessionId, owner, owner !== 0, undefined, suite, answer]);
}

/** The response to an owner has no stretching. */
export function decodeResponse(payload: Uint8Array, stretched = true): ParameterResponse {
  const fields = decodeTlv(payload);
  fields.bytes(2, RANDOM_SIZE, RANDOM_SIZE);
  return {
    initiatorRandom: fields.bytes(1, RANDOM_SIZE, RANDOM_SIZE),
    sessionId: fields.number(3, 1, 0xffff),
    ...(stretched ? stretchingIn(fields.structure(4)) : { iterations: 0, salt: EMPTY }),
    timing: timingIn(fields),
  };
}
