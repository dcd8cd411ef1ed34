// Matter's Bluetooth Transport Protocol, after its handshake: fragments, a window and acknowledgements.
import { copyBytes, EMPTY, pack, readUint } from "../support/bytes.js";
import { PakeError } from "../support/error.js";
import { type Clock, Timer } from "../support/timer.js";
import { MAX_MESSAGE_SIZE } from "./message.js";

const ACKNOWLEDGED_WITHIN = 15_000;
/** Acknowledgements are acknowledged in turn, so this is also how often an idle connection shows that it lives. */
const ACKNOWLEDGE_AFTER = 2500;
/** With a large window, an acknowledgement leaves early enough that the peer never has to stop. */
const MAX_OWED = 8;
const MAX_QUEUED = 4;
/** A device only answers, so only a peer that asks and does not listen has more than one long message queued. */
const MAX_QUEUED_BYTES = 2 * MAX_MESSAGE_SIZE;
/** A central may queue so many times as much, for a transfer's pieces. */
const CENTRAL_SHARE = 5;

const enum Flag {
  Begin = 0x01,
  Continue = 0x02,
  End = 0x04,
  Acknowledges = 0x08,
}

/** One GATT connection, in the direction that this side sends: writes from a central, indications from a peripheral. */
export interface GattPipe {
  /** Calls `done`, though never before it returns, once the next may follow. On failure it ends the connection. */
  send(fragment: Uint8Array, done: () => void): void;
  /**
   * In place of `send`, for a central that has subscribed to the fast characteristic. It returns true if the next may
   * follow at once. Otherwise it keeps the fragment until the stack has room, and then calls `done`.
   */
  notify?(fragment: Uint8Array, done: () => void): boolean | void;
  /** It may follow `notify` at once, and lets the notifications that the stack has taken leave first. */
  disconnect(): void;
}

export interface BtpTerms {
  /** The longest fragment, header included. */
  readonly fragmentSize: number;
  readonly window: number;
  /** Whether fragments leave by `notify`. */
  readonly notifies?: boolean;
}

export interface BtpListener {
  onMessage(message: Uint8Array): void;
  /** For some seconds only acknowledgements have come. It is repeated while that lasts. */
  onIdle?(): void;
  /** Once, whichever side ended it. The pipe is the listener's to disconnect. */
  onEnd(cause?: PakeError): void;
}

export function btpError(cause: string): PakeError {
  return new PakeError("PROTOCOL_ERROR", `the Bluetooth link broke: ${cause}`);
}

export class BtpSession {
  private readonly silenceTimer: Timer;
  private readonly acknowledgeTimer: Timer;
  private readonly queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private listener: BtpListener | undefined;
  /** Of the message at the head of the queue. */
  private sentBytes = 0;
  private sending = false;
  private closing = false;
  private lastSent = 0xff;
  private unacknowledged = 0;
  private lastReceived = 0xff;
  /** Fragments received and not yet acknowledged, and whether that cannot wait for a reply. */
  private owed = 0;
  private urgent = false;
  private incoming: Uint8Array | undefined;
  private receivedBytes = 0;
  /** Whether part of a message has come since an acknowledgement last had to go by itself. */
  private wasUsed = true;
  private readonly share: number;
  private readonly onSent = (): void => {
    this.sending = false;
    this.pump();
  };

  /** A peripheral passes the handshake's response, which is its fragment 0. */
  constructor(
    clock: Clock,
    private readonly pipe: GattPipe,
    private readonly terms: BtpTerms,
    listener: BtpListener,
    response?: Uint8Array,
  ) {
    this.listener = listener;
    this.share = response ? 1 : CENTRAL_SHARE;
    this.silenceTimer = new Timer(clock, this.onSilence, this);
    this.acknowledgeTimer = new Timer(clock, this.acknowledge, this);
    if (response) this.transmit(response);
    else this.owe(0);
  }

  send(message: Uint8Array): void {
    if (!this.listener || this.closing) return;
    this.queuedBytes += message.length;
    if (this.queue.push(message) > this.share * MAX_QUEUED || this.queuedBytes > this.share * MAX_QUEUED_BYTES)
      this.end(btpError("the peer takes no more"));
    else this.pump();
  }

  /** Ends once what is queued has left. */
  close(): void {
    this.closing = true;
    this.pump();
  }

  end(cause?: PakeError): void {
    const listener = this.listener;
    this.listener = this.incoming = undefined;
    this.queue.length = 0;
    this.silenceTimer.stop();
    this.acknowledgeTimer.stop();
    listener?.onEnd(cause);
  }

  receive(fragment: Uint8Array): void {
    if (!this.listener) return;
    const fault = this.take(fragment);
    if (fault) return this.end(btpError(fault));
    const message = fragment[0] & Flag.End ? this.incoming : undefined;
    if (message) {
      this.incoming = undefined;
      this.listener.onMessage(message);
    }
    this.pump();
  }

