// One peer's messages, made reliable with Matter's MRP. Those that ask for an acknowledgement go in lock-step, so a
// channel has one in flight: sending the next gives up on the one before.
import type { Dispatcher } from "../driver/dispatch.js";
import { EMPTY, readUint } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import type { Framing } from "./framing.js";
import type { Link } from "./link.js";
import { encodeMessage, type Message, type Packet } from "./message.js";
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

export interface ChannelListener {
  /** Each message once, bare acknowledgements left out. */
  onMessage(message: Message): void;
  /** The message in flight has been acknowledged. */
  onDelivered?(): void;
  /** The channel cannot deliver. */
  onFailure(error: PakeError): void;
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
  private readonly seen = new ReplayWindow();
  /** For the message in flight, or without one for the acknowledgement that is owed. */
  private readonly timer: Timer;
  private framing: Framing | undefined;
  /** Whether the link to the first peer may lose messages. Unset until that is asked. */
  private isLossy: boolean | undefined;
  private counter: number;
  private inFlight: Uint8Array | undefined;
  private inFlightCounter = 0;
  private transmissions = 0;
  /** The exchange of the last message that asked for an acknowledgement. Replies repeat that, in case a bare one was lost. */
  private received = -1;
  private receivedCounter = 0;
  private owed = false;

  /** The first counter is from 1 to 2^28, as Matter has it. */
  constructor(
    private readonly wire: Wire,
    framing: Framing,
    peers: readonly string[],
    firstCounter = (randomWord(wire.crypto) >>> 4) + 1,
  ) {
    this.framing = framing;
    this.peers = peers;
    this.counter = firstCounter;
    this.timer = new Timer(wire.clock, this.transmit, this);
  }

  get awaitsAcknowledgement(): boolean {
    return this.inFlight !== undefined;
  }

  /** The exchange that is owed an acknowledgement, if any. */
  get owedExchange(): number | undefined {
    return this.owed ? this.received : undefined;
  }

  /** Takes the link's word that a peer's connection has ended. */
  lose(peer: string): void {
    if (this.peers[0] === peer) this.listener?.onFailure(new PakeError("CLOSED", "the connection was lost"));
  }

  /** Returns whether the packet was addressed to this channel. */
  receive(packet: Packet): boolean {
    const framing = this.framing;
    if (!framing?.claims(packet)) return false;
    const message = framing.open(packet);
    if (message) this.accept(packet, message);
    return true;
  }

  /** Takes a packet that is this channel's, and has been opened. */
  accept({ counter, peer }: Packet, message: Message): void {
    const { peers, home } = this;
    if (!this.seen.admit(counter)) {
      // The first to arrive may have been the copy.
      if (counter === this.seen.last && peers.length < home.length + MAX_SENDERS && !peers.includes(peer))
        this.peers = [...peers, peer];
      if (message.reliable) this.post(message.exchange, SECURE_CHANNEL, Opcode.Acknowledgement, EMPTY, false, counter);
      return;
    }
    this.heardAt = this.wire.clock.now();
    if (peers.length !== 1 || peers[0] !== peer) {
      this.peers = home.includes(peer) ? home : [...home, peer];
      this.isLossy = undefined;
    }
    if (message.reliable) {
      if (this.owed) this.acknowledge();
      this.received = message.exchange;
      this.receivedCounter = counter;
      this.owed = true;
    }
    if (this.inFlight && message.acknowledges === this.inFlightCounter) {
      this.inFlight = undefined;
      this.timer.stop();
      this.listener?.onDelivered?.();
    }
    if (message.opcode !== Opcode.Acknowledgement || message.protocol !== SECURE_CHANNEL)
      this.listener?.onMessage(message);
    if (!this.owed) return;
    if (this.inFlight) this.acknowledge();
    else this.timer.start(ACKNOWLEDGE_WITHIN);
  }

  send(exchange: number, protocol: number, opcode: number, payload: Uint8Array, reliable = true): void {
    reliable &&= this.isLossy ??= !this.wire.link.isReliable?.(this.peers[0]);
    const isReply = this.received === exchange;
    if (isReply) this.owed = false;
    else if (reliable) this.acknowledge();
    this.post(exchange, protocol, opcode, payload, reliable, isReply ? this.receivedCounter : undefined);
  }

  /** Sends an acknowledgement that is owed now, without waiting for a reply to carry it. */
  acknowledge(): void {
    if (this.owed) this.send(this.received, SECURE_CHANNEL, Opcode.Acknowledgement, EMPTY, false);
  }

  close(): void {
    this.listener = undefined;
    this.acknowledge();
    this.timer.stop();
    this.framing?.close?.();
    this.framing = this.inFlight = undefined;
  }

  private post(
    exchange: number,
    protocol: number,
    opcode: number,
    payload: Uint8Array,
    reliable: boolean,
    acknowledges: number | undefined,
  ): void {
    if (!this.framing) return;
    const counter = this.counter++;
    // The counter is the nonce, so it must not wrap.
    if (counter > LAST_COUNTER)
      return this.listener?.onFailure(
        new PakeError("CLOSED", "the session has used up its message counters: commission again"),
      );
    const bytes = this.framing.seal(
      encodeMessage(exchange, protocol, opcode, payload, reliable, acknowledges),
      counter,
    );
    if (!reliable) return this.emit(bytes);
    this.inFlight = bytes;
    this.inFlightCounter = counter;
    this.transmissions = 0;
    this.transmit();
  }

  private emit(bytes: Uint8Array): void {
    const { peers } = this;
    for (let i = 0, count = peers.length; i < count; i++) this.wire.link.send(bytes, peers[i]);
  }

  private transmit(): void {
    if (!this.inFlight) return this.acknowledge();
    const sent = this.transmissions++;
    if (sent >= this.maxTransmissions) {
      this.inFlight = undefined;
      this.listener?.onFailure(
        new PakeError("NO_ANSWER", `no answer from ${this.peers.join(" or ")} after ${sent} tries`),
      );
      return;
    }
    this.emit(this.inFlight);
    const { timing } = this;
    const interval = this.wire.clock.now() - this.heardAt < timing.threshold ? timing.active : timing.idle;
    // In 1,024ths: 1.1, and up to a quarter of that more, drawn from the counter, which starts at random.
    const margin = 1127 + ((((this.inFlightCounter + sent) & 0xffff) * 173) % 281);
    let wait = (interval * margin) >> 10;
    for (let late = sent; late > 1; late--) wait = ((8 * wait) / 5) | 0;
    this.timer.start(wait);
  }
}

export function randomWord(crypto: Dispatcher): number {
  return readUint(crypto.random(new Uint8Array(4)), 0, 4);
}
