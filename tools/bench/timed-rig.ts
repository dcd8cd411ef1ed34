// The device's firmware and a commissioner on one timeline, with a modelled link between them. The device's
// instructions take time and the commissioner's take none. Unlike in rig.ts, packets come while the device is busy.
import { nodeHost } from "../../hosts/node/index.js";
import { Call, Signal } from "../../hosts/simulator/board.js";
import { connectBle } from "../../modules/commissioner.js";
import type { Host, Link } from "../../modules/index.js";
import type { ChipName } from "../build/firmware.js";
import { BridgeCall, type Machine } from "../simulator/bridge.js";
import { runQemu } from "../simulator/emulator.js";
import type { RunningBoard } from "../simulator/supervisor.js";
import { BleModel, type BleTerms } from "./ble-model.js";
import { provisionedFlash, seededRandom } from "./fixture.js";
import { Timeline } from "./timeline.js";

/** 1.4 cycles each, at 64 MHz. */
const INSTRUCTIONS_PER_MILLISECOND = 64_000 / 1.4;
/** Enough for the device to prepare for the next commissioner. */
const REST = 1000;
/** No scene takes so long. */
const TIME_LIMIT = 600_000;

type Receiver = Parameters<Link["listen"]>[0];

export class TimedRig {
  readonly timeline = new Timeline();
  /** The commissioner's. */
  readonly host: Host = { ...nodeHost, clock: this.timeline, random: seededRandom("commissioner") };
  /** The instructions of the device's longest turn since this was last set. */
  longestTurn = 0;
  /** Sees the device's calls to its supervisor. */
  onCall: ((kind: Call, data: Buffer) => void) | undefined;
  #board!: RunningBoard;
  /** What the device has yet to read. Each hands it one packet or signal. */
  readonly #input: (() => void)[] = [];
  #toDevice: Receiver | undefined;
  #fromDevice: ((bytes: Uint8Array) => void) | undefined;
  #ble: BleModel | undefined;
  /** Ahead of the timeline during a turn. */
  #deviceTime = 0;
  #instructions = 0;
  #turnStart = 0;
  #isOver = false;
  #onStarted: (() => void) | undefined;

  /** `use` starts once the device has started and is idle. It rejects if the firmware fails. */
  static async run<T>(
    chip: ChipName,
    elf: string,
    machine: Machine | undefined,
    use: (rig: TimedRig) => Promise<T>,
  ): Promise<T> {
    const rig = new TimedRig();
    const started = new Promise<void>((resolve) => (rig.#onStarted = resolve));
    let fail!: (error: unknown) => void;
    const failed = new Promise<never>((_, reject) => (fail = reject));
    const link: Link = {
      listen: (receive) => (rig.#toDevice = receive),
      send: (bytes) => rig.#fromDevice?.(new Uint8Array(bytes)),
      close() {},
    };
    const clock = { now: () => Math.floor(rig.#deviceTime), set() {}, clear() {} };
    const board = await runQemu(
      chip,
      elf,
      {
        host: { clock, random: seededRandom("board") },
        link,
        machine,
        flash: provisionedFlash().flash,
        observe: (kind, _, instructions) => rig.#observe(kind, instructions),
        wait: (milliseconds) => rig.#wait(milliseconds).catch(fail),
      },
      (kind, data) => {
        try {
          return rig.#serve(kind, data);
        } catch (error) {
          return fail(error);
        }
      },
    );
    rig.#board = board;
    board.ended.then(() => fail(new Error("QEMU ended")), fail);
    try {
      return await Promise.race([started.then(() => use(rig)), failed]);
    } finally {
      rig.#isOver = true;
      board.kill();
      await board.ended.catch(() => {});
    }
  }

  rest(): Promise<void> {
    return new Promise((resolve) => this.timeline.set(resolve, REST));
  }

  /** The milliseconds that it takes. */
  async time(action: () => Promise<unknown>): Promise<number> {
    const start = this.timeline.now();
    await action();
    return Math.round(this.timeline.now() - start);
  }

  udp(roundTrip: number): Link {
    const arrive = (bytes: Uint8Array): number => this.#input.push(() => this.#toDevice?.(bytes, "127.0.0.1:49152"));
    return {
      peers: ["device"],
      listen: (receive) =>
        (this.#fromDevice = (bytes) =>
          this.timeline.at(this.#deviceTime + roundTrip / 2, () => receive(bytes, "device"))),
      send: (bytes) => this.timeline.set(() => arrive(bytes), roundTrip / 2),
      close() {},
    };
  }

  async ble(terms: BleTerms): Promise<Link> {
    const arrive = (bytes: Uint8Array): number => this.#input.push(() => this.#board.signal(Signal.Gatt, bytes));
    this.#ble = new BleModel(this.timeline, terms, arrive);
    return connectBle(this.timeline, await this.#ble.connect());
  }

  #serve(kind: Call, data: Buffer): string {
    this.onCall?.(kind, data);
    if (kind === Call.Settings) return "{}";
    const isFull =
      kind === Call.Gatt &&
      this.#ble?.fromDevice(data[0], new Uint8Array(data.subarray(1)), this.#deviceTime) === false;
    return isFull ? "full" : "";
  }

  #observe(kind: number, instructions: number): void {
    this.#deviceTime += (instructions - this.#instructions) / INSTRUCTIONS_PER_MILLISECOND;
    this.#instructions = instructions;
    if (kind !== BridgeCall.Wait && kind !== BridgeCall.Turn) return;
    this.longestTurn = Math.max(this.longestTurn, Math.round(instructions - this.#turnStart));
    this.#turnStart = instructions;
  }

  /** Lets the world catch up with the device, and then run on until the device has input or a timer is due. */
  async #wait(milliseconds: number): Promise<void> {
    const { timeline } = this;
    if (this.#onStarted) timeline.at(this.#deviceTime + REST, this.#onStarted);
    this.#onStarted = undefined;
    const due = milliseconds < 0 ? TIME_LIMIT : this.#deviceTime + milliseconds;
    while (await timeline.step(this.#deviceTime));
    while (!this.#input.length && !this.#isOver && (await timeline.step(due)));
    const deliver = this.#input.shift();
    this.#deviceTime = Math.max(this.#deviceTime, deliver ? timeline.now() : due);
    if (this.#deviceTime >= TIME_LIMIT) throw new Error("the commissioner and the device wait for each other");
    deliver?.();
  }
}
