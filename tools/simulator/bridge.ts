// The supervisor's end of hosts/simulator/qemu/bridge.c: it is the emulated board's flash, entropy, network and clock.
import { Signal } from "../../hosts/simulator/board.js";
import type { Flash, Host, Link } from "../../modules/device.js";
import { frame, type Supervisor } from "./supervisor.js";

/** As in hosts/simulator/qemu/chip.h. A call starts with the instruction counter, and its numbers are 32 bits. */
export const enum BridgeCall {
  /** The counter's span over two loops. The reply is the board's settings. */
  Boot = 0x41,
  /** Milliseconds, negative for no limit. The reply is a signal, or of kind 0. */
  Wait,
  /** The peer, a zero, the datagram. No reply. */
  Send,
  /** A size. */
  Random,
  /** An offset and a size. */
  FlashRead,
  /** An offset and the bytes. */
  FlashWrite,
  /** A block. */
  FlashErase,
  /** A cause, a zero, a detail. No reply. */
  Fail,
  /** Chunk bytes and slots in use, and the deepest native stack. No reply. */
  Figures,
  /** From the benchmark's profiler. No reply. */
  Sample,
  /** The event loop has the processor back, and goes on without waiting. No reply. */
  Turn,
}
export const SIGNAL_FIGURES = 0x41;

const CALIBRATION_INSTRUCTIONS = 200_000;
const MAX_DATAGRAM = 2048;
/** With its closing zero, it fills BOARD_MAX_PEER. */
const MAX_PEER = 79;
/** Past this many waiting signals, datagrams are dropped, as a full socket would. */
const MAX_WAITING = 64;

/** The XS heap. With 512 stack slots, the default is a machine of 64 KB. Zeros make it grow as needed. */
export interface Machine {
  chunkBytes: number;
  slots: number;
}
export const DEFAULT_MACHINE: Machine = { chunkBytes: 15 * 1024, slots: 2624 };

export interface BridgeOptions {
  host: Pick<Host, "clock" | "random">;
  flash?: Flash;
  link?: Link;
  machine?: Machine;
  /** Whether the board's serial line is its UART, and not the supervisor. */
  uart?: boolean;
  /** Sees each call, with the instructions executed since the first. A difference of two, rounded, is exact. */
  observe?(kind: number, data: Buffer, instructions: number): void;
  /** In place of the clock: resolves when the board has a signal, or has waited so long. Negative is no limit. */
  wait?(milliseconds: number): Promise<void>;
}

export class Bridge {
  /** Why the firmware stopped. */
  failure: string | undefined;
  readonly #options: BridgeOptions;
  readonly #supervisor: Supervisor;
  readonly #write: (bytes: Buffer) => void;
  readonly #signals: [number, Uint8Array][] = [];
  #waiting: { timer?: unknown } | undefined;
  #ticksPerInstruction = 1;
  #counter = 0;
  #ticks = 0;

  constructor(options: BridgeOptions, supervisor: Supervisor, write: (bytes: Buffer) => void) {
    this.#options = options;
    this.#supervisor = supervisor;
    this.#write = write;
    options.link?.listen(
      (bytes, peer) => {
        if (this.#signals.length >= MAX_WAITING) return;
        const name = Buffer.from(peer).subarray(0, MAX_PEER);
        this.signal(Signal.Datagram, Buffer.concat([bytes.subarray(0, MAX_DATAGRAM), name, Buffer.of(name.length)]));
      },
      () => {},
    );
  }

  signal(kind: number, data: Uint8Array = new Uint8Array()): void {
    this.#signals.push([kind, data]);
    if (this.#waiting) this.#wake();
  }

  close(): void {
    if (this.#waiting?.timer !== undefined) this.#options.host.clock.clear(this.#waiting.timer);
    this.#waiting = undefined;
  }

  handle(kind: number, call: Buffer): void {
    const counter = call.readUInt32LE();
    const data = call.subarray(4);
    if (kind === BridgeCall.Boot)
      this.#ticksPerInstruction = Number(
        ((data.readUInt32LE(4) - data.readUInt32LE()) / CALIBRATION_INSTRUCTIONS).toFixed(4),
      );
    else this.#ticks += (counter - this.#counter) >>> 0;
    this.#counter = counter;
    this.#options.observe?.(kind, data, this.#ticks / this.#ticksPerInstruction);

    const { wait } = this.#options;
    if (kind === BridgeCall.Wait && wait) void wait(data.readInt32LE()).then(() => this.#wake());
    else if (kind === BridgeCall.Wait) this.#wait(data.readInt32LE());
    else if (kind === BridgeCall.Send)
      this.#options.link?.send(data.subarray(data.indexOf(0) + 1), data.toString("utf8", 0, data.indexOf(0)));
    else if (kind === BridgeCall.Fail) this.failure = data.toString().replace("\0", ": ");
    else if (kind < BridgeCall.Boot) this.#reply(kind, Buffer.from(this.#supervisor(kind, data) ?? ""));
    else if (kind < BridgeCall.Figures) {
      try {
        this.#reply(kind, this.#serve(kind, data));
      } catch {
        this.#reply(0);
      }
    }
  }

  #serve(kind: BridgeCall, data: Buffer): Uint8Array | undefined {
    const { host, flash, uart, machine = DEFAULT_MACHINE } = this.#options;
    const number = data.readUInt32LE();
    if (kind === BridgeCall.Boot)
      return new Uint8Array(
        Int32Array.of(machine.chunkBytes, machine.slots, flash?.blockCount ?? 0, uart ? 1 : 0).buffer,
      );
    if (kind === BridgeCall.FlashWrite) return void (flash as Flash).write(number, data.subarray(4));
    if (kind === BridgeCall.FlashErase) return void (flash as Flash).erase(number);
    const bytes = new Uint8Array(kind === BridgeCall.Random ? number : data.readUInt32LE(4));
    if (kind === BridgeCall.Random) host.random(bytes);
    else (flash as Flash).read(number, bytes);
    return bytes;
  }

  #wait(milliseconds: number): void {
    const waiting: { timer?: unknown } = (this.#waiting = {});
    if (this.#signals.length || milliseconds === 0) return this.#wake();
    if (milliseconds < 0) return;
    waiting.timer = this.#options.host.clock.set(() => {
      waiting.timer = undefined;
      this.#wake();
    }, milliseconds);
  }

  #wake(): void {
    this.close();
    const [kind, data] = this.#signals.shift() ?? [0];
    this.#reply(kind, data);
  }

  #reply(kind: number, data: Uint8Array = new Uint8Array()): void {
    const time = Buffer.alloc(4);
    time.writeUInt32LE(this.#options.host.clock.now() >>> 0);
    this.#write(frame(kind, Buffer.concat([time, data])));
  }
}
