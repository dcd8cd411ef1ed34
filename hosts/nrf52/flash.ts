// Pages of the chip's own flash, through xsp_nrf52_flash.c.
import { type Flash, PakeError } from "xs-pake/device";
import { reportFailure } from "../moddable/failures.js";

declare const native: <T>(name: string) => T;

const PAGE = 4096;
const ERASE_TRIES = 3;

/** As xsp_nrf52_flash.c numbers them. */
const enum Owner {
  Nothing,
  Program,
  Mods,
  FileSystem,
}

const ownerOf = native<(address: number, size: number) => Owner>("xsp_xs_nrf52_flash_owner");
const read = native<(address: number, into: Uint8Array) => void>("xsp_xs_nrf52_flash_read");
const write = native<(address: number, bytes: Uint8Array) => number>("xsp_xs_nrf52_flash_write");
const erase = native<(address: number) => number>("xsp_xs_nrf52_flash_erase");

function obstacleAt(address: number, size: number): string | undefined {
  if (address % PAGE || size % PAGE || size <= 0) return "part of a page: give whole pages of 4,096 bytes";
  switch (ownerOf(address, size)) {
    case Owner.Program:
      return "the program: shrink it, or move them up";
    case Owner.Mods:
      return "the room for mods, which takes all free flash: build without mods";
    case Owner.FileSystem:
      return "the file system, or what lies above it: move them down";
  }
  return undefined;
}

/** By default the four pages below the file system. */
export function openFlash(address = 0xdb000, blockCount = 4): Flash {
  const size = blockCount * PAGE;
  const obstacle = obstacleAt(address, size);
  if (obstacle)
    throw new PakeError("INVALID_ARGUMENT", `the key slots at 0x${address.toString(16)} would overlap ${obstacle}`);

  function at(offset: number, length: number): number {
    if (offset >= 0 && offset + length <= size) return address + offset;
    throw new PakeError("INVALID_ARGUMENT", "that is outside the key slots");
  }
  return {
    blockSize: PAGE,
    blockCount,
    read: (offset, into) => read(at(offset, into.length), into),
    write(offset, bytes) {
      const status = write(at(offset, bytes.length), bytes);
      if (status) reportFailure("nrf_fstorage_write", status);
    },
    erase(block) {
      for (let tries = 0; tries < ERASE_TRIES; tries++) {
        const status = erase(at(block * PAGE, PAGE));
        if (!status) return true;
        reportFailure("nrf_fstorage_erase", status);
      }
      return false;
    },
  };
}
