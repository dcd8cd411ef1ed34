import { spawn } from "node:child_process";
import type { Duplex } from "node:stream";
import { withBundle } from "../build/bundle.js";
import { buildSimulator } from "../build/simulator.js";
import { endOf } from "./process.js";
import { type BoardOptions, frame, readFrames, type RunningBoard, type Supervisor } from "./supervisor.js";

/** As in hosts/simulator/desktop/desktop.h. */
const CALL_BOUND = 0x40;

export interface DesktopOptions extends BoardOptions {
  /** Fixes the XS heap at what so many bytes hold on a 32-bit chip. Left out, it grows. */
  heap?: number;
  /** Starts the heap at several megabytes. In a small one, noble spends most of its time in collections. */
  roomy?: boolean;
  /** The simulator, and before it any tool that runs it. Left out, the usual build. */
  command?: string[];
}

/** Runs a program on XS. `main` is as `withBundle` takes it. */
export async function startDesktop(
  main: string,
  options: DesktopOptions,
  supervisor: Supervisor,
): Promise<RunningBoard> {
  const command = options.command ?? [await buildSimulator()];
  return new Promise((resolve, reject) =>
    withBundle(main, (modules) => {
      const board = launch(command, modules, options, supervisor);
      resolve(board);
      return board.ended;
    }).catch(reject),
  );
}

function launch(
  [program, ...args]: string[],
  modules: string,
  options: DesktopOptions,
  supervisor: Supervisor,
): RunningBoard {
  args.push("-m", modules);
  if (options.flash) args.push("-f", options.flash);
  if (options.udp) args.push("-a", options.udp.host, "-p", String(options.udp.port));
  if (options.heap) args.push("-h", String(options.heap));
  if (options.roomy) args.push("-r");

  const child = spawn(program, args, { stdio: ["ignore", "ignore", "pipe", "pipe", "pipe"] });
  const [calls, signals] = child.stdio.slice(3) as Duplex[];
  // A broken pipe means that the process has ended, which `ended` reports.
  for (const pipe of [calls, signals]) pipe.on("error", () => {}).resume();
  const board = {
    port: undefined as number | undefined,
    pid: child.pid,
    signal: (signal: number, data?: Uint8Array) => void signals.write(frame(signal, data)),
    kill: () => void child.kill("SIGKILL"),
    ended: endOf(child, "the simulator"),
  };
  readFrames(calls, (kind, data) => {
    if (kind === CALL_BOUND) board.port = Number(data.toString());
    calls.write(frame(kind, kind === CALL_BOUND ? "" : supervisor(kind, data)));
  });
  return board;
}
