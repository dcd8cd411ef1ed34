// Measures the device's memory.
import { readFileSync } from "node:fs";
import { buildFirmware } from "../build/firmware.js";
import { compactCode } from "../generate/compact.js";
import { DEFAULT_MACHINE, type Machine } from "../simulator/bridge.js";
import type { Figures } from "./primitives.js";
import { PROGRAM, Rig } from "./rig.js";
import { transfer } from "./scenes.js";
import { TimedRig } from "./timed-rig.js";
import { pair, sendKilobytes } from "./waiting.js";

export const MEMORY_KEYS = ["nativeFlash", "nativeStack", "idleHeap", "sessionHeap", "bytecode", "compactCode"];
const SLOT_SIZE = 16;

/** Paints the stack below a native call, and afterwards finds how far down the paint is gone. */
const STACK_PROBE = `
  #include "firmware.h"
  static __attribute__((noinline)) void wrap_native(void (*function)(void *), void *machine) {
    volatile uint32_t *top, *word;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (word = top - 1024; word < top; word++) *word = 0xc5c5c5c5;
    function(machine);
    for (word = top - 1024; word < top && *word == 0xc5c5c5c5; word++) {}
    if (4 * (uint32_t)(top - word) > firmware_deepest_native) firmware_deepest_native = 4 * (uint32_t)(top - word);
  }`;

async function serveOne(rig: Rig): Promise<void> {
  await rig.settle();
  const session = await rig.pair("udp");
  await transfer(rig, session);
  session.close();
  await rig.settle();
}

/** With no delay on the network, a transfer's whole window waits in the device. */
async function serveAtFullSpeed(rig: TimedRig): Promise<void> {
  const session = await pair(rig, rig.udp(0));
  await sendKilobytes(rig, session, 16);
  session.close();
  await rig.rest();
}

export async function measureMemory(): Promise<Figures> {
  const chip = "cortex-m4";
  const { elf, bytecodeSize } = await buildFirmware(chip, PROGRAM);
  const probed = await buildFirmware(chip, PROGRAM, { wrapper: STACK_PROBE });
  const { nativeStack } = await Rig.run(chip, probed.elf, {}, (rig) => serveOne(rig).then(() => rig.figures()));
  const idle = await Rig.run(chip, elf, {}, (rig) => rig.figures());

  /** The smallest fixed heap that serves a commissioner, by bisection. */
  async function smallest(part: keyof Machine, step: number): Promise<number> {
    let [tooSmall, enough] = [idle[part], DEFAULT_MACHINE[part]];
    while (enough - tooSmall > step) {
      const size = ((tooSmall + enough) >> 3) << 2;
      try {
        await TimedRig.run(chip, elf, { ...DEFAULT_MACHINE, [part]: size }, serveAtFullSpeed);
        enough = size;
      } catch (error) {
        if (!/out of memory/.test(String(error))) throw error;
        tooSmall = size;
      }
    }
    return enough;
  }
  const [chunkBytes, slots] = await Promise.all([smallest("chunkBytes", 128), smallest("slots", 8)]);
  await TimedRig.run(chip, elf, { chunkBytes, slots }, serveAtFullSpeed);
  const idleHeap = idle.chunkBytes + SLOT_SIZE * idle.slots;
  return {
    nativeFlash: nativeFlashIn(`${elf}.map`),
    nativeStack,
    idleHeap,
    sessionHeap: chunkBytes + SLOT_SIZE * slots - idleHeap,
    bytecode: bytecodeSize,
    compactCode: (await compactCode()).length,
  };
}

/** The code, constants and data that the linker kept of native/. */
export function nativeFlashIn(mapFile: string): number {
  const kept = readFileSync(mapFile, "utf8").split("Linker script and memory map")[1];
  const sections = [...kept.matchAll(/^ \.(?:text|s?rodata|s?data)\S*\s+0x[\da-f]+\s+(0x[\da-f]+) .*\/xsp_\w+\.o$/gm)];
  if (!sections.length) throw new Error("the linker's map names none of our C");
  return sections.reduce((sum, match) => sum + Number(match[1]), 0);
}
