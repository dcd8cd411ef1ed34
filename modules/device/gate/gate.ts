// The one gate. It holds the window, the attempt counts, the rate limit, one handshake and one session, for every
// protocol by which a device can be reached. A second way in is therefore not a second set of guesses.
import type { KeyId } from "../../keys/attributes.js";
import type { KeyStore, Slot } from "../../keys/store.js";
import { PakeError } from "../../support/error.js";
import type { Job } from "../../support/task.js";
import { type Clock, Timer } from "../../support/timer.js";
import { type Identity, WindowState } from "../../wire/link.js";
import type { Stretching } from "../../wire/pase.js";
import { activeVerifier, attemptsIn, countAttempt, countSuccess, isLocked } from "../credential.js";
import type { DeviceEvent } from "../events.js";
import { HANDSHAKE_TIME_LIMIT, handshakeTooLong } from "../../session/handshake.js";
import type { AppEndpoints, Caller, Owner, Reply, Service } from "../service.js";
import { SessionServices } from "../router.js";

/** A peer that is silent for this long no longer keeps others out. */
export const STALLED_AFTER = 10_000;
const IDLE_LIMIT = 300_000;
/** Of the failures that cost no attempt, the gate takes a burst and then one in this time. */
const FAILURE_INTERVAL = 2000;
const CODE_BURST = 32;
const OWNER_BURST = 5;

/** One peer's handshake, and then its session. */
export interface Visit {
  readonly peer: string;
  /** Since when the next move has been the peer's. */
  readonly waitingSince: number | undefined;
  /** The owner that the peer claims to be. Without it or `invited`, the peer tries the stored code. */
  readonly owner?: number;
  readonly invited?: boolean;
  /** Whether the peer has answered the owners' challenge, and so is no stranger. */
  readonly proven?: boolean;
  /** Whether it has not yet made the device do any arithmetic. */
  readonly cheap?: boolean;
  /** Wipes it. The gate calls this once, whoever ended the visit. */
  end(error: unknown): void;
}

export interface Invitation extends Stretching {
  /** A volatile verifier, which the gate destroys. */
  readonly key: KeyId;
  readonly by: number;
}

/** What the gate knows of owners, in firmware that accepts them. */
export interface Owners {
  readonly list: readonly Owner[];
  readonly deviceId: string | undefined;
  readonly stayConnectable: boolean;
  /** The owner who is expected next. */
  likely: number;
  ownerOf(id: number): Owner | undefined;
  keyOf(id: number): KeyId | undefined;
  /** What an owner who is turned away can answer, to go before strangers. */
  challenge(): Uint8Array;
  /** An answer is good once. */
  accepts(id: number, random: Uint8Array, answer: Uint8Array): boolean;
  /** It blocks until the flash is written. */
  revokeNow(id: number): void;
  /** Reads the flash again. */
  load(): void;
}

/** A service of our own, which is also given the gate. */
export type GateService = (keys: KeyStore, caller: Caller, gate: Gate) => ReturnType<Service>;

export interface GateOptions {
  readonly services?: readonly Service[];
  readonly endpoints?: AppEndpoints;
  onEvent?(event: DeviceEvent): void;
}

export class Gate {
  /** The device sets it as it starts. */
  identity!: Identity;
  window = WindowState.Closed;
  invitation: Invitation | undefined;
  owners: Owners | undefined;
  closed = false;
  handshake: Visit | undefined;
  session: Visit | undefined;
  private readonly options: GateOptions;
  private readonly watchers: (() => void)[] = [];
  private readonly windowTimer: Timer;
  private readonly handshakeTimer: Timer;
  private readonly idleTimer: Timer;
  /** When the failures so far will be forgiven: those with a code, and those as an owner. */
  private readonly forgivenAt = [-Infinity, -Infinity];
  /** The verifier that the handshake was admitted for. */
  private slot: Slot | undefined;
  private counted = false;
  /** The session's. */
  private services: SessionServices | undefined;
  private invitedBy: number | undefined;

  constructor(
    readonly keys: KeyStore,
    readonly clock: Clock,
    options: GateOptions,
  ) {
    this.options = options;
    this.windowTimer = new Timer(clock, this.closeWindow, this);
    this.handshakeTimer = new Timer(clock, this.endSlowHandshake, this);
    this.idleTimer = new Timer(clock, this.endIdleSession, this);
  }

  get idle(): boolean {
    return !this.handshake && !this.session;
  }

  /** Whether the stored code may be tried. */
  get expectsCode(): boolean {
    return this.window === WindowState.Open && !isLocked(this.keys);
  }

  /** The owner by whose right the session is open: its own, or until it has one the owner who invited it. */
  get sessionGrantor(): number | undefined {
    return this.services && (this.services.caller.owner?.id ?? this.invitedBy);
  }

  /** Calls back after each change of state. */
  watch(watcher: () => void): void {
    this.watchers.push(watcher);
  }

