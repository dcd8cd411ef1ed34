// For adapters that try a vendor's call again and again: its failure is reported once a minute, and a lack of RAM by name.
import Timer from "timer";
import { reportFailure } from "./failures.js";

/** For Moddable's modules, which throw and keep the vendor's code to themselves. It is also ESP_FAIL. */
export const NO_CODE = -1;
/** ESP_ERR_NO_MEM */
const NO_MEMORY = 0x101;
/** ESP_ERR_INVALID_STATE, as when the app has started the radio itself. */
const INVALID_STATE = 0x103;
/** With less than this free, in bytes, any other failure of a radio is put down to RAM. */
const LOW_RAM = 25_000;
/** The same for a radio's start, which gives back what it had taken when it fails. */
const LOW_RAM_TO_START = 64_000;
const QUIET_TIME = 60_000;
/** Past so many different failures in that time, each is reported whenever it happens. */
const MAX_RECENT = 16;

// Preload freezes objects, but a module's variables can still be assigned.
let recent: string[] | undefined;

/** `freeRam` is in bytes, where it is known. It becomes the code of a second report, "too little RAM". */
export function reportCall(call: string, code: number, freeRam = NO_CODE): void {
  const key = `${call} ${code}`;
  if (recent?.includes(key)) return;
  if (!recent) Timer.set(() => void (recent = undefined), QUIET_TIME);
  recent ??= [];
  if (recent.length < MAX_RECENT) recent.push(key);
  reportFailure(call, code);
  const enough = call.endsWith("_init") ? LOW_RAM_TO_START : LOW_RAM;
  const isLow = code !== INVALID_STATE && freeRam >= 0 && freeRam < enough;
  if (code === NO_MEMORY || isLow) reportFailure("too little RAM", freeRam);
}

/** Reports what a call to one of Moddable's modules threw. */
export function reportThrown(call: string, error: unknown): void {
  const message = (error as Partial<Error> | undefined)?.message ?? "";
  reportCall(call, message.endsWith("no memory") ? NO_MEMORY : NO_CODE);
}
