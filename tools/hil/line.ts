// The serial line to a board's agent: a real port, or an emulated board's.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { MemoryFlash } from "../../hosts/node/index.js";
import { Call, Signal } from "../../hosts/simulator/board.js";
import { invalid } from "../../modules/support/error.js";
import { withTemporaryFolder } from "../build/cache.js";
import { type DriverName, programFor, startOnXs, type XsTarget } from "../simulator/xs.js";
import { RECEIVE_BUFFER } from "./pacer.js";

export interface Line {
  write(bytes: Uint8Array): void;
  onData?(bytes: Uint8Array): void;
}

/** A UART's: what arrives while it is full is lost. */
export class ReceiveBuffer {
  #held = Buffer.alloc(0);

  add(bytes: Uint8Array): void {
    this.#held = Buffer.concat([this.#held, bytes]).subarray(0, RECEIVE_BUFFER);
  }

  take(): Uint8Array {
    const held = this.#held;
    this.#held = Buffer.alloc(0);
    return held;
  }
}

export function agentProgram(driver: DriverName, extras?: string[]): string {
  return programFor(
    driver,
    'import { runAgent } from "./hosts/simulator/agent-app.js";',
    "runAgent(board, drivers);",
    extras,
  );
}

export async function withSerialPort<T>(path: string, baudRate: number, use: (line: Line) => Promise<T>): Promise<T> {
  const { SerialPort } = await import("serialport").catch((cause) => {
    throw new Error("--serial needs the optional package serialport: npm install serialport", { cause });
  });
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  await new Promise<void>((resolve, reject) =>
    port.open((error) => (error ? reject(invalid(`cannot open ${path}: ${error.message}`)) : resolve())),
  );
  // Windows opens a port with DTR on and RTS off, which holds an ESP32 board's BOOT pin low. With both on, as on Linux,
  // it runs, and a USB device that waits for DTR talks. A port without these lines refuses, and needs neither.
  await new Promise((resolve) => port.set({ dtr: true, rts: true }, resolve));
  const line: Line = { write: (bytes) => port.write(bytes) };
  // A port that fails falls silent, and the run reports that.
  port.on("data", (bytes) => line.onData?.(bytes)).on("error", () => {});
  try {
    return await use(line);
  } finally {
    await new Promise((resolve) => port.close(resolve));
  }
}

export function withEmulatedBoard<T>(
  target: XsTarget,
  driver: DriverName,
  use: (line: Line) => Promise<T>,
): Promise<T> {
  return withTemporaryFolder(async (folder) => {
    const flash = join(folder, "flash");
    writeFileSync(flash, new MemoryFlash().image);
    const buffer = new ReceiveBuffer();
    const line: Line = {
      write(bytes) {
        buffer.add(bytes);
        board.signal(Signal.Serial);
      },
    };
    const board = await startOnXs(target, agentProgram(driver), { flash, driver }, (kind, data) => {
      if (kind !== Call.Serial) return undefined;
      if (!data.length) return buffer.take();
      line.onData?.(data);
    });
    try {
      return await Promise.race([
        use(line),
        board.ended.then(() => Promise.reject(new Error("the emulated board ended"))),
      ]);
    } finally {
      board.kill();
      await board.ended.catch(() => {});
    }
  });
}
