// Bare-metal firmware for the emulated chips.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cached, contentsOf, filesIn, ROOT } from "./cache.js";
import { withBundle } from "./bundle.js";
import { run, STRICT, type Toolchain, versionOf } from "./compiler.js";
import { buildEngine, nativesIn, writeNativeTable } from "./engine.js";
import { cachedObjects } from "./objects.js";
import { buildSimulator } from "./simulator.js";

export type ChipName = "cortex-m4" | "rv32";
/** Xtensa runs our C alone, without XS. */
export type CoreName = ChipName | "xtensa";

interface Chip extends Toolchain {
  readonly link: string[];
  readonly qemu: string[];
  readonly packages: string;
}

const SECTIONS = ["-ffunction-sections", "-fdata-sections"];
// The engine is built for size, as the Moddable SDK builds it for chips. Both C libraries copy by words, as theirs do.
export const CHIPS: Record<ChipName, Chip> = {
  "cortex-m4": {
    name: "cortex-m4",
    compiler: "arm-none-eabi-gcc",
    flags: ["-mcpu=cortex-m4", "-mthumb", ...SECTIONS],
    engineOptimization: "-Os",
    link: ["--specs=nosys.specs", "-Wl,--defsym=CODE=0,--defsym=DATA=0x20000000"],
    qemu: ["qemu-system-arm", "-M", "mps2-an386", "-icount", "shift=7,align=off,sleep=off"],
    packages: "qemu-system-arm gcc-arm-none-eabi libnewlib-arm-none-eabi",
  },
  rv32: {
    name: "rv32",
    compiler: "riscv64-unknown-elf-gcc",
    flags: ["-march=rv32imac", "-mabi=ilp32", "--specs=picolibc.specs", "--picolibc-buildtype=release", ...SECTIONS],
    engineOptimization: "-Os",
    link: ["-Wl,--defsym=CODE=0x80000000,--defsym=DATA=0x80400000"],
    qemu: ["qemu-system-riscv32", "-M", "virt", "-bios", "none", "-icount", "shift=0,align=off,sleep=off"],
    packages: "qemu-system-misc gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf",
  },
};
export const CORES: Record<CoreName, Chip> = {
  ...CHIPS,
  xtensa: {
    name: "xtensa",
    compiler: "xtensa-lx106-elf-gcc",
    flags: [
      "-mtext-section-literals",
      "--specs=/usr/lib/xtensa-lx106-elf/picolibc.specs",
      "--picolibc-buildtype=release",
      ...SECTIONS,
    ],
    engineOptimization: "-Os",
    link: ["-Wl,--defsym=CODE=0x60000000,--defsym=DATA=0x60400000"],
    qemu: ["qemu-system-xtensa", "-M", "sim", "-cpu", "lx106", "-icount", "shift=6,align=off,sleep=off"],
    packages: "qemu-system-misc gcc-xtensa-lx106 picolibc-xtensa-lx106-elf",
  },
};

const HEADER_FOLDERS = [
  "native/include",
  "native/kernels",
  "native/optional",
  "native/binding",
  "hosts/simulator/xs",
  "hosts/simulator/qemu",
];
const inQemu = (name: string): string => join(ROOT, "hosts/simulator/qemu", name);

export interface Firmware {
  /** Beside it lies the linker's map, with ".map" added. */
  elf: string;
  /** Of the modules: code and symbols. */
  bytecodeSize: number;
}

export interface FirmwareOptions {
  /** For our C. */
  flags?: string[];
  /** The C source that defines `wrap_native(function, machine)`, through which every native call then goes. */
  wrapper?: string;
  /** One more source, with flags for it alone, and the functions that the linker routes through it. */
  extra?: { source: string; flags: string[]; wraps: string[] };
}

/** What to install, if the tools for a chip are missing. */
export function lackOf(name: CoreName): string | undefined {
  const { compiler, qemu, packages } = CORES[name];
  return versionOf(compiler) && versionOf(qemu[0])
    ? undefined
    : `needs a cross compiler and QEMU: apt-get install ${packages}`;
}

function objectsOf(chip: Chip, sources: string[], flags: string[], includes: string[] = []): Promise<string[]> {
  const headers = [...HEADER_FOLDERS.map((folder) => join(ROOT, folder)), ...includes];
  return cachedObjects(chip, [...STRICT, "-O2", "-g", ...flags], headers, sources);
}

async function link(chip: Chip, objects: string[], wraps: string[] = []): Promise<string> {
  const script = inQemu("firmware.ld");
  const folder = await cached(`firmware-${chip.name}`, [objects, chip.link, contentsOf([script])], async (into) => {
    const elf = join(into, "firmware.elf");
    const flags = [...chip.flags, ...chip.link, "-nostartfiles", "-T", script, `-Wl,--gc-sections,-Map=${elf}.map`];
    await run(chip.compiler, [...flags, ...wraps.map((name) => `-Wl,--wrap=${name}`), ...objects, "-lm", "-o", elf]);
  });
  return join(folder, "firmware.elf");
}

function chipWithTools(name: CoreName): Chip {
  const lack = lackOf(name);
  if (lack) throw new Error(`the target ${name} ${lack}`);
  return CORES[name];
}

const boardSources = (name: CoreName): string[] => [`${name}.c`, "bridge.c", "libc.c"].map(inQemu);

/** A firmware of C alone, whose `main` is among the sources. */
export async function buildBareFirmware(
  name: CoreName,
  sources: string[],
  flags: string[] = [],
  includes: string[] = [],
): Promise<string> {
  const chip = chipWithTools(name);
  return link(chip, await objectsOf(chip, [...boardSources(name), ...sources], flags, includes));
}

/** XS, a program as `withBundle` takes it, and those of our C functions that the program names. */
export async function buildFirmware(
  name: ChipName,
  main: string,
  { flags = [], wrapper, extra }: FirmwareOptions = {},
): Promise<Firmware> {
  const chip = chipWithTools(name);
  const simulator = await buildSimulator();
  const engine = await buildEngine(chip);
  const sources = [
    ...filesIn(["native/kernels", "native/optional", "native/binding", "hosts/simulator/xs"], ".c"),
    ...boardSources(name),
    inQemu("firmware.c"),
  ];
  const ours = await objectsOf(chip, sources, [...engine.flags, ...flags]);
  if (extra) ours.push(...(await objectsOf(chip, [extra.source], [...engine.flags, ...extra.flags])));

  const program = await withBundle(main, async (bundle) => {
    const modules = filesIn([bundle], ".js");
    return cached("program", [contentsOf(modules), simulator, wrapper], async (into) => {
      await writeModules(
        into,
        simulator,
        bundle,
        modules.map((file) => basename(file)),
      );
      writeNativeTable(into, nativesIn(modules), wrapper);
    });
  });
  const generated = await objectsOf(chip, filesIn([program], ".c"), []);
  const bytecodeSize = contentsOf(filesIn([program], ".xsb")).join("").length;
  return { elf: await link(chip, [...ours, ...generated, ...engine.objects], extra?.wraps), bytecodeSize };
}

async function writeModules(into: string, simulator: string, bundle: string, names: string[]): Promise<void> {
  const entries: string[] = [];
  for (const name of names) {
    const output = join(into, `${name}.xsb`);
    await run(simulator, ["-m", bundle, "-c", name, output]);
    entries.push(`{"${name}", (uint8_t[]){${readFileSync(output).join(",")}}},\n`);
  }
  writeFileSync(
    join(into, "modules.c"),
    `#include "firmware.h"\nconst firmware_module firmware_modules[] = {\n${entries.join("")}{0, 0}};\n`,
  );
}
