// The one open session, whatever its protocol: whose it is, what it can call, and how long it may be idle.
import { closed } from "../../support/error.js";
import { type Clock, Timer } from "../../support/timer.js";
import type { Caller, Reply } from "../endpoint.js";
import type { Peer } from "./peer.js";

const IDLE_LIMIT = 300_000;

export interface SessionEndpoints {
  /** Runs code of the app's, as the other two do. */
  open(): void;
  call(name: string, data: Uint8Array): Reply | Promise<Reply>;
  close(): void;
}

export class ActiveSession {
  readonly idleTimer: Timer;

  constructor(
    readonly peer: Peer,
    readonly caller: Caller,
    readonly endpoints: SessionEndpoints,
    private readonly invitedBy: number | undefined,
    private readonly clock: Clock,
    private readonly gate: { end(peer: Peer, error: unknown): void },
  ) {
    this.idleTimer = new Timer(clock, this.endIfIdle, this);
    this.idleTimer.start(IDLE_LIMIT);
  }

  /** The id of the owner by whose right it is open: its own, or until it has one that of the owner who invited it. */
  get grantor(): number | undefined {
    return this.caller.owner?.id ?? this.invitedBy;
  }

  private endIfIdle(): void {
    const now = this.clock.now();
    const left = (this.peer.waitingSince ?? now) + IDLE_LIMIT - now;
    if (left > 0) this.idleTimer.start(left);
    else this.gate.end(this.peer, closed(`it was idle for ${IDLE_LIMIT / 1000} seconds`));
  }
}
