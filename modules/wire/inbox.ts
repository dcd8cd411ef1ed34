import { type Clock, Timer } from "../support/timer.js";
import { decodePacket, type Packet } from "./message.js";

const MAX_WAITING = 4;

/** A packet, the name of a peer that was lost, or the rest of the work on a packet. */
export type Arrival = Packet | string | (() => void);

/** Gives each packet a turn of the event loop to itself, however many the link delivers at once. A flood is dropped. */
export class Inbox {
  private readonly timer: Timer;
  private waiting: Arrival[] | undefined = [];
  private unfinished: Arrival | undefined;

  /** What `deliver` returns is delivered in the next turn, before anything else. */
  constructor(clock: Clock, deliver: (arrival: Arrival) => Arrival | void) {
    this.timer = new Timer(clock, () => {
      const waiting = this.waiting as Arrival[];
      this.unfinished = deliver(this.unfinished ?? (waiting.shift() as Arrival)) as Arrival | undefined;
      if (this.waiting && (this.unfinished || waiting.length)) this.timer.start(0);
    });
  }

  add(bytes: Uint8Array, peer: string): void {
    const waiting = this.waiting;
    const packet = waiting && waiting.length < MAX_WAITING && decodePacket(bytes, peer);
    if (packet && waiting.push(packet) === 1) this.timer.start(0);
  }

  /** It comes after the packets that the peer sent before. */
  lose(peer: string): void {
    if (this.waiting?.push(peer) === 1) this.timer.start(0);
  }

  close(): void {
    this.waiting = this.unfinished = undefined;
    this.timer.stop();
  }
}
