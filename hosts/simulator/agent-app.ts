// The test firmware of a simulated board.
import { Agent } from "../../modules/agent.js";
import type { Driver } from "../../modules/psa.js";
import { type Board, Call, Signal } from "./board.js";

export function runAgent(board: Required<Board>, drivers: Driver[]): void {
  const { clock, random, flash, reset } = board;
  const agent = new Agent({
    host: { drivers, clock, random },
    flash,
    reset,
    write: (bytes) => board.call(Call.Serial, bytes),
  });
  board.onSignal = (signal, data) => {
    // An empty signal says that bytes wait in the supervisor's receive buffer, and an empty call takes them.
    if (signal === Signal.Serial) agent.receive(data.length ? data : board.call(Call.Serial, data));
  };
}
