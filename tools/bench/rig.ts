// The device's firmware and a commissioner, in lock-step: time moves only when a scene says so, nothing is lost, and
// the device gets a packet only when it is idle. So the same firmware always executes the same instructions.
import { nodeHost } from "../../hosts/node/index.js";
import { Call, Signal } from "../../hosts/simulator/board.js";
import { Gatt, packet } from "../../hosts/simulator/gatt.js";
import { connectBle } from "../../modules/commissioner.js";
import { type Clock, commission, type Flash, type Host, type Link, type Session } from "../../modules/index.js";
import type { ChipName } from "../build/firmware.js";
import { BridgeCall, type Machine, SIGNAL_FIGURES } from "../simulator/bridge.js";
import { runQemu } from "../simulator/emulator.js";
import type { RunningBoard } from "../simulator/supervisor.js";
import { programFor } from "../simulator/xs.js";
import { PASSCODE, provisionedFlash, seededRandom } from "./fixture.js";

const MTU = 247;
const SMALLEST_MTU = 23;
/** Longer than the pretend radio takes, and shorter than any retransmission. */
const PATIENCE = 250;

/** What `xs-pake device` runs, on both links at once, as the example is on an ESP32. */
export const PROGRAM = programFor(
  "native",
  `import { runDevice } from "./hosts/simulator/device-app.js";
  import { simulatedBle } from "./hosts/simulator/gatt.js";
  import { setupServices } from "./hosts/simulator/setup-services.js";
  import { crowdedRadio } from "./tools/bench/radio.js";
  import { joinLinks } from "./modules/device.js";
  import { matterSuite } from "./modules/session/suites/matter.js";`,
  `const link = joinLinks(simulatedBle(board, ${MTU}), board.udp);
  runDevice(board, drivers, matterSuite, undefined, { ...setupServices(board, undefined, crowdedRadio(board.clock)), link });`,
  [],
);

export type LinkName = "udp" | "ble" | "ble-23";

/** One run of the device from its event loop back to it. */
export interface Turn {
  instructions: number;
  /** What the scene was doing. */
  activity: string;
  /** The profiler's, if the firmware has it. */
  samples: Buffer[];
}

export interface RigOptions {
  machine?: Machine;
  /** Seconds. Left out, the window stays open. */
  window?: number;
  /** Left out, one that is provisioned with `PASSCODE`. */
  flash?(): Flash;
  /** Answers the calls to the firmware's slots. */
  slots?(call: Buffer): Buffer;
}

const frozenClock: Clock = {
  now: () => 0,
  set: (callback, milliseconds) => (milliseconds ? () => {} : nodeHost.clock.set(callback, 0)),
  clear: nodeHost.clock.clear,
};
const nextTick = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

type Receiver = Parameters<Link["listen"]>[0];

export class Rig {
  /** The first is the start-up: preload, and opening the flash. */
  readonly turns: Turn[] = [];
  /** The commissioner's. */
  readonly host: Host = { ...nodeHost, clock: frozenClock, random: seededRandom("commissioner") };
  activity = "start";
  /** Sees the device's calls to its supervisor. */
  onCall: ((kind: Call, data: Buffer) => void) | undefined;
  /** Each hands the device one packet or signal. */
  readonly #queue: (() => void)[] = [];
  #board!: RunningBoard;
  #toDevice: Receiver | undefined;
  #toCommissioner: Receiver | undefined;
  #onGatt: ((kind: Gatt, data: Uint8Array) => void) | undefined;
  #now = 0;
  #alarm: { due: number; ring(): void } | undefined;
  #idle = false;
  #instructions = 0;
  #samples: Buffer[] = [];
  #onIdle: (() => void)[] = [];
  #figures: number[] = [];

