import Region from "flash";
import { type Flash, PakeError } from "xs-pake/device";

const PAGE = 4096;
/** Where Moddable's linker script starts the program, and ends the file system. */
const PROGRAM_START = 0x27000;
const STORAGE_END = 0xef000;
const ERASE_TRIES = 3;

interface Pages {
  readonly byteLength: number;
  map(): ArrayBuffer;
  write(offset: number, size: number, bytes: Uint8Array): void;
  erase(page: number): void;
}

function open(...where: [string] | [number, number]): Pages {
  return new (Region as unknown as new (...where: unknown[]) => Pages)(...where);
}

function sizeOf(name: string): number {
  try {
    return open(name).byteLength;
  } catch {
    return 0;
  }
}

/** By default the four pages below the file system. Moddable ignores a failed write or erase, so each is read back. */
export function openFlash(address = 0xdb000, blockCount = 4): Flash {
  const size = blockCount * PAGE;
  const clash =
    address + size > STORAGE_END - sizeOf("storage")
      ? "the file system"
      : address < PROGRAM_START + sizeOf("running") + sizeOf("xs")
        ? "the program, or the room for mods"
        : address % PAGE && "part of a page";
  if (clash)
    throw new PakeError("INVALID_ARGUMENT", `the key slots at 0x${address.toString(16)} would overlap ${clash}`);
  const pages = open(address, size);
  // Mapped, since a read would leave a copy of each secret in the heap.
  const cells = new Uint8Array(pages.map());
  const isBlank = (from: number, length: number): boolean =>
    cells.subarray(from, from + length).every((cell) => cell === 0xff);
  return {
    blockSize: PAGE,
    blockCount,
    read: (offset, into) => into.set(cells.subarray(offset, offset + into.length)),
    write(offset, bytes) {
      pages.write(offset, bytes.length, bytes);
      // A word takes two writes between erases. The log reads back too, and moves on if this one fails as well.
      if (isBlank(offset, bytes.length)) pages.write(offset, bytes.length, bytes);
    },
    erase(block) {
      for (let tries = 0; tries < ERASE_TRIES; tries++) {
        pages.erase(block);
        if (isBlank(block * PAGE, PAGE)) return true;
      }
      return false;
    },
  };
}
