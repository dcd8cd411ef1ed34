// The device's firmware and a commissioner, in lock-step: time stands still, nothing is lost, and the device gets a
// packet only when it is idle. So the same firmware always executes the same instructions.
import { createHash } from "node:crypto";
import { nodeHost } from "../../hosts/node/index.js";
import { Call } from "../../hosts/simulator/board.js";
import { type Clock, commission, type Link, sendFile, type Session } from "../../modules/index.js";
import type { ChipName } from "../build/firmware.js";
import { BridgeCall, type Machine, SIGNAL_FIGURES } from "../simulator/bridge.js";
import { runQemu } from "../simulator/emulator.js";
import type { RunningBoard } from "../simulator/supervisor.js";
import { check, hex, PASSCODE, provisionedFlash, seededRandom } from "./fixture.js";

const FILE_SIZE = 16 * 1024;

const frozenClock: Clock = {
  now: () => 0,
  set: (callback, milliseconds) => (milliseconds ? () => {} : nodeHost.clock.set(callback, 0)),
  clear: nodeHost.clock.clear,
};

type Receiver = Parameters<Link["listen"]>[0];

export class Rig {
  /** Executed up to the device's last return to its event loop. */
  instructions = 0;
  /** Executed up to the first: preload, and opening the flash. */
  startUp = 0;
  /** The most between two such returns, the start-up left out. */
  longestSlice = 0;
  readonly #random = seededRandom("commissioner");
  readonly #queue: Uint8Array[] = [];
  #board!: RunningBoard;
  #toDevice: Receiver | undefined;
  #toCommissioner: Receiver | undefined;
  #idle = false;
  #onIdle: (() => void) | undefined;
  #figures: number[] = [];
  #file = createHash("sha256");

  /** Rejects if the firmware fails. */
  static async run<T>(
    chip: ChipName,
    elf: string,
    machine: Machine | undefined,
    use: (rig: Rig) => Promise<T>,
  ): Promise<T> {
    const rig = new Rig();
    const link: Link = {
      listen: (receive) => (rig.#toDevice = receive),
      send: (bytes) => rig.#toCommissioner?.(new Uint8Array(bytes), "device"),
      close() {},
    };
    const host = { clock: frozenClock, random: seededRandom("board") };
    const board = await runQemu(
      chip,
      elf,
      { host, link, machine, flash: provisionedFlash().flash, observe: (...args) => rig.#observe(...args) },
      (kind, data) => {
        if (kind === Call.FileWrite) rig.#file.update(data);
        return kind === Call.Settings ? "{}" : "";
      },
    );
    rig.#board = board;
    try {
      return await Promise.race([use(rig), board.ended.then(() => Promise.reject(new Error("QEMU ended")))]);
    } finally {
      board.kill();
      await board.ended.catch(() => {});
    }
  }

  /** Waits until the device has nothing left to do, and gives its count. */
  async settle(): Promise<number> {
    if (!this.#idle) await new Promise<void>((resolve) => (this.#onIdle = resolve));
    return this.instructions;
  }

  pair(): Promise<Session> {
    const link: Link = {
      peers: ["device"],
      listen: (receive) => (this.#toCommissioner = receive),
      send: (bytes) => {
        this.#queue.push(bytes);
        if (this.#idle) this.#feed();
      },
      close() {},
    };
    return commission({ host: { ...nodeHost, clock: frozenClock, random: this.#random }, link, code: PASSCODE });
  }

  async transfer(session: Session): Promise<void> {
    const data = new Uint8Array(FILE_SIZE);
    this.#random(data);
    this.#file = createHash("sha256");
    const digest = await sendFile(session, { name: "benchmark.bin", size: data.length, content: [data] });
    check("file transfer", this.#file.digest("hex"), hex(digest));
  }

  /** Has the device collect its heap. */
  async figures(): Promise<Machine & { nativeStack: number }> {
    await this.settle();
    this.#idle = false;
    this.#board.signal(SIGNAL_FIGURES);
    await this.settle();
    const [chunkBytes, slots, nativeStack] = this.#figures;
    return { chunkBytes, slots, nativeStack };
  }

  #feed(): void {
    const packet = this.#queue.shift();
    this.#idle = !packet;
    if (packet) this.#toDevice?.(packet, "127.0.0.1:49152");
    else this.#onIdle?.();
  }

  #observe(kind: number, data: Buffer, instructions: number): void {
    if (kind === BridgeCall.Figures) this.#figures = [0, 4, 8].map((at) => data.readInt32LE(at));
    if (kind !== BridgeCall.Wait) return;
    instructions = Math.round(instructions);
    if (this.instructions) this.longestSlice = Math.max(this.longestSlice, instructions - this.instructions);
    else this.startUp = instructions;
    this.instructions = instructions;
    if (data.readInt32LE() !== 0) this.#feed();
  }
}
