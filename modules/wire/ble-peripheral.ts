// A device's link over GATT. A platform's adapter reports what happens on the connection, and carries out the rest.
import { type Clock, Timer } from "../support/timer.js";
import { type Advertisement, advertisementFor } from "./ble-advertising.js";
import { Btp, encodeBtpResponse, termsFor } from "./btp-handshake.js";
import { BtpSession, type BtpTerms, type GattPipe } from "./btp.js";
import type { Identity, Link, Presence } from "./link.js";

// A connection keeps others out, so one without a session is dropped after these times, whatever it sends.
const FIRST_MESSAGE_LIMIT = 30_000;
/** From the first message: a whole handshake, with the stretching of a code. */
const CODE_LIMIT = 61_000;
/** With the window closed only an owner has business here, and that is quick. */
const OWNER_LIMIT = 10_000;
/** For the last message to leave. */
const LAST_MESSAGE_LIMIT = 2000;
/** Behind a link that does not pass on `announce` and `hold`, any message has to count as a session's. */
const IDLE_LIMIT = 310_000;

export interface GattServer extends GattPipe {
  /** How many writes without response it can hold until they are read: 2 to 16, and 16 if left out. */
  readonly fastWindow?: number;
  /** Asks for a short connection interval, or a relaxed one. It is called on each change, and first on connecting. */
  pace?(isBusy: boolean): void;
  /** Starts advertising, or without an argument stops. It is called again after each connection. */
  advertise(advertisement?: Advertisement): void;
  close(): void;
}

interface Connection {
  readonly peer: string;
  /** The most that the central's request allows. */
  terms?: BtpTerms;
  /** Unset until it has subscribed. */
  isFast?: boolean;
  session?: BtpSession;
  heard?: boolean;
  isRelaxed?: boolean;
}

export class BlePeripheral implements Link {
  readonly #clock: Clock;
  readonly #server: GattServer;
  readonly #asMatter: boolean;
  readonly #idleTimer: Timer;
  #receive: ((bytes: Uint8Array, peer: string) => void) | undefined;
  #lose: ((peer: string) => void) | undefined;
  #advertisement: Advertisement | undefined;
  /** Shown when there is no other. */
  #forOwners: Advertisement | undefined;
  #presence: Presence | undefined;
  /** When the connection is dropped. */
  #deadline = Infinity;
  #connections = 0;
  #connection: Connection | undefined;
  #closed = false;

  /** `asMatter` advertises Matter's service in place of ours. */
  constructor(clock: Clock, server: GattServer, asMatter = false) {
    this.#clock = clock;
    this.#server = server;
    this.#asMatter = asMatter;
    this.#idleTimer = new Timer(clock, this.#drop, this);
  }

  listen(receive: (bytes: Uint8Array, peer: string) => void, lose: (peer: string) => void): void {
    this.#receive = receive;
    this.#lose = lose;
  }

  send(bytes: Uint8Array, peer: string): void {
    if (this.#connection?.peer === peer) this.#connection.session?.send(bytes);
  }

  isReliable(): boolean {
    return true;
  }

  advertise(identity?: Identity): void {
    this.#advertisement = identity && advertisementFor(identity, this.#asMatter);
    this.#show();
  }

  announce(presence: Presence): void {
    const shown = this.#forOwners;
    this.#presence = presence;
    this.#forOwners =
      presence.connectable && !presence.window ? advertisementFor(presence, this.#asMatter, false) : undefined;
    if (!this.#advertisement && shown !== this.#forOwners) this.#show();
    if (!presence.window && this.#deadline !== Infinity)
      this.#shorten(presence.connectable ? OWNER_LIMIT : LAST_MESSAGE_LIMIT);
  }

  hold(peer: string, held: boolean): void {
    if (this.#connection?.peer === peer) this.keep(held ? Infinity : LAST_MESSAGE_LIMIT);
  }

  /** @internal Sets how much longer the present connection may stay. */
  keep(milliseconds: number): void {
    if (!this.#connection) return;
    this.#deadline = this.#clock.now() + milliseconds;
    if (milliseconds === Infinity) this.#idleTimer.stop();
    else this.#idleTimer.start(milliseconds);
  }

  close(): void {
    this.#closed = true;
    if (this.#connection?.session) return this.#connection.session.close();
    if (this.#connection) this.#drop();
    else this.#server.close();
  }

  onConnect(): void {
    this.#forget();
    this.#connection = { peer: `ble:${++this.#connections}` };
    this.#allow(Btp.HandshakeLimit);
    this.#server.pace?.(true);
  }

  /** A write to C1 or the fast characteristic. `mtu` is the connection's ATT MTU, or 0 if the platform does not know it. */
  onWrite(bytes: Uint8Array, mtu: number): void {
    const connection = this.#connection;
    if (!connection) return;
    if (connection.session) return connection.session.receive(bytes);
    if (connection.terms) return this.#drop();
    try {
      connection.terms = termsFor(bytes, mtu, Btp.FastWindow);
    } catch {
      return this.#drop();
    }
    this.#begin();
  }

  /** Indications of C2 were turned on, or with `isFast` the fast characteristic's notifications. The first counts. */
  onSubscribe(isFast?: boolean): void {
    if (!this.#connection) return;
    this.#connection.isFast ??= isFast === true;
    this.#begin();
  }

  /** Turning them off is how a central closes BTP. */
  onUnsubscribe(): void {
    if (this.#connection?.isFast !== undefined) this.#drop();
  }

  onDisconnect(): void {
    const wasConnected = this.#connection !== undefined;
    this.#forget();
    if (!this.#closed) this.#show();
    else if (wasConnected) this.#server.close();
  }

  #show(): void {
    if (!this.#connection) this.#server.advertise(this.#advertisement ?? this.#forOwners);
  }

  /** Gives a step towards a session its time. */
  #allow(milliseconds: number): void {
    this.keep(this.#presence?.window === 0 ? OWNER_LIMIT : milliseconds);
  }

  #shorten(milliseconds: number): void {
    if (this.#clock.now() + milliseconds < this.#deadline) this.keep(milliseconds);
  }

  #begin(): void {
    const connection = this.#connection;
    if (!connection?.terms || connection.isFast === undefined || connection.session) return;
    this.#allow(FIRST_MESSAGE_LIMIT);
    const onMessage = (message: Uint8Array): void => {
      if (!this.#presence) this.keep(IDLE_LIMIT);
      else if (!connection.heard) this.#allow(CODE_LIMIT);
      connection.heard = true;
      if (connection.isRelaxed) this.#relax(connection, false);
      this.#receive?.(message, connection.peer);
    };
    const { isFast, terms: asked } = connection;
    const window = Math.min(asked.window, isFast ? (this.#server.fastWindow ?? Btp.FastWindow) : Btp.Window);
    const terms = (connection.terms = { fragmentSize: asked.fragmentSize, window, notifies: isFast });
    connection.session = new BtpSession(
      this.#clock,
      this.#server,
      terms,
      { onMessage, onIdle: () => this.#relax(connection, true), onEnd: () => this.#drop() },
      encodeBtpResponse(terms),
    );
  }

  #relax(connection: Connection, isRelaxed: boolean): void {
    if (isRelaxed === !!connection.isRelaxed) return;
    connection.isRelaxed = isRelaxed;
    this.#server.pace?.(!isRelaxed);
  }

  #drop(): void {
    if (!this.#connection) return;
    this.#forget();
    this.#server.disconnect();
    if (this.#closed) this.#server.close();
  }

  #forget(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    this.#idleTimer.stop();
    connection.session?.end();
    this.#lose?.(connection.peer);
  }
}
