// Keeps a board that takes updates running through its restarts, on one port.
import { clock } from "../../hosts/node/clock.js";
import { Call } from "../../hosts/simulator/board.js";
import { Boot, type UpdateSettings } from "./bootloader.js";
import type { RunningBoard, Supervisor } from "./supervisor.js";

/** A crash on trial is a restart too. Any other ends the board, as it would only crash again. */
export async function startRestartable(
  settings: UpdateSettings,
  start: (port: number | undefined, supervisor: Supervisor) => Promise<RunningBoard>,
  supervisor: Supervisor,
  guard: (serve: () => Buffer) => ReturnType<Supervisor>,
  onRestart: (reason: string) => void,
): Promise<RunningBoard> {
  let board: RunningBoard | undefined;
  let port: number | undefined;
  let isOff = false;

  /** `outcome` gives the reason for a restart, or nothing at the end. */
  async function powerOn(): Promise<{ outcome: Promise<string | undefined> }> {
    let reason: string | undefined;
    function restart(why: string): void {
      reason ??= why;
      board?.kill();
    }
    const boot = new Boot(settings, clock, restart);
    function serve(kind: Call, data: Buffer): ReturnType<Supervisor> {
      // A process can get a call in before it dies.
      if (isOff || reason !== undefined) return;
      if (kind === Call.Slots) return guard(() => boot.serve(data));
      const failure = kind === Call.Exit && boot.slots.isOnTrial && JSON.parse(data.toString()).message;
      return failure ? restart(`it failed to start: ${failure}`) : supervisor(kind, data);
    }
    board = undefined;
    board = await start(port, serve).catch((error) => {
      boot.end();
      throw error;
    });
    if (isOff || reason !== undefined) board.kill();
    const outcome = board.ended.then(
      () => reason,
      (error: Error) => (boot.slots.isOnTrial ? `it crashed: ${error.message}` : Promise.reject(error)),
    );
    return { outcome: outcome.finally(() => boot.end()) };
  }

  async function keepRunning(outcome: Promise<string | undefined>): Promise<void> {
    for (let reason = await outcome; reason !== undefined && !isOff; reason = await outcome) {
      port = board?.port ?? port;
      onRestart(reason);
      ({ outcome } = await powerOn());
    }
  }

  return {
    ended: keepRunning((await powerOn()).outcome),
    get port() {
      return board?.port ?? port;
    },
    get pid() {
      return board?.pid;
    },
    signal: (signal, data) => board?.signal(signal, data),
    kill() {
      isOff = true;
      board?.kill();
    },
  };
}
