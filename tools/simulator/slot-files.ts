// The firmware slots of a simulated device, as files beside its flash image: FLASH.ota_0, FLASH.ota_1 and FLASH.otadata.
import { closeSync, constants, existsSync, openSync, readSync, renameSync, writeFileSync, writeSync } from "node:fs";
import { SECTOR_SIZE } from "../../modules/services/update/slots.js";
import { PakeError } from "../../modules/support/error.js";
import { atPath, readRegularFile } from "../io/files.js";
import { BOOT_STATES, type BootRecord, type BootRecords, type SlotStorage } from "./boot-slots.js";

const MAX_RECORDS_SIZE = 4096;

export class SlotFiles implements SlotStorage {
  readonly #flash: string;
  readonly #records: string;

  constructor(flash: string) {
    this.#flash = flash;
    this.#records = `${flash}.otadata`;
  }

  read(slot: number, offset: number, bytes: Uint8Array): void {
    bytes.fill(0xff);
    this.#withSlot(slot, (file) => readSync(file, bytes, 0, bytes.length, offset));
  }

  write(slot: number, offset: number, bytes: Uint8Array): void {
    const cells = new Uint8Array(bytes.length);
    this.read(slot, offset, cells);
    for (let i = 0; i < cells.length; i++) cells[i] &= bytes[i];
    this.#withSlot(slot, (file) => writeSync(file, cells, 0, cells.length, offset));
  }

  erase(slot: number, offset: number): void {
    this.#withSlot(slot, (file) => writeSync(file, Buffer.alloc(SECTOR_SIZE, 0xff), 0, SECTOR_SIZE, offset));
  }

  load(): BootRecords | undefined {
    if (!existsSync(this.#records)) return undefined;
    const records = parseRecords(readRegularFile(this.#records, MAX_RECORDS_SIZE).toString());
    if (records) return records;
    throw new PakeError("DATA_INVALID", `${this.#records} is damaged: delete it, and the device starts at version 1`);
  }

  save(records: BootRecords): void {
    const draft = `${this.#records}.new`;
    atPath(this.#records, () => {
      writeFileSync(draft, `${JSON.stringify(records)}\n`);
      renameSync(draft, this.#records);
    });
  }

  #withSlot(slot: number, use: (file: number) => void): void {
    const file = openSync(`${this.#flash}.ota_${slot}`, constants.O_RDWR | constants.O_CREAT);
    try {
      use(file);
    } finally {
      closeSync(file);
    }
  }
}

function parseRecords(text: string): BootRecords | undefined {
  const isRecord = ({ sequence, state, version }: BootRecord): boolean =>
    Number.isInteger(sequence) && sequence > 0 && BOOT_STATES.includes(state) && version === version >>> 0;
  try {
    const records: BootRecords = JSON.parse(text.trim());
    return records.length === 2 && records.every((each) => each === null || isRecord(each)) ? records : undefined;
  } catch {
    return undefined;
  }
}