  /** Rejects if the firmware fails. */
  static async run<T>(chip: ChipName, elf: string, options: RigOptions, use: (rig: Rig) => Promise<T>): Promise<T> {
    const rig = new Rig();
    const link: Link = {
      listen: (receive) => (rig.#toDevice = receive),
      send: (bytes) => rig.#toCommissioner?.(new Uint8Array(bytes), "device"),
      close() {},
    };
    const clock: Clock = {
      now: () => rig.#now,
      set: (ring, milliseconds) => (rig.#alarm = { due: rig.#now + milliseconds, ring }),
      clear: () => (rig.#alarm = undefined),
    };
    const host = { clock, random: seededRandom("board") };
    const flash = options.flash?.() ?? provisionedFlash().flash;
    const board = await runQemu(
      chip,
      elf,
      { host, link, machine: options.machine, flash, observe: (...args) => rig.#observe(...args) },
      (kind, data) => {
        if (kind === Call.Gatt) rig.#onGatt?.(data[0], new Uint8Array(data.subarray(1)));
        rig.onCall?.(kind, data);
        if (kind === Call.Slots) return options.slots?.(data);
        return kind === Call.Settings ? JSON.stringify({ window: options.window }) : "";
      },
    );
    rig.#board = board;
    try {
      return await Promise.race([use(rig), board.ended.then(() => Promise.reject(new Error("QEMU ended")))]);
    } catch (cause) {
      throw new Error(`during "${rig.activity}": ${(cause as Error).message}`, { cause });
    } finally {
      board.kill();
      await board.ended.catch(() => {});
    }
  }

  /** Waits until the device has nothing left to do, and gives the number of its turns so far. */
  async settle(): Promise<number> {
    do {
      if (!this.#idle) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
      await nextTick();
    } while (!this.#idle);
    return this.turns.length;
  }

  /** Lets the device's time go by, and its timers fire. */
  async pass(milliseconds: number): Promise<void> {
    const end = this.#now + milliseconds;
    do await this.settle();
    while (this.#ringBy(end));
    this.#now = end;
  }

  /** Lets the device's time go by until it has answered. */
  async patiently<T>(call: Promise<T>): Promise<T> {
    let answered = false;
    const outcome = call.finally(() => (answered = true));
    outcome.catch(() => {});
    for (await this.settle(); !answered; await this.settle()) this.#ringBy(this.#now + PATIENCE);
    return outcome;
  }

  signal(kind: number, data?: Uint8Array): void {
    this.#enqueue(() => this.#board.signal(kind, data));
  }

  async link(name: LinkName): Promise<Link> {
    if (name !== "udp") return this.#connect(name === "ble" ? MTU : SMALLEST_MTU);
    return {
      peers: ["device"],
      listen: (receive) => (this.#toCommissioner = receive),
      send: (bytes) => this.#enqueue(() => this.#toDevice?.(bytes, "127.0.0.1:49152")),
      close() {},
    };
  }

  async pair(link: LinkName, code: number = PASSCODE): Promise<Session> {
    return commission({ host: this.host, link: await this.link(link), code });
  }

  /** Has the device collect its heap. */
  async figures(): Promise<Machine & { nativeStack: number }> {
    this.signal(SIGNAL_FIGURES);
    await this.settle();
    const [chunkBytes, slots, nativeStack] = this.#figures;
    return { chunkBytes, slots, nativeStack };
  }

  #connect(mtu: number): Promise<Link> {
    const tell = (kind: Gatt, data?: Uint8Array): void => this.signal(Signal.Gatt, packet(kind, data));
    let onLost: (() => void) | undefined;
    const disconnect = (): void => {
      if (!this.#onGatt) return;
      this.#onGatt = undefined;
      tell(Gatt.Disconnect);
      onLost?.();
    };
    tell(Gatt.Connect);
    return connectBle(frozenClock, {
      mtu,
      disconnect,
      write: async (fragment) => tell(Gatt.Write, fragment),
      subscribe: async (onIndication, onDisconnect) => {
        onLost = onDisconnect;
        this.#onGatt = (kind, data) => {
          if (kind === Gatt.Disconnect) disconnect();
          if (kind !== Gatt.Indicate) return;
          tell(Gatt.Confirm);
          onIndication(data);
        };
        tell(Gatt.Subscribe);
      },
    });
  }

  #ringBy(time: number): boolean {
    const alarm = this.#alarm;
    if (!alarm || alarm.due > time) return false;
    this.#alarm = undefined;
    this.#now = alarm.due;
    this.#idle = false;
    alarm.ring();
    return true;
  }

  #enqueue(deliver: () => void): void {
    this.#queue.push(deliver);
    if (this.#idle) this.#feed();
  }

  #feed(): void {
    const deliver = this.#queue.shift();
    this.#idle = !deliver;
    if (deliver) deliver();
    else for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  #observe(kind: number, data: Buffer, instructions: number): void {
    if (kind === BridgeCall.Figures) this.#figures = [0, 4, 8].map((at) => data.readInt32LE(at));
    if (kind === BridgeCall.Sample) this.#samples.push(data);
    if (kind !== BridgeCall.Wait && kind !== BridgeCall.Turn) return;
    const { activity } = this;
    this.turns.push({ instructions: Math.round(instructions - this.#instructions), activity, samples: this.#samples });
    this.#samples = [];
    this.#instructions = instructions;
    if (kind === BridgeCall.Wait && data.readInt32LE() !== 0) this.#feed();
  }
}
