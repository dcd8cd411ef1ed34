// One peer's messages, made reliable with Matter's MRP. Every protocol here is lock-step, so a channel has one
// message in flight: sending the next gives up on the one before.
import type { Dispatcher } from "../driver/dispatch.js";
import { EMPTY } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import type { Framing } from "./framing.js";
import type { Link } from "./link.js";
import { decodeMessage, type Message, type Packet } from "./message.js";
import { ReplayWindow } from "./replay.js";
import { Opcode, SECURE_CHANNEL } from "./status.js";

const ACKNOWLEDGE_WITHIN = 200;
const LAST_COUNTER = 0xffffffff;
/** Beside those at home, so many addresses get the answer to one message. */
const MAX_SENDERS = 3;

/** How soon a peer answers, in milliseconds: `active` for `threshold` after it was last heard, else `idle`. */
export interface Timing {
  readonly idle: number;
  readonly active: number;
  readonly threshold: number;
}

export const DEFAULT_TIMING: Timing = Object.freeze({ idle: 500, active: 300, threshold: 4000 });

const NOWHERE: readonly string[] = Object.freeze([]);

export interface Wire {
  readonly link: Link;
  readonly clock: Clock;
  readonly crypto: Dispatcher;
}

export interface Exchange {
  readonly id: number;
  /** Whether this side began it. */
  readonly initiator: boolean;
}

export interface ChannelListener {
  /** Each message once, bare acknowledgements left out. */
  onMessage(message: Message): void;
  /** The message in flight has been acknowledged. */
  onDelivered?(): void;
  /** The channel cannot deliver. */
  onFailure(error: PakeError): void;
}

export function exchangeOf(message: Message): Exchange {
  return { id: message.exchange, initiator: !message.initiator };
}

export class Channel {
  listener: ChannelListener | undefined;
  timing = DEFAULT_TIMING;
  /** Matter's count. */
  maxTransmissions = 5;
  /** When the last new message came. */
  heardAt = -Infinity;
  /** Where messages go: all of a device's addresses at first, then wherever the newest message came from. */
  peers: readonly string[];
  /** Addresses that always stay among them, since anyone can send a copy of a message from elsewhere. */
  home: readonly string[] = NOWHERE;
  readonly #wire: Wire;
  readonly #seen = new ReplayWindow();
  readonly #retryTimer: Timer;
  readonly #acknowledgeTimer: Timer;
  #framing: Framing | undefined;
  #counter: number;
  #newest = -1;
  #inFlight: Uint8Array | undefined;
  #inFlightCounter = 0;
  #transmissions = 0;
  /** The last message that asked for an acknowledgement. Replies repeat it, in case a bare one was lost. */
  #received: Exchange | undefined;
  #receivedCounter = 0;
  #owed = false;

  constructor(wire: Wire, framing: Framing, peers: readonly string[], firstCounter = randomCounter(wire.crypto)) {
    this.#wire = wire;
    this.#framing = framing;
    this.peers = peers;
    this.#counter = firstCounter;
    this.#retryTimer = new Timer(wire.clock, () => this.#transmit());
    this.#acknowledgeTimer = new Timer(wire.clock, () => this.acknowledge());
  }

  get awaitsAcknowledgement(): boolean {
    return this.#inFlight !== undefined;
  }

  /** Takes the link's word that a peer's connection has ended. */
  lose(peer: string): void {
    if (this.peers[0] === peer) this.listener?.onFailure(new PakeError("CLOSED", "the connection was lost"));
  }