  /** Tells the watchers, and then the app. */
  changed(event?: DeviceEvent): void {
    for (let i = 0; i < this.watchers.length; i++) this.guard(this.watchers[i]);
    if (event) this.emit(event);
  }

  emit(event: DeviceEvent): void {
    // The failure to hear of an error is dropped, or it would never end.
    attempt(
      () => this.options.onEvent?.(event),
      (error) => event.event !== "error" && this.emit({ event: "error", error }),
    );
  }

  /** Runs code of the app's or the platform's, and makes an event of what it throws or rejects with. */
  guard(action: () => unknown): void {
    attempt(action, (error) => this.emit({ event: "error", error }));
  }

  /** It takes the place of a window that is open. */
  openWindow(seconds: number, invitation?: Invitation): void {
    if (invitation || this.invitation) this.closeWindow();
    if (seconds === Infinity) this.windowTimer.stop();
    else this.windowTimer.start(1000 * seconds);
    this.replaceInvitation(invitation);
    this.keys.log.prepare();
    this.window = invitation ? WindowState.Invitation : WindowState.Open;
    this.changed(invitation ? { event: "window-opened", invitedBy: invitation.by } : { event: "window-opened" });
  }

  closeWindow(): void {
    if (!this.window) return;
    this.window = WindowState.Closed;
    this.windowTimer.stop();
    this.replaceInvitation();
    if (!this.handshake?.owner)
      this.leave(this.handshake, new PakeError("WINDOW_CLOSED", "the commissioning window closed"));
    this.changed({ event: "window-closed" });
  }

  /** Forgives the failures that the rate limit holds. */
  forgive(): void {
    this.forgivenAt.fill(-Infinity);
  }

  /** Ends the handshake, the session and the invitation: one owner's, or anyone's. */
  dismiss(reason: string, owner?: number): void {
    if (!owner || this.handshake?.owner === owner) this.leave(this.handshake, closed(reason));
    if (!owner || this.sessionGrantor === owner) this.leave(this.session, closed(reason));
    if (this.invitation && (!owner || this.invitation.by === owner)) this.closeWindow();
  }

  /** The milliseconds until the visit could have its turn. */
  waitFor(visit: Visit): number {
    const now = this.clock.now();
    const { handshake, session } = this;
    let until = session ? (session.waitingSince ?? now) + STALLED_AFTER : now;
    if (handshake && (handshake.proven || !visit.proven))
      until = Math.max(until, (handshake.waitingSince ?? now) + STALLED_AFTER);
    if (!visit.proven) {
      const burst = visit.owner ? OWNER_BURST : CODE_BURST;
      until = Math.max(until, this.forgivenAt[visit.owner ? 1 : 0] - (burst - 1) * FAILURE_INTERVAL);
    }
    return Math.ceil(until - now);
  }

  /** Gives the visit the one handshake, or throws why not. */
  admit(visit: Visit): void {
    const { peer, owner } = visit;
    if (this.closed) throw closed("the device closed");
    const key = this.keyFor(visit);
    if (owner && !key) throw new PakeError("UNKNOWN_OWNER", "the device has no such owner");
    if (this.waitFor(visit) > 0) throw new PakeError("BUSY", "the device is busy");
    if (!owner && isLocked(this.keys)) throw new PakeError("LOCKED", "the device is locked");
    if (!key) throw new PakeError("WINDOW_CLOSED", "the commissioning window is closed");
    const slot = this.keys.slot(key);
    if (this.handshake) {
      const reason = visit.proven ? "gave way to an owner's" : "stalled, and gave way to a new one";
      this.leave(this.handshake, new PakeError(visit.proven ? "BUSY" : "NO_ANSWER", `the handshake ${reason}`));
      // The app has heard of that, and may have changed anything.
      return this.admit(visit);
    }
    this.handshake = visit;
    this.slot = slot;
    this.counted = false;
    this.handshakeTimer.start(HANDSHAKE_TIME_LIMIT);
    this.changed(owner ? { event: "handshake-started", peer, owner } : { event: "handshake-started", peer });
  }

  /** The verifier that the visit would now be tested against. */
  keyFor({ owner, invited }: Visit): KeyId | undefined {
    if (owner) return this.owners?.keyOf(owner);
    if (invited) return this.invitation?.key;
    return this.window === WindowState.Open ? activeVerifier(this.keys) : undefined;
  }

  /** Throws unless the visit still has the handshake, and its code still holds. The answer is good until the next yield. */
  check(visit: Visit): void {
    if (visit !== this.handshake) throw closed("the handshake has ended");
    const slot = this.slot as Slot;
    if (slot.released || slot.info.id !== this.keyFor(visit)) throw closed("the code was changed during the handshake");
  }

  /**
   * Writes an attempt to flash. Call it before anything that tests a guess. An owner's key cannot be guessed.
   * With `sliced` it may return a job, which must have ended first.
   */
  count(visit: Visit, sliced?: boolean): Job | undefined {
    this.check(visit);
    if (visit.owner) return undefined;
    if (isLocked(this.keys)) throw new PakeError("LOCKED", "the device is locked");
    const job = countAttempt(this.keys, sliced);
    this.counted = !job;
    return job && { step: () => (this.counted = job.step()), cancel: job.cancel };
  }

