import type { Readable } from "node:stream";
import type { Address } from "../../hosts/node/address.js";

/** Answers a board's calls. */
export type Supervisor = (kind: number, data: Buffer) => Uint8Array | string | void;

export interface BoardOptions {
  /** The image's path. */
  flash?: string;
  /** With an IP address, not a name. */
  udp?: Address;
}

export interface RunningBoard {
  /** Of the process that is the board, if that is not this one. */
  readonly pid?: number;
  /** The UDP port, once the board has made its first call. */
  readonly port: number | undefined;
  signal(signal: number, data?: Uint8Array): void;
  /** Cuts the power. */
  kill(): void;
  /** Rejects if the board failed. */
  readonly ended: Promise<void>;
}

export function frame(kind: number, data: Uint8Array | string | void): Buffer {
  const body = Buffer.from(data ?? "");
  return Buffer.concat([Uint8Array.of(kind, body.length, body.length >> 8), body]);
}

export function readFrames(stream: Readable, onFrame: (kind: number, data: Buffer) => void): void {
  let held = Buffer.alloc(0);
  stream.on("data", (chunk: Buffer) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 3 && held.length >= 3 + held.readUInt16LE(1)) {
      const whole = held.subarray(0, 3 + held.readUInt16LE(1));
      held = held.subarray(whole.length);
      onFrame(whole[0], whole.subarray(3));
    }
  });
}
