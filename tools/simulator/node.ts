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
