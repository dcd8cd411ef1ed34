// One session's way from an update's header to a spare slot that holds exactly what was signed.
import type { Dispatcher } from "../../driver/dispatch.js";
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { badState, invalid, PakeError } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { badUpdate } from "./header.js";
import { SECTOR_DIGEST_SIZE } from "./messages.js";
import { type FirmwareSlots, SECTOR_SIZE } from "./slots.js";

const BYTES_PER_SLICE = 2048;

/**
 * No record of its progress is kept anywhere. The slot itself is the record: the commissioner sends the digest of each
 * sector, and the writing starts where they stop matching.
 */
export class Download {
  /** The bytes that the slot is known to hold. */
  private position = 0;
  private isOpen = false;

  /** The three numbers are from a header whose signature was good. */
  constructor(
    private readonly slots: FirmwareSlots,
    private readonly crypto: Dispatcher,
    readonly version: number,
    private readonly size: number,
    private readonly digest: Uint8Array,
  ) {}

  /** Takes the digests of the next whole sectors, and gives how many bytes have matched in all. */
  *comparing(digests: Uint8Array): Script<number> {
    this.checkOpen(false);
    if (digests.length % SECTOR_DIGEST_SIZE) throw invalid(`a sector's digest has ${SECTOR_DIGEST_SIZE} bytes`);
    for (let at = 0; at < digests.length && this.position + SECTOR_SIZE <= this.size; at += SECTOR_DIGEST_SIZE) {
      if (!(yield* this.holding(this.position, SECTOR_SIZE, digests.subarray(at, at + SECTOR_DIGEST_SIZE)))) break;
      this.position += SECTOR_SIZE;
    }
    return this.position;
  }

  /** Gives the offset of the first byte that it wants. */
  open(): number {
    this.checkOpen(false);
    // Cells whose writing the power cut short can read well now, and badly later.
    this.position = Math.max(0, this.position - SECTOR_SIZE);
    this.slots.open(this.position, this.version);
    this.isOpen = true;
    return this.position;
  }

  write(bytes: Uint8Array): void {
    this.checkOpen(true);
    if (this.position + bytes.length > this.size) throw badUpdate("the update is too long: bytes follow its payload");
    if (bytes.length) this.slots.write(bytes);
    this.position += bytes.length;
  }

  /** Ends without an error only if the slot may be activated. */
  *finishing(): Script<void> {
    this.checkOpen(true);
    if (this.position < this.size) throw badUpdate(`the update is cut short: ${this.position} of ${this.size} bytes`);
    this.isOpen = false;
    const failures: unknown[] = [];
    try {
      this.slots.finish();
    } catch (error) {
      // A platform refuses an altered image too, but the digest names the cause.
      failures.push(error);
    }
    yield;
    if (!(yield* this.holding(0, this.size, this.digest)))
      throw new PakeError(
        "DATA_CORRUPT",
        "the digest of what is in flash is not the signed one: the update was altered, or the flash has failed",
      );
    if (failures.length) throw failures[0];
  }

  abort(): void {
    if (this.isOpen) this.slots.abort();
    this.isOpen = false;
  }

  private checkOpen(wanted: boolean): void {
    if (this.isOpen !== wanted) throw badState(`the update's slot is ${wanted ? "not open" : "open already"}`);
  }

  /** Whether the SHA-256 of that part of the slot starts with `expected`. */
  private *holding(start: number, size: number, expected: Uint8Array): Script<boolean> {
    const hash = this.crypto.use("sha256").start();
    const buffer = new Uint8Array(MAX_DATA_SIZE);
    try {
      for (let at = 0; at < size; at += buffer.length) {
        if (at % BYTES_PER_SLICE === 0) yield;
        const bytes = size - at < buffer.length ? buffer.subarray(0, size - at) : buffer;
        this.slots.read(start + at, bytes);
        hash.update(bytes);
      }
      hash.finish(buffer);
      return this.crypto.memory.equal(buffer.subarray(0, expected.length), expected);
    } finally {
      hash.cancel();
    }
  }
}

freezeGenerators(Download.prototype.comparing, Download.prototype.finishing, Download.prototype["holding"]);
