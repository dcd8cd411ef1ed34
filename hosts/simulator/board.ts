// A simulated board has a supervisor: the xs-pake process, which prints its events and keeps the files it receives.
import type { Clock, Flash, Link } from "../../modules/device.js";

export const BLOCK_SIZE = 4096;

/** From board to supervisor, which replies at once. Where no reply is named, an empty one means done, else it says why not. */
export const enum Call {
  /** Replies with the program's settings, as JSON. */
  Settings = 1,
  /** JSON. */
  Event,
  /** The program has ended; JSON with `code` and `message` if it failed. */
  Exit,
  Message,
  /** The name. */
  FileOpen,
  FileWrite,
  FileFinish,
  FileAbort,
  /** Bytes for the serial line. hosts/simulator/qemu/firmware.c has the same number. */
  Serial,
  /** A packet of gatt.ts. */
  Gatt,
  /** JSON: what `Link.announce` was told. */
  Announce,
  /** A packet of espressif.ts. */
  Espressif,
  /** A call of slots.ts, which has its own form of reply. */
  Slots,
}

/** From supervisor to board. */
export const enum Signal {
  Datagram = 1,
  Button,
  Stop,
  Serial,
  Gatt,
  Espressif,
  /** The button is held down, which resets the device. */
  LongPress,
}

export interface Board {
  readonly clock: Clock;
  readonly flash: Flash;
  readonly udp: Link;
  random(bytes: Uint8Array): void;
  call(kind: number, data: string | Uint8Array): Uint8Array;
  /** Starts the program anew. Only the flash stays. */
  reset?(): void;
  onSignal?(signal: Signal, data: Uint8Array): void;
}
