// When a code may be tried, and which: the stored one, or an invitation's.
import type { KeyId } from "../../keys/attributes.js";
import type { KeyStore } from "../../keys/store.js";
import { type Clock, Timer } from "../../support/timer.js";
import { WindowState } from "../../wire/link.js";
import type { Stretching } from "../../wire/pase.js";
import { activeVerifier } from "../credential.js";
import type { Events } from "../events.js";

export interface Invitation extends Stretching {
  /** A volatile verifier, which the window destroys. */
  readonly key: KeyId;
  /** An owner's id. */
  readonly by: number;
}

export class CommissioningWindow {
  /** Others only read these two. */
  state = WindowState.Closed;
  invitation: Invitation | undefined;
  private readonly timer: Timer;

  /** `onClosed` comes before anyone else hears. */
  constructor(
    private readonly keys: KeyStore,
    clock: Clock,
    private readonly events: Events,
    private readonly onClosed: () => void,
  ) {
    this.timer = new Timer(clock, this.close, this);
  }

  /** The verifier of the code that it is open for. */
  get key(): KeyId | undefined {
    return this.state === WindowState.Open ? activeVerifier(this.keys) : this.invitation?.key;
  }

  /** It takes the place of a window that is open. */
  open(seconds: number, invitation?: Invitation): void {
    if (invitation || this.invitation) this.close();
    if (seconds === Infinity) this.timer.stop();
    else this.timer.start(1000 * seconds);
    this.replaceInvitation(invitation);
    this.keys.log.prepare();
    this.state = invitation ? WindowState.Invitation : WindowState.Open;
    this.events.changed(invitation ? { event: "window-opened", invitedBy: invitation.by } : { event: "window-opened" });
  }

  close(): void {
    if (!this.state) return;
    this.state = WindowState.Closed;
    this.timer.stop();
    this.replaceInvitation();
    this.onClosed();
    this.events.changed({ event: "window-closed" });
  }

  private replaceInvitation(invitation?: Invitation): void {
    const old = this.invitation;
    this.invitation = invitation;
    if (old) this.events.guard(() => this.keys.destroyKey(old.key));
  }
}
