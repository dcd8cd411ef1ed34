// What the operation and a protocol know of each other.
import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import type { KeyInfo } from "../keys/attributes.js";
import type { Slot } from "../keys/store.js";
import type { Script } from "../support/task.js";

export const PakeStep = Object.freeze({ KEY_SHARE: 1, CONFIRM: 4 });
export const PakeRole = Object.freeze({ CLIENT: 0x11, SERVER: 0x12 });

/** A protocol with its primitive and hash. Firmware holds only the suites that it imports. */
export interface CipherSuite {
  readonly algorithm: number;
  /** @internal Throws unless the key is one that the suite works with. */
  checkKey(key: KeyInfo): void;
  /** @internal Throws unless the key can play the role. */
  checkRole(key: KeyInfo, role: number): void;
  /** @internal Returns the shared secret. */
  run(party: Party): PakeScript;
}

/** Yields `input(step)` to get the peer's bytes, and `offer(party, step, bytes)` to give its own. */
export type PakeScript = Script<Uint8Array, Uint8Array>;

export function input(step: number): number {
  return 1 << step;
}

export function output(step: number): number {
  return 0x100 << step;
}

/** One side of an exchange. User, peer and context can still change until its first input or output. */
export interface Party {
  readonly crypto: Dispatcher;
  /** Wiped when the operation ends. */
  readonly secrets: Secrets;
  readonly slot: Slot;
  /** A copy of the key's material, which outlives the key. */
  readonly key: Uint8Array;
  role?: number;
  user?: Uint8Array;
  peer?: Uint8Array;
  context?: Uint8Array;
  /** What the next output returns. */
  offered?: Uint8Array;
}

export function offer(party: Party, step: number, bytes: Uint8Array): number {
  party.offered = bytes;
  return output(step);
}
