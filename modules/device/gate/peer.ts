import type { KeyId } from "../../keys/attributes.js";

/** A peer that is silent for this long no longer keeps others out. */
export const STALLED_AFTER = 10_000;

/** A commissioner as the gate sees it, through its handshake and then its session. Each protocol has its own kind. */
export interface Peer {
  /** As the link or the transport names it. */
  readonly address: string;
  /** Since when the next move has been the peer's. */
  readonly waitingSince: number | undefined;
  /** The owner that it claims to be. Without one, it tries a code. */
  readonly ownerId?: number;
  /** Whether it has answered the owners' challenge, and so is no stranger. */
  readonly isProven?: boolean;
  /** Whether it has not yet made the device do any arithmetic. */
  readonly isCheap?: boolean;
  /** For a protocol with verifiers of its own: the one for the same code as this, if the device has it. */
  verifierBeside?(key: KeyId): KeyId | undefined;
  /** Wipes it. The gate calls this once, whoever ended the handshake or the session. */
  end(error: unknown): void;
}
