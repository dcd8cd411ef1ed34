import { FileFlash, listenUdp, nodeHost } from "../../hosts/node/index.js";
import type { Board } from "../../hosts/simulated/board.js";
import type { BoardOptions, RunningBoard, Supervisor } from "./supervisor.js";

/** Runs a board's program in this process. It starts after the caller has the board. */
export async function startInNode(
  program: (board: Board) => void,
  options: Required<BoardOptions>,
  supervisor: Supervisor,
): Promise<RunningBoard> {
  const flash = new FileFlash(options.flash);
  const udp = await listenUdp(options.udp.host, options.udp.port).catch((error: Error) => {
    flash.close();
    throw new Error(`cannot listen on that address and port: ${error.message}`);
  });
  const { clock, random } = nodeHost;
  const board: Board = {
    clock,
    random,
    flash,
    udp,
    call: (kind, data) => Buffer.from(supervisor(kind, Buffer.from(data)) ?? ""),
  };
  let kill!: () => void;
  const ended = new Promise<void>((resolve, reject) => {
    kill = resolve;
    setImmediate(() => {
      try {
        program(board);
      } catch (error) {
        reject(error);
      }
    });
  }).finally(() => {
    udp.close();
    flash.close();
  });
  return { port: udp.port, ended, kill, signal: (signal, data = new Uint8Array()) => board.onSignal?.(signal, data) };
}