  /** Returns whether the packet was addressed to this channel. */
  receive(packet: Packet, peer: string): boolean {
    if (!this.#framing?.claims(packet)) return false;
    const body = this.#framing.open(packet);
    const message = body && decodeMessage(body);
    if (!message) return true;
    if (!this.#seen.admit(packet.counter)) {
      // The first to arrive may have been the copy.
      const { peers } = this;
      if (packet.counter === this.#newest && peers.length < this.home.length + MAX_SENDERS && !peers.includes(peer))
        this.peers = [...peers, peer];
      if (message.reliable) this.#sendAcknowledgement(exchangeOf(message), packet.counter);
      return true;
    }
    this.heardAt = this.#wire.clock.now();
    this.#newest = packet.counter;
    if (this.peers.length !== 1 || this.peers[0] !== peer)
      this.peers = this.home.includes(peer) ? this.home : [...this.home, peer];
    if (message.reliable) {
      this.acknowledge();
      this.#received = exchangeOf(message);
      this.#receivedCounter = packet.counter;
      this.#owed = true;
    }
    if (this.#inFlight && message.acknowledges === this.#inFlightCounter) {
      this.#inFlight = undefined;
      this.#retryTimer.stop();
      this.listener?.onDelivered?.();
    }
    if (message.protocol !== SECURE_CHANNEL || message.opcode !== Opcode.Acknowledgement)
      this.listener?.onMessage(message);
    if (this.#owed) this.#acknowledgeTimer.start(ACKNOWLEDGE_WITHIN);
    return true;
  }

  send(exchange: Exchange, protocol: number, opcode: number, payload: Uint8Array, reliable = true): void {
    reliable &&= !this.#wire.link.isReliable?.(this.peers[0]);
    const { id, initiator } = exchange;
    let acknowledges: number | undefined;
    if (this.#received?.id === id && this.#received.initiator === initiator) {
      acknowledges = this.#receivedCounter;
      this.#settle();
    }
    const bytes = this.#seal({ protocol, opcode, exchange: id, initiator, reliable, acknowledges, payload });
    if (!bytes) return;
    if (!reliable) return this.#emit(bytes);
    this.#inFlight = bytes;
    this.#inFlightCounter = this.#counter - 1;
    this.#transmissions = 0;
    this.#transmit();
  }

  /** Sends an acknowledgement that is owed now, without waiting for a reply to carry it. */
  acknowledge(): void {
    if (!this.#owed) return;
    this.#settle();
    this.#sendAcknowledgement(this.#received as Exchange, this.#receivedCounter);
  }

  close(): void {
    this.listener = undefined;
    this.acknowledge();
    this.#retryTimer.stop();
    this.#framing?.close();
    this.#framing = this.#inFlight = undefined;
  }

  #settle(): void {
    this.#owed = false;
    this.#acknowledgeTimer.stop();
  }

  #sendAcknowledgement({ id, initiator }: Exchange, counter: number): void {
    const bytes = this.#seal({
      protocol: SECURE_CHANNEL,
      opcode: Opcode.Acknowledgement,
      exchange: id,
      initiator,
      reliable: false,
      acknowledges: counter,
      payload: EMPTY,
    });
    if (bytes) this.#emit(bytes);
  }

  #seal(message: Message): Uint8Array | undefined {
    // The counter is the nonce, so it must not wrap.
    if (this.#counter <= LAST_COUNTER) return this.#framing?.seal(message, this.#counter++);
    this.listener?.onFailure(new PakeError("CLOSED", "the session has used up its message counters: commission again"));
    return undefined;
  }

  #emit(bytes: Uint8Array): void {
    for (let i = 0; i < this.peers.length; i++) this.#wire.link.send(bytes, this.peers[i]);
  }

  #transmit(): void {
    const sent = this.#transmissions++;
    if (sent >= this.maxTransmissions) {
      this.#inFlight = undefined;
      this.listener?.onFailure(
        new PakeError("NO_ANSWER", `no answer from ${this.peers.join(" or ")} after ${sent} tries`),
      );
      return;
    }
    this.#emit(this.#inFlight as Uint8Array);
    const { idle, active, threshold } = this.timing;
    const interval = this.#wire.clock.now() - this.heardAt < threshold ? active : idle;
    // Up to a quarter more, drawn from the counter, which starts at random.
    const jitter = 1 + ((Math.imul(this.#inFlightCounter + sent, 0x9e3779b1) >>> 24) & 0xff) / 1024;
    this.#retryTimer.start(Math.round(interval * 1.1 * (sent > 1 ? 1.6 ** (sent - 1) : 1) * jitter));
  }
}

export function randomWord(crypto: Dispatcher): number {
  return new DataView(crypto.random(new Uint8Array(4)).buffer).getUint32(0);
}

/** From 1 to 2^28, as Matter has it. */
function randomCounter(crypto: Dispatcher): number {
  return (randomWord(crypto) >>> 4) + 1;
}