  /** Returns what is wrong with the fragment, if anything. */
  private take(fragment: Uint8Array): string | undefined {
    const flags = fragment[0];
    const { length } = fragment;
    const sequenceAt = flags & Flag.Acknowledges ? 2 : 1;
    const dataAt = sequenceAt + (flags & Flag.Begin ? 3 : 1);
    if (flags > 0x0f || length < dataAt || length > this.terms.fragmentSize) return "a fragment is malformed";
    const sequence = fragment[sequenceAt];
    if (sequence !== ((this.lastReceived + 1) & 0xff)) return "a fragment is out of sequence";
    if (this.owed >= this.terms.window) return "the peer overran the window";
    if (flags & Flag.Acknowledges) {
      const left = (this.lastSent - fragment[1]) & 0xff;
      if (left > this.unacknowledged) return "a fragment that was never sent is acknowledged";
      if (!left) this.silenceTimer.stop();
      else if (left < this.unacknowledged) this.silenceTimer.start(ACKNOWLEDGED_WITHIN);
      this.unacknowledged = left;
    }
    this.owe(sequence);

    const size = length - dataAt;
    if (!(flags & (Flag.Begin | Flag.Continue | Flag.End)))
      return size || !flags ? "a fragment belongs to no message" : undefined;
    // The peer keeps its last place in the window for a fragment that carries an acknowledgement.
    this.urgent ||= this.owed >= this.terms.window - 2 || this.owed >= MAX_OWED;
    this.wasUsed = true;
    if (flags & Flag.Begin) {
      const announced = readUint(fragment, dataAt - 2, 2);
      if (this.incoming) return "a message began inside another";
      if (!announced || announced > MAX_MESSAGE_SIZE) return `a message must be 1 to ${MAX_MESSAGE_SIZE} bytes`;
      this.incoming = new Uint8Array(announced);
      this.receivedBytes = 0;
    }
    if (!this.incoming || !size) return "a fragment belongs to no message";
    const missing = this.incoming.length - this.receivedBytes - size;
    if (missing < 0 || !missing !== !!(flags & Flag.End)) return "a message is not as long as announced";
    copyBytes(this.incoming, this.receivedBytes, fragment, dataAt, length);
    this.receivedBytes += size;
    return undefined;
  }

  private onSilence(): void {
    this.end(new PakeError("NO_ANSWER", "the Bluetooth peer has stopped answering"));
  }

  private acknowledge(): void {
    if (!this.wasUsed) this.listener?.onIdle?.();
    this.wasUsed = false;
    this.urgent = true;
    this.pump();
  }

  private owe(sequence: number): void {
    this.lastReceived = sequence;
    if (!this.owed++) this.acknowledgeTimer.start(ACKNOWLEDGE_AFTER);
  }

  private pump(): void {
    while (!this.sending && this.listener) {
      const message = this.queue[0];
      if (!message && this.closing) return this.end();
      if (!(message || this.urgent) || this.terms.window - this.unacknowledged < (this.owed ? 1 : 2)) return;
      this.transmit(this.nextFragment(message));
    }
  }

  /** A fragment is built only when it can leave, so a reply never overtakes an acknowledgement that is being written. */
  private nextFragment(message: Uint8Array | undefined): Uint8Array {
    let flags = 0;
    if (this.owed) {
      flags = Flag.Acknowledges;
      this.owed = 0;
      this.urgent = false;
      this.acknowledgeTimer.stop();
    }
    const acknowledgementSize = flags ? 1 : 0;
    let lengthSize = 0;
    let length = 0;
    let data = EMPTY;
    if (message) {
      const from = this.sentBytes;
      length = message.length;
      lengthSize = from ? 0 : 2;
      const to = from + this.terms.fragmentSize - 2 - acknowledgementSize - lengthSize;
      flags |= (from ? Flag.Continue : Flag.Begin) | (to < length ? 0 : Flag.End);
      data = from || to < length ? message.subarray(from, to) : message;
      this.sentBytes = to < length ? to : 0;
      if (to >= length) {
        this.queue.shift();
        this.queuedBytes -= length;
      }
    }
    return pack(1, flags, acknowledgementSize, this.lastReceived, 1, this.lastSent + 1, lengthSize, length, data);
  }

  private transmit(fragment: Uint8Array): void {
    this.lastSent = (this.lastSent + 1) & 0xff;
    if (!this.unacknowledged++) this.silenceTimer.start(ACKNOWLEDGED_WITHIN);
    this.sending = true;
    if (!this.terms.notifies) this.pipe.send(fragment, this.onSent);
    else if (this.pipe.notify?.(fragment, this.onSent)) this.sending = false;
  }
}
