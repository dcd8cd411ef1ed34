// The one gate. It decides who gets the one handshake and the one session, for every protocol by which a device can
// be reached. A second way in is therefore not a second set of guesses. The files beside it each hold one of its rules.
import type { KeyId } from "../../keys/attributes.js";
import type { KeyStore } from "../../keys/store.js";
import { HANDSHAKE_TIME_LIMIT, handshakeTooLong } from "../../session/handshake.js";
import { closed, PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { type Clock, Timer } from "../../support/timer.js";
import type { Caller, Reply } from "../endpoint.js";
import type { Events } from "../events.js";
import { ActiveSession, type SessionEndpoints } from "./active-session.js";
import { Attempt } from "./attempt.js";
import { attemptsIn, checkUnlocked, isLocked } from "./guess-limits.js";
import type { Owners } from "./owners.js";
import { type Peer, STALLED_AFTER } from "./peer.js";
import { RateLimit } from "./rate-limit.js";
import { CommissioningWindow } from "./window.js";

export class Gate {
  readonly window: CommissioningWindow;
  owners: Owners | undefined;
  /** Others only read it. */
  isClosed = false;
  #attempt: Attempt | undefined;
  #session: ActiveSession | undefined;
  private readonly handshakeTimer: Timer;
  private readonly codeLimit = new RateLimit(32);
  private readonly ownerLimit = new RateLimit(5);

  constructor(
    private readonly keys: KeyStore,
    private readonly clock: Clock,
    private readonly events: Events,
    private readonly endpointsFor: (caller: Caller) => SessionEndpoints,
  ) {
    this.handshakeTimer = new Timer(clock, () => this.end(this.handshake, handshakeTooLong()));
    this.window = new CommissioningWindow(keys, clock, events, () => {
      if (!this.handshake?.ownerId)
        this.end(this.handshake, new PakeError("WINDOW_CLOSED", "the commissioning window closed"));
    });
  }

  /** Who has the handshake. */
  get handshake(): Peer | undefined {
    return this.#attempt?.peer;
  }

  get session(): ActiveSession | undefined {
    return this.#session;
  }

  get isIdle(): boolean {
    return !this.#attempt && !this.#session;
  }

  /** The milliseconds until the peer could have its turn. */
  waitFor(peer: Peer): number {
    const now = this.clock.now();
    const { handshake } = this;
    let until = this.#session ? (this.#session.peer.waitingSince ?? now) + STALLED_AFTER : now;
    if (handshake && (handshake.isProven || !peer.isProven))
      until = Math.max(until, (handshake.waitingSince ?? now) + STALLED_AFTER);
    if (!peer.isProven) until = Math.max(until, this.rateLimitOf(peer).nextAt);
    return Math.ceil(until - now);
  }

  /** Gives the peer the one handshake, or throws why not. The app hears of it, and may have ended it by then. */
  admit(peer: Peer): Attempt {
    const { keys, handshake } = this;
    const { ownerId } = peer;
    if (this.isClosed) throw closed("the device closed");
    const key = this.verifierFor(peer);
    if (ownerId && !key) throw new PakeError("UNKNOWN_OWNER", "the device has no such owner");
    if (this.waitFor(peer) > 0) throw new PakeError("BUSY", "the device is busy");
    if (!ownerId) checkUnlocked(keys);
    if (!key) throw new PakeError("WINDOW_CLOSED", "the commissioning window is closed");
    const slot = keys.slot(key);
    if (handshake) {
      const reason = peer.isProven ? "gave way to an owner's" : "stalled, and gave way to a new one";
      this.end(handshake, new PakeError(peer.isProven ? "BUSY" : "NO_ANSWER", `the handshake ${reason}`));
      // The app has heard of that, and may have changed anything.
      return this.admit(peer);
    }
    const attempt = new Attempt(keys, peer, slot, ownerId ? undefined : this.window.invitation, this.verifierNow);
    this.#attempt = attempt;
    this.handshakeTimer.start(HANDSHAKE_TIME_LIMIT);
    this.events.changed(withOwner({ event: "handshake-started", peer: peer.address }, ownerId));
    return attempt;
  }

  /**
   * Makes a handshake that has succeeded the one session. `establish` is the protocol's part of that, and runs in the
   * slice of the last check. The app hears of the session, and may have ended it by the time that this returns.
   */
  *opening(attempt: Attempt, establish: () => void): Script<void> {
    const { owners, events } = this;
    const { peer, invitation } = attempt;
    const { address, ownerId } = peer;
    yield* attempt.succeeding();
    establish();
    // Sending can run code of the app's, which may have ended the handshake.
    if (attempt !== this.#attempt) throw closed("the handshake has ended");
    const older = this.#session;
    const caller = { peer: address, owner: ownerId ? owners?.ownerOf(ownerId) : undefined };
    const session = new ActiveSession(peer, caller, this.endpointsFor(caller), invitation?.by, this.clock, this);
    this.#attempt = undefined;
    this.#session = session;
    this.handshakeTimer.stop();
    if (ownerId) (owners as Owners).likely = ownerId;
    // Only now, so that it takes the code to end another's session.
    if (older) this.finish(older, closed("another commissioner took its place"));
    if (invitation) this.window.close();
    session.endpoints.open();
    if (this.#session === session) events.changed(withOwner({ event: "session-opened", peer: address }, ownerId));
  }

  /** Hands a request of the session's to its endpoint. */
  call(peer: Peer, name: string, data: Uint8Array): Reply | Promise<Reply> {
    const session = this.#session;
    if (peer !== session?.peer) throw closed("the session has ended");
    const { grantor } = session;
    if (grantor && !this.owners?.keyOf(grantor)) throw closed("its owner was revoked");
    const reply = session.endpoints.call(name, data);
    if (reply instanceof Promise) return reply.finally(() => this.endStaleHandshake());
    this.endStaleHandshake();
    return reply;
  }

  /** Ends a peer's handshake or session, if it has not ended. */
  end(peer: Peer | undefined, error: unknown): void {
    const { keys, events } = this;
    const session = this.#session;
    const attempt = this.#attempt;
    if (session && peer === session.peer) {
      this.#session = undefined;
      return this.finish(session, error);
    }
    if (!attempt || peer !== attempt.peer) return;
    this.#attempt = undefined;
    this.handshakeTimer.stop();
    // The lock bounds the failures that were counted.
    if (!attempt.isCounted && !peer.isCheap) this.rateLimitOf(peer).addFailure(this.clock.now());
    events.guard(() => peer.end(error));
    if (error instanceof PakeError) {
      const { code, message: reason } = error;
      const attempts = attemptsIn(keys);
      events.changed(
        withOwner({ event: "handshake-failed", peer: peer.address, code, reason, attempts }, peer.ownerId),
      );
    } else events.changed({ event: "error", error });
    if (!peer.ownerId && isLocked(keys)) events.emit({ event: "locked" });
  }

  /** Ends the handshake, the session and the invitation. */
  endAll(error: PakeError): void {
    this.end(this.handshake, error);
    this.end(this.#session?.peer, error);
    if (this.window.invitation) this.window.close();
  }

  /** Ends those of them that were that owner's, whom the flash no longer holds. */
  onRevoked(id: number): void {
    const error = closed("its owner was revoked");
    if (this.handshake?.ownerId === id) this.end(this.handshake, error);
    if (this.#session?.grantor === id) this.end(this.#session.peer, error);
    if (this.window.invitation?.by === id) this.window.close();
    this.events.changed({ event: "owner-revoked", owner: id });
  }

  clearRateLimits(): void {
    this.codeLimit.clear();
    this.ownerLimit.clear();
  }

  close(): void {
    this.isClosed = true;
    this.window.close();
    this.endAll(closed("the device closed"));
    this.events.changed();
  }

  private rateLimitOf(peer: Peer): RateLimit {
    return peer.ownerId ? this.ownerLimit : this.codeLimit;
  }

  /** The verifier that the peer would now be tested against. */
  private verifierFor(peer: Peer): KeyId | undefined {
    if (peer.ownerId) return this.owners?.keyOf(peer.ownerId);
    const { key } = this.window;
    return key && peer.verifierBeside ? peer.verifierBeside(key) : key;
  }

  private readonly verifierNow = (attempt: Attempt): KeyId | undefined => {
    if (attempt !== this.#attempt) throw closed("the handshake has ended");
    return this.verifierFor(attempt.peer);
  };

  /** An endpoint may have replaced its code. */
  private endStaleHandshake(): void {
    try {
      this.#attempt?.check();
    } catch (error) {
      this.end(this.handshake, error);
    }
  }

  private finish(session: ActiveSession, error: unknown): void {
    const { peer, owner } = session.caller;
    session.idleTimer.stop();
    this.events.guard(() => session.peer.end(error));
    session.endpoints.close();
    const reason = error instanceof PakeError ? error.message : "it failed";
    this.events.changed(withOwner({ event: "session-closed", peer, reason }, owner?.id));
  }
}

/** An event has the member only if there is an owner. */
function withOwner<const Event extends object>(event: Event, owner: number | undefined): Event {
  return owner ? Object.assign(event, { owner }) : event;
}

freezeGenerators(Gate.prototype.opening);
