// Two firmware slots and a bootloader, with the states and rules of ESP-IDF 6.0 when its rollback is on. Paths are from
// its components/.
import { SECTOR_SIZE } from "../../modules/services/update/slots.js";
import { badState, invalid } from "../../modules/support/error.js";

/** That of the smaller slot on an ESP32 with 4 MB. */
export const SLOT_SIZE = 0x1e0000;
export const BOOT_STATES = ["NEW", "PENDING_VERIFY", "VALID", "ABORTED"] as const;

/** A slot's entry in `otadata`. The version is the simulator's own, as it does not run what the slot holds. */
export interface BootRecord {
  sequence: number;
  state: (typeof BOOT_STATES)[number];
  version: number;
}
export type BootRecords = (BootRecord | null)[];

export interface SlotStorage {
  /** What was never written reads as erased. */
  read(slot: number, offset: number, bytes: Uint8Array): void;
  write(slot: number, offset: number, bytes: Uint8Array): void;
  erase(slot: number, offset: number): void;
  /** Gives nothing before the first `save`. */
  load(): BootRecords | undefined;
  /** Wholly or not at all, as an entry with a wrong CRC does not count. */
  save(records: BootRecords): void;
}

const hasFailed = (record: BootRecord | null): boolean => record?.state === "ABORTED";

/** Making one is a boot. */
export class BootSlots {
  /** The slot that runs. */
  readonly running: number;
  readonly #storage: SlotStorage;
  #records: BootRecords;
  #writing: { offset: number; version: number } | undefined;
  #finishedVersion: number | undefined;

  /** As bootloader_utility_get_selected_boot_partition, in bootloader_support/src/bootloader_utility.c. */
  constructor(storage: SlotStorage) {
    this.#storage = storage;
    this.#records = storage.load() ?? [{ sequence: 1, state: "VALID", version: 1 }, null];
    for (const slot of [0, 1]) if (this.#records[slot]?.state === "PENDING_VERIFY") this.#mark(slot, "ABORTED");
    const [first, second] = this.#records.map((record) => (record && !hasFailed(record) ? record.sequence : 0));
    if (!first && !second) throw badState("neither firmware slot can be started");
    this.running = second > first ? 1 : 0;
    if (this.#record.state === "NEW") this.#mark(this.running, "PENDING_VERIFY");
  }

  get version(): number {
    return this.#record.version;
  }

  get isOnTrial(): boolean {
    return this.#record.state === "PENDING_VERIFY";
  }

  get hasRolledBack(): boolean {
    return hasFailed(this.#records[this.#spare]);
  }

  read(offset: number, bytes: Uint8Array): void {
    checkInside(offset, bytes.length);
    this.#storage.read(this.#spare, offset, bytes);
  }

  /** As esp_ota_begin, in app_update/esp_ota_ops.c: it refuses during a trial, and drops the spare slot's entry. */
  open(offset: number, version: number): void {
    if (this.isOnTrial) throw badState("the running firmware is not confirmed");
    if (this.#writing) throw badState("the spare slot is open already");
    if (offset % SECTOR_SIZE) throw invalid("writing must start at a sector's start");
    if (this.#records[this.#spare]) this.#set(this.#spare, null);
    this.#finishedVersion = undefined;
    this.#writing = { offset, version };
  }

  /** As esp_ota_write with sequential writes. */
  write(bytes: Uint8Array): void {
    const writing = this.#open;
    checkInside(writing.offset, bytes.length);
    const end = writing.offset + bytes.length;
    for (let at = SECTOR_SIZE * Math.ceil(writing.offset / SECTOR_SIZE); at < end; at += SECTOR_SIZE)
      this.#storage.erase(this.#spare, at);
    this.#storage.write(this.#spare, writing.offset, bytes);
    writing.offset = end;
  }

  finish(): void {
    this.#finishedVersion = this.#open.version;
    this.abort();
  }

  abort(): void {
    this.#writing = undefined;
  }

  /** As esp_ota_set_boot_partition. */
  activate(): void {
    const version = this.#finishedVersion;
    if (version === undefined) throw badState("the spare slot is not finished");
    this.#set(this.#spare, { sequence: this.#record.sequence + 1, state: "NEW", version });
  }

  /** As esp_ota_mark_app_valid_cancel_rollback. */
  confirm(): void {
    if (this.isOnTrial) this.#mark(this.running, "VALID");
  }

  get #record(): BootRecord {
    return this.#records[this.running] as BootRecord;
  }

  get #spare(): number {
    return 1 - this.running;
  }

  get #open(): { offset: number; version: number } {
    if (!this.#writing) throw badState("the spare slot is not open");
    return this.#writing;
  }

  #mark(slot: number, state: BootRecord["state"]): void {
    this.#set(slot, { ...(this.#records[slot] as BootRecord), state });
  }

  #set(slot: number, record: BootRecord | null): void {
    const records = this.#records.map((old, each) => (each === slot ? record : old));
    this.#storage.save(records);
    this.#records = records;
  }
}

function checkInside(offset: number, size: number): void {
  if (offset + size > SLOT_SIZE) throw invalid("access outside the firmware slot");
}
