import type { Address } from "../../hosts/node/address.js";
import { FileFlash, listenUdp, nodeHost, type UdpLink } from "../../hosts/node/index.js";
import type { Board } from "../../hosts/simulator/board.js";
import type { BoardOptions, RunningBoard, Supervisor } from "./supervisor.js";

export function listenFor({ host, port }: Address): Promise<UdpLink> {
  return listenUdp(host, port).catch((error: Error) => {
    throw new Error(`cannot listen on that address and port: ${error.message}`);
  });
}

/** Runs a board's program in this process. It starts after the caller has the board. */
export async function startInNode(
  program: (board: Board) => void,
  options: Required<BoardOptions>,
  supervisor: Supervisor,
): Promise<RunningBoard> {
  const udp = await listenFor(options.udp);
  const flash = new FileFlash(options.flash);
  let isPowered = true;
  let kill!: () => void;
  let crash!: (error: unknown) => void;
  /** Without power the program's timers are dropped, and what it throws is the board's end. */
  function run(code: () => void): void {
    try {
      if (isPowered) code();
    } catch (error) {
      isPowered = false;
      crash(error);
    }
  }
  const { clock, random } = nodeHost;
  const timers = new Set<unknown>();
  const board: Board = {
    clock: {
      now: () => clock.now(),
      set(callback, milliseconds) {
        const timer = clock.set(() => timers.delete(timer) && run(callback), isPowered ? milliseconds : 0);
        timers.add(timer);
        return timer;
      },
      clear: (timer) => void (timers.delete(timer) && clock.clear(timer)),
    },
    random,
    flash,
    udp,
    call: (kind, data) => Buffer.from(supervisor(kind, Buffer.from(data)) ?? ""),
  };
  const ended = new Promise<void>((resolve, reject) => {
    kill = () => {
      isPowered = false;
      resolve();
    };
    crash = reject;
    setImmediate(() => run(() => program(board)));
  }).finally(() => {
    for (const timer of timers) board.clock.clear(timer);
    udp.close();
    flash.close();
  });
  const signal: RunningBoard["signal"] = (kind, data = new Uint8Array()) => run(() => board.onSignal?.(kind, data));
  return { port: udp.port, ended, kill, signal };
}
