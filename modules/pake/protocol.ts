// What the operation and a protocol know of each other.
import type { Group } from "../driver/contract.js";
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import type { Slot } from "../keys/store.js";
import { packWithLengths } from "../support/bytes.js";
import { invalid, PakeError } from "../support/error.js";
import type { Script } from "../support/task.js";

/** PSA's, one for SRP and two for CPace. */
export const PakeStep = Object.freeze({
  KEY_SHARE: 1,
  ZK_PUBLIC: 2,
  ZK_PROOF: 3,
  CONFIRM: 4,
  SALT: 13,
  SESSION_ID: 14,
  ASSOCIATED_DATA: 15,
});
export const PakeRole = Object.freeze({ NONE: 0, FIRST: 1, SECOND: 2, CLIENT: 0x11, SERVER: 0x12 });

export interface Settings {
  role?: number;
  user?: Uint8Array;
  peer?: Uint8Array;
  context?: Uint8Array;
  sessionId?: Uint8Array;
  associatedData?: Uint8Array;
}

/** A protocol with its primitive and hash. Firmware holds only the suites that it imports. */
export interface CipherSuite {
  readonly algorithm: number;
  /** PSA's number for the curve. */
  readonly primitive: number;
  /** Whether the shared key is given only after the peer has proved that it has it too. */
  readonly confirmed: boolean;
  /** The most bytes that a step's input or output has; 0 for a step that the protocol lacks. */
  stepSize(step: number): number;
  /** @internal The settings that the protocol has. Those that are true, it reads only after its first input or output. */
  readonly settings: { readonly [Name in keyof Settings]: boolean };
  /** @internal Throws unless the key, and the role if it is set, are ones that the suite works with. */
  accept(party: Party): void;
  /** @internal */
  run(party: Party): PakeScript;
}

/**
 * Yields `input(step)` to get the peer's bytes, `offer(party, step, bytes)` to give its own, or several of them
 * or-ed together to let the caller choose. An output is answered with undefined.
 */
export type PakeScript<Result = void> = Script<Result, Uint8Array>;

export function input(step: number): number {
  return 1 << (step - 1);
}

export function output(step: number): number {
  return 0x8000 << (step - 1);
}

export function offer(party: Party, step: number, bytes: Uint8Array): number {
  party.offered = bytes;
  return output(step);
}

/** One side of an exchange. */
export interface Party extends Settings {
  readonly crypto: Dispatcher;
  /** Wiped when the operation ends. */
  readonly secrets: Secrets;
  readonly slot: Slot;
  /** A copy of the key's material, which outlives the key. */
  readonly key: Uint8Array;
  /** What the next output returns. */
  offered?: Uint8Array;
  /** The step of the last input or output. */
  step?: number;
  /** The shared secret, as soon as it is known. It is confirmed when the script has ended. */
  shared?: Uint8Array;
  /** Whether the secret is not uniform, and so is fit only to derive from. */
  biased?: boolean;
}

export function primitiveOf(family: number, bits: number): number {
  return (1 << 24) | (family << 16) | bits;
}

/** Eight spare bytes leave the reduction a bias of 2^-64. */
export function randomScalar({ crypto, secrets }: Party, group: Group, size: number): Uint8Array {
  const wide = crypto.random(secrets.allocate(size + 8));
  return wide.subarray(0, group.reduce(wide, wide));
}

export function confirm(crypto: Dispatcher, expected: Uint8Array, received: Uint8Array): void {
  if (received.length !== expected.length) throw invalid(`a confirmation must be ${expected.length} bytes`);
  if (!crypto.memory.equal(expected, received))
    throw new PakeError("INVALID_SIGNATURE", "the peer's confirmation is wrong: the passwords differ");
}

/** Each item after its length, as 8 little-endian bytes. */
export function transcriptOf(secrets: Secrets, items: readonly Uint8Array[]): Uint8Array {
  const transcript = secrets.allocate(packWithLengths(items));
  packWithLengths(items, transcript);
  return transcript;
}