  /** Takes the attempt back, as the guess was right. `open` does so too, but cannot do it in slices. */
  succeed(visit: Visit, sliced?: boolean): Job | undefined {
    // A write that waits may be of a new code, or revoke this owner.
    if (!sliced) this.keys.log.drain();
    this.check(visit);
    const job = this.counted ? countSuccess(this.keys, sliced) : undefined;
    this.counted = false;
    return job;
  }

  /** Makes the handshake the one session. `hasSucceeded` says that `succeed` was called, unsliced, since the last yield. */
  open(visit: Visit, hasSucceeded?: boolean): void {
    if (!hasSucceeded) this.succeed(visit);
    const { peer, owner } = visit;
    const older = this.session;
    this.handshake = this.slot = undefined;
    this.handshakeTimer.stop();
    this.session = visit;
    this.invitedBy = visit.invited ? this.invitation?.by : undefined;
    this.idleTimer.start(IDLE_LIMIT);
    const olderServices = this.services;
    const caller = { peer, owner: owner ? this.owners?.ownerOf(owner) : undefined };
    const services = (this.services = new SessionServices(this, this.options, caller));
    if (owner) (this.owners as Owners).likely = owner;
    // Only now, so that it takes the code to end another's session.
    if (older) this.finish(older, olderServices as SessionServices, closed("another commissioner took its place"));
    if (visit.invited) this.closeWindow();
    services.open();
    // The app has heard of all that, and may have ended the session.
    if (this.session !== visit) return;
    this.changed(owner ? { event: "session-opened", peer, owner } : { event: "session-opened", peer });
  }

  /** Hands a request of the session's to its endpoint. */
  call(visit: Visit, name: string, data: Uint8Array): Reply | Promise<Reply> {
    if (visit !== this.session) throw closed("the session has ended");
    const services = this.services as SessionServices;
    const grantor = this.sessionGrantor;
    if (grantor && !this.owners?.keyOf(grantor)) throw closed("its owner was revoked");
    const reply = services.call(name, data);
    if (reply instanceof Promise) return reply.finally(() => this.review());
    if (this.handshake) this.review();
    return reply;
  }

  /** Ends a handshake whose code an endpoint has replaced. */
  private review(): void {
    try {
      if (this.handshake) this.check(this.handshake);
    } catch (error) {
      this.leave(this.handshake, error);
    }
  }

  /** Ends a handshake or a session, if it has not ended. */
  leave(visit: Visit | undefined, error: unknown): void {
    if (!visit) return;
    if (visit === this.session) {
      const services = this.services as SessionServices;
      this.session = this.services = undefined;
      this.idleTimer.stop();
      return this.finish(visit, services, error);
    }
    if (visit !== this.handshake) return;
    const { peer, owner } = visit;
    this.handshake = this.slot = undefined;
    this.handshakeTimer.stop();
    // The lock bounds the failures that were counted.
    if (!this.counted && !visit.cheap) {
      const kind = owner ? 1 : 0;
      this.forgivenAt[kind] = Math.max(this.forgivenAt[kind], this.clock.now()) + FAILURE_INTERVAL;
    }
    this.guard(() => visit.end(error));
    if (error instanceof PakeError) {
      const { code, message: reason } = error;
      const attempts = attemptsIn(this.keys);
      this.changed({ event: "handshake-failed", peer, code, reason, attempts, ...(owner && { owner }) });
    } else this.changed({ event: "error", error });
    if (!owner && isLocked(this.keys)) this.emit({ event: "locked" });
  }

  private endSlowHandshake(): void {
    this.leave(this.handshake, handshakeTooLong());
  }

  private endIdleSession(): void {
    const now = this.clock.now();
    const left = (this.session?.waitingSince ?? now) + IDLE_LIMIT - now;
    if (left > 0) this.idleTimer.start(left);
    else this.leave(this.session, closed(`it was idle for ${IDLE_LIMIT / 1000} seconds`));
  }

  private finish(visit: Visit, services: SessionServices, error: unknown): void {
    const { peer, owner } = services.caller;
    this.guard(() => visit.end(error));
    services.close();
    const reason = error instanceof PakeError ? error.message : "it failed";
    this.changed({ event: "session-closed", peer, reason, ...(owner && { owner: owner.id }) });
  }

  private replaceInvitation(invitation?: Invitation): void {
    const old = this.invitation;
    this.invitation = invitation;
    if (old) this.guard(() => this.keys.destroyKey(old.key));
  }
}

function attempt(action: () => unknown, onFailure: (error: unknown) => unknown): void {
  try {
    const result = action();
    if (result instanceof Promise) result.catch(onFailure);
  } catch (error) {
    onFailure(error);
  }
}

function closed(reason: string): PakeError {
  return new PakeError("CLOSED", reason);
}
