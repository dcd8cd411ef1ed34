// Measures the firmware that `xs-pake device` runs.
import { readFileSync } from "node:fs";
import { buildFirmware, type ChipName } from "../build/firmware.js";
import { DEFAULT_MACHINE, type Machine } from "../simulator/bridge.js";
import { deviceProgram } from "../simulator/device.js";
import type { Figures } from "./primitives.js";
import { Rig } from "./rig.js";

const COMMISSIONERS = 6;
const SLOT_SIZE = 16;
const PROGRAM = deviceProgram({ driver: "native" });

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

/** The most that any commissioner after the first costs. Each sends a file, and the count starts as the one before leaves. */
export async function countHandshakes(chip: ChipName): Promise<Figures> {
  const { elf } = await buildFirmware(chip, PROGRAM);
  return Rig.run(chip, elf, undefined, async (rig) => {
    const whole: number[] = [];
    const online: number[] = [];
    await rig.settle();
    let start = rig.startUp;
    for (let run = 0; run < COMMISSIONERS; run++) {
      const idle = await rig.settle();
      const session = await rig.pair();
      const open = await rig.settle();
      whole.push(open - start);
      online.push(open - idle);
      await rig.transfer(session);
      start = await rig.settle();
      session.close();
    }
    return {
      handshake: Math.max(...whole.slice(1)),
      handshakeFirst: whole[0],
      handshakeOnline: Math.max(...online),
      longestSlice: rig.longestSlice,
    };
  });
}

async function serveOne(rig: Rig): Promise<void> {
  await rig.settle();
  const session = await rig.pair();
  await rig.transfer(session);
  session.close();
  await rig.settle();
}

export async function measureMemory(): Promise<Figures> {
  const chip = "cortex-m4";
  const { elf, bytecodeSize } = await buildFirmware(chip, PROGRAM);
  const probed = await buildFirmware(chip, PROGRAM, { wrapper: STACK_PROBE });
  const { nativeStack } = await Rig.run(chip, probed.elf, undefined, (rig) => serveOne(rig).then(() => rig.figures()));
  const idle = await Rig.run(chip, elf, undefined, (rig) => rig.figures());

  /** The smallest fixed heap that serves a commissioner, by bisection. */
  async function smallest(part: keyof Machine, step: number): Promise<number> {
    let [tooSmall, enough] = [idle[part], DEFAULT_MACHINE[part]];
    while (enough - tooSmall > step) {
      const size = ((tooSmall + enough) >> 3) << 2;
      try {
        await Rig.run(chip, elf, { ...DEFAULT_MACHINE, [part]: size }, serveOne);
        enough = size;
      } catch (error) {
        if (!/out of memory/.test(String(error))) throw error;
        tooSmall = size;
      }
    }
    return enough;
  }
  const [chunkBytes, slots] = await Promise.all([smallest("chunkBytes", 128), smallest("slots", 8)]);
  await Rig.run(chip, elf, { chunkBytes, slots }, serveOne);
  const idleHeap = idle.chunkBytes + SLOT_SIZE * idle.slots;
  return {
    nativeFlash: nativeFlashIn(`${elf}.map`),
    nativeStack,
    idleHeap,
    sessionHeap: chunkBytes + SLOT_SIZE * slots - idleHeap,
    bytecode: bytecodeSize,
  };
}

/** The code, constants and data that the linker kept of native/. */
function nativeFlashIn(mapFile: string): number {
  const kept = readFileSync(mapFile, "utf8").split("Linker script and memory map")[1];
  const sections = [...kept.matchAll(/^ \.(?:text|rodata|data)\S*\s+0x[\da-f]+\s+(0x[\da-f]+) .*\/xsp_\w+\.o$/gm)];
  if (!sections.length) throw new Error("the linker's map names none of our C");
  return sections.reduce((sum, match) => sum + Number(match[1]), 0);
}
