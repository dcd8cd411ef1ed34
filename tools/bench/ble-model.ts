// One Bluetooth LE connection in virtual time. docs/performance.md gives its rules.
import { Gatt, packet } from "../../hosts/simulator/gatt.js";
import type { GattClient } from "../../modules/commissioner.js";
import type { Timeline } from "./timeline.js";

/** In each direction. */
const PACKETS_PER_EVENT = 3;
/** The packets that a stack holds for sending. */
const CENTRAL_BUFFERS = 4;
const DEVICE_BUFFERS = 2;
/** The MTU's exchange, and the search for the service, its characteristics and their descriptors. */
const DISCOVERY_REQUESTS = 7;
const ATT_HEADER = 3;
/** Around a value: ATT's and L2CAP's headers, and the link layer's preamble, address, header and CRC. */
const OVERHEAD = ATT_HEADER + 4 + 10;
/** In milliseconds, at 1 Mbit/s. */
const BYTE_TIME = 0.008;
const FRAME_SPACE = 0.15;

export interface BleTerms {
  /** Milliseconds. */
  interval: number;
  mtu: number;
  /** Whether the central takes the fast characteristic. */
  isFast: boolean;
}

interface AirPacket {
  /** When its sender's stack got it. */
  readonly readyAt: number;
  readonly size: number;
  onArrival(): void;
}

/** One direction. A packet keeps its buffer until it has arrived, and one that finds none free has to wait. */
class Lane {
  private readonly ready: AirPacket[] = [];
  private inUse = 0;
  private waiting: (() => void) | undefined;

  constructor(
    private readonly timeline: Timeline,
    private readonly buffers: number,
  ) {}

  /** For what the stack sends by itself, or one at a time: that needs none of the buffers. */
  send(airPacket: AirPacket): void {
    this.ready.push(airPacket);
  }

  /** Gives whether a buffer was free. If none was, it calls back once the packet has one. */
  offer(airPacket: AirPacket, onTaken: () => void): boolean {
    if (this.waiting) throw new Error("a packet was sent before the stack had room for the one before");
    const take = (): void => {
      this.inUse++;
      const readyAt = Math.max(airPacket.readyAt, this.timeline.now());
      this.send({ readyAt, size: airPacket.size, onArrival: () => this.arrive(airPacket) });
    };
    if (this.inUse < this.buffers) take();
    else
      this.waiting = () => {
        take();
        onTaken();
      };
    return !this.waiting;
  }

  /** The next packet, if it was there before the event began. So an answer always leaves in a later one. */
  next(eventStart: number): AirPacket | undefined {
    return this.ready[0]?.readyAt < eventStart ? this.ready.shift() : undefined;
  }

  private arrive(airPacket: AirPacket): void {
    const { waiting } = this;
    this.inUse--;
    this.waiting = undefined;
    waiting?.();
    airPacket.onArrival();
  }
}

export class BleModel {
  private readonly up: Lane;
  private readonly down: Lane;
  private nextEvent: unknown;
  private isRequesting = false;
  private isIndicating = false;
  private onValue: ((fragment: Uint8Array) => void) | undefined;

  /** `toDevice` takes a packet of the simulated GATT. */
  constructor(
    private readonly timeline: Timeline,
    private readonly terms: BleTerms,
    private readonly toDevice: (bytes: Uint8Array) => void,
  ) {
    this.up = new Lane(timeline, CENTRAL_BUFFERS);
    this.down = new Lane(timeline, DEVICE_BUFFERS);
  }

  async connect(): Promise<GattClient> {
    const { mtu, isFast, interval } = this.terms;
    this.toDevice(packet(Gatt.Connect));
    this.nextEvent = this.timeline.set(() => this.runEvent(), interval);
    for (let i = 0; i < DISCOVERY_REQUESTS; i++) await this.request();
    return {
      mtu,
      isFast,
      write: (fragment) => (isFast ? this.command(fragment) : this.request(Gatt.Write, fragment)),
      subscribe: (onValue) => {
        this.onValue = onValue;
        return this.request(isFast ? Gatt.SubscribeFast : Gatt.Subscribe);
      },
      disconnect: () => this.up.send(this.packetOf(undefined, () => this.end())),
    };
  }

  /** Takes what the device hands its stack at that time. Gives whether the stack had room. */
  fromDevice(kind: Gatt, value: Uint8Array, readyAt: number): boolean {
    const confirm = (): void => this.toDevice(packet(Gatt.Confirm));
    if (kind === Gatt.Notify)
      return this.down.offer({ ...this.packetOf(value, () => this.onValue?.(value)), readyAt }, confirm);
    if (kind !== Gatt.Indicate) return true;
    if (this.isIndicating) throw new Error("an indication was sent before the one before was confirmed");
    const onConfirmation = (): void => {
      this.isIndicating = false;
      confirm();
    };
    const indication = this.packetOf(value, () => {
      this.up.send(this.packetOf(undefined, onConfirmation));
      this.onValue?.(value);
    });
    this.isIndicating = true;
    this.down.send({ ...indication, readyAt });
    return true;
  }

  /** The device's stack answers it. Without a kind, that is all. */
  private request(kind?: Gatt, value?: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      if (this.isRequesting) throw new Error("a request was sent before the one before was answered");
      const onResponse = (): void => {
        this.isRequesting = false;
        resolve();
      };
      const onRequest = (): void => {
        this.down.send(this.packetOf(undefined, onResponse));
        if (kind) this.toDevice(packet(kind, value));
      };
      this.up.send(this.packetOf(value, onRequest));
      this.isRequesting = true;
    });
  }

  private command(value: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      const write = this.packetOf(value, () => this.toDevice(packet(Gatt.WriteFast, value)));
      if (this.up.offer(write, resolve)) resolve();
    });
  }

  private packetOf(value: Uint8Array | undefined, onArrival: () => void): AirPacket {
    const size = value?.length ?? 0;
    if (size > this.terms.mtu - ATT_HEADER) throw new Error(`a value of ${size} bytes is too long for the MTU`);
    return { readyAt: this.timeline.now(), size, onArrival };
  }

  /** The two ends take turns, and one that has nothing sends an empty packet. */
  private runEvent(): void {
    const start = this.timeline.now();
    let time = start;
    for (let pair = 0; pair < PACKETS_PER_EVENT; pair++)
      for (const lane of [this.up, this.down]) {
        const airPacket = lane.next(start);
        time += (OVERHEAD + (airPacket?.size ?? 0)) * BYTE_TIME + FRAME_SPACE;
        if (airPacket) this.timeline.at(time, airPacket.onArrival);
      }
    this.nextEvent = this.timeline.set(() => this.runEvent(), this.terms.interval);
  }

  private end(): void {
    this.timeline.clear(this.nextEvent);
    this.toDevice(packet(Gatt.Disconnect));
  }
}
