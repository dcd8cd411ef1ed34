import { type Clock, Timer } from "../support/timer.js";
import { decodePacket, type Packet } from "./message.js";

const MAX_WAITING = 4;

/** Gives each packet a turn of the event loop to itself, however many the link delivers at once. A flood is dropped. */
export class Inbox {
  readonly #timer: Timer;
  #waiting: { packet?: Packet; peer: string }[] | undefined = [];

  /** `deliver` gets no packet for a peer that was lost, after those that it sent before. */
  constructor(clock: Clock, deliver: (packet: Packet | undefined, peer: string) => void) {
    this.#timer = new Timer(clock, () => {
      const next = this.#waiting?.shift();
      if (this.#waiting?.length) this.#timer.start(0);
      if (next) deliver(next.packet, next.peer);
    });
  }

  add(bytes: Uint8Array, peer: string): void {
    const waiting = this.#waiting;
    const packet = waiting && waiting.length < MAX_WAITING && decodePacket(bytes);
    if (packet && waiting.push({ packet, peer }) === 1) this.#timer.start(0);
  }

  lose(peer: string): void {
    if (this.#waiting?.push({ peer }) === 1) this.#timer.start(0);
  }

  /** Has a packet delivered again, before any other. */
  putBack(packet: Packet, peer: string): void {
    if (this.#waiting?.unshift({ packet, peer }) === 1) this.#timer.start(0);
  }

  close(): void {
    this.#waiting = undefined;
    this.#timer.stop();
  }
}
