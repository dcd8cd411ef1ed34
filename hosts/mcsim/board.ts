// `xs-pake/board` in Moddable's desktop simulator: UDP, and a file as flash. It has no Bluetooth, radio or button.
import config from "mc/config";
import { type Flash, PakeError } from "xs-pake/device";
import { openClock } from "xs-pake/moddable/clock";
import { openUdp } from "xs-pake/moddable/udp";
import { nativeDriver } from "xs-pake/native";
import { startOn } from "xs-pake/moddable/start";
import type { Board, BoardOptions, StartedDevice, StartOptions } from "../moddable/board.js";

declare const native: (name: string) => unknown;

const BLOCK_SIZE = 4096;

const random = native("xsp_xs_mcsim_random") as (bytes: Uint8Array) => void;
const open = native("xsp_xs_mcsim_open") as (path: string) => object | string;
const sizeOf = native("xsp_xs_mcsim_size") as (file: object) => number;
const read = native("xsp_xs_mcsim_read") as (file: object, offset: number, into: Uint8Array) => boolean;
const write = native("xsp_xs_mcsim_write") as (file: object, offset: number, bytes: Uint8Array) => void;
const erase = native("xsp_xs_mcsim_erase") as (file: object, block: number) => boolean;

function openFlash(path: string | undefined): Flash {
  if (!path)
    throw new PakeError(
      "INVALID_ARGUMENT",
      "the simulator needs an image from xs-pake provision: add flash=ITS_FULL_PATH to the mcconfig command",
    );
  const file = open(path);
  if (typeof file === "string") throw new PakeError("STORAGE_FAILURE", `cannot open the image ${path}: ${file}`);
  const size = sizeOf(file);
  if (!size || size % BLOCK_SIZE)
    throw new PakeError("INVALID_ARGUMENT", `${path} is no flash image: make one with xs-pake provision`);
  return {
    blockSize: BLOCK_SIZE,
    blockCount: size / BLOCK_SIZE,
    read(offset, into) {
      if (!read(file, offset, into)) throw new PakeError("STORAGE_FAILURE", `cannot read the image ${path}`);
    },
    write: (offset, bytes) => write(file, offset, bytes),
    erase: (block) => erase(file, block),
  };
}

export function openBoard({ drivers = [], port }: BoardOptions = {}): Board {
  return {
    host: { drivers: [nativeDriver, ...drivers], clock: openClock(), random },
    flash: openFlash(config.flash),
    link: openUdp(port),
    services: [],
    rejoinWifi: async () => undefined,
    attachButton: () => false,
  };
}

export function startDevice(options?: StartOptions): StartedDevice {
  return startOn(openBoard(options), options);
}
