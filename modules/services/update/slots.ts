// What the update service needs from a platform, and from the app.
//
//   import { openSlots } from "xs-pake/esp32/slots";
//   import { acceptUpdates } from "xs-pake/update";
//   startDevice({ services: [acceptUpdates(openSlots(), { version: 2, trust: [PUBLIC_PEM] })] });
import type { Ecdsa } from "../../driver/contract.js";

/** What is erased at once. A transfer resumes only at a multiple of it. */
export const SECTOR_SIZE = 4096;

/**
 * Two places for firmware: the one that runs, and a spare. A firmware that has been activated starts on trial, and any
 * restart before `confirm` brings the one before it back. Every call blocks, and a failure is a thrown PakeError.
 */
export interface FirmwareSlots {
  /** As an update's header names it, such as `esp32c6`. */
  readonly chip: string;
  /** The bytes that the spare slot holds. */
  readonly size: number;
  /** Of the firmware that runs, where the platform knows it better than the app does. */
  readonly version?: number;
  /** Left out, one of the host's drivers must offer `ecdsa-p256`. */
  readonly ecdsa?: Ecdsa;

  /** Whether the firmware that runs is yet to be confirmed. */
  isOnTrial(): boolean;
  /** Whether the spare slot holds a firmware whose trial failed. */
  hasRolledBack(): boolean;

  /** From the spare slot, at any offset and whether or not it is open. */
  read(offset: number, bytes: Uint8Array): void;
  /**
   * Opens the spare slot for writing from a sector's start, and keeps what lies before that. It erases nothing yet, and
   * is never called on trial or while the slot is open.
   */
  open(offset: number, version: number): void;
  /** Appends 1 to 1,024 bytes, and erases each sector as it gets there. */
  write(bytes: Uint8Array): void;
  /** Closes the slot, with every byte in flash, and has the platform check the image. It is closed even if this throws. */
  finish(): void;
  /** Closes the slot if it is open. What was written stays. It does not throw. */
  abort(): void;
  /** After `finish`: the next start is the spare slot's, on trial. */
  activate(): void;

  /**
   * On trial: restarts the chip so many seconds from now unless `confirm` comes first, even if the event loop hangs. It
   * replaces the limit before it. The platform sets one of its own before the app's code runs.
   */
  limitTrial(seconds: number): void;
  /** On trial: keeps the firmware that runs, and lifts the limit. */
  confirm(): void;
  restart(): void;
}

/** The vendor and the product that an update must name are those in the device's flash. */
export interface UpdateOptions {
  /** Of this firmware, from 0 to 2^32 − 1. An update's must be higher. It may be left out if the slots have one. */
  version?: number;
  /** From 1 to 4 public keys on P-256, each in PEM, as `openssl pkey -pubout` writes it. */
  trust: readonly string[];
  /** What ends a trial well: a session that opens, or only the app's call of `confirm`. Left out, `session`. */
  confirmedBy?: "session" | "app";
  /** How long a trial may last, from 1 to 3,600. Left out, 300. */
  trialSeconds?: number;
}
