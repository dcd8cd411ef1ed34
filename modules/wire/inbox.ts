import { type Clock, Timer } from "../support/timer.js";
import type { Link } from "./link.js";
import { decodePacket, MAX_MESSAGE_SIZE, type Packet } from "./message.js";

const MAX_WAITING = 4;
/** A transfer's pieces can take all those places, and a close or a request must still get in behind them. */
const MAX_WAITING_IN_TRANSFER = MAX_WAITING + 3;
/** The longest message, and the short ones that may come around it. */
const MAX_WAITING_BYTES = MAX_MESSAGE_SIZE + 512;
/** Lost peers wait on top of the packets. Past this, a peer that has left is only found to be silent. */
const MAX_ARRIVALS = 2 * MAX_WAITING;

/** A packet, or the name of a peer that was lost. */
type Arrival = Packet | string;

/** Gives each packet a turn of the event loop to itself, however many the link delivers at once. A flood is dropped. */
export class Inbox {
  /** More room, or less, while a transfer has pieces under way. */
  extraBytes = 0;
  private readonly timer: Timer;
  private waiting: Arrival[] | undefined = [];
  private waitingBytes = 0;

  constructor(
    clock: Clock,
    deliver: (arrival: Arrival) => void,
    private readonly link?: Pick<Link, "isReliable">,
  ) {
    this.timer = new Timer(clock, () => {
      const arrival = (this.waiting as Arrival[]).shift() as Arrival;
      if (typeof arrival === "object") this.waitingBytes -= arrival.size;
      deliver(arrival);
      if (this.waiting?.length) this.timer.start(0);
    });
  }

  add(bytes: Uint8Array, peer: string): void {
    const waiting = this.waiting;
    const packet = waiting && decodePacket(bytes, peer);
    if (!packet || !this.makeRoom(waiting, packet)) return;
    this.waitingBytes += packet.size;
    if (waiting.push(packet) === 1) this.timer.start(0);
  }

  /** It comes after the packets that the peer sent before. */
  lose(peer: string): void {
    const waiting = this.waiting;
    if (!waiting || waiting.length >= MAX_ARRIVALS) return;
    if (waiting.push(peer) === 1) this.timer.start(0);
  }

  close(): void {
    this.waiting = undefined;
    this.timer.stop();
  }

  /** A packet of a reliable link is never sent again, so those of a lossy one give way to it. */
  private makeRoom(waiting: Arrival[], { size, peer }: Packet): boolean {
    const { link } = this;
    const limit = MAX_WAITING_BYTES + this.extraBytes;
    const places = this.extraBytes ? MAX_WAITING_IN_TRANSFER : MAX_WAITING;
    for (let at = 0; waiting.length >= places || this.waitingBytes + size > limit;) {
      if (at === waiting.length || !link?.isReliable?.(peer)) return false;
      const arrival = waiting[at];
      if (typeof arrival !== "object" || link.isReliable(arrival.peer)) at++;
      else {
        this.waitingBytes -= arrival.size;
        // By hand, as no other code brings Array's splice into an nRF52840's firmware.
        for (let i = at + 1; i < waiting.length; i++) waiting[i - 1] = waiting[i];
        waiting.pop();
      }
    }
    return true;
  }
}
