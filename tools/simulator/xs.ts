// A program on XS, on whichever target.
import { invalid } from "../../modules/support/error.js";
import { buildFirmware, type ChipName } from "../build/firmware.js";
import { buildPsaSimulator } from "../build/simulator.js";
import { NATIVE_EXTRAS } from "../build/suites.js";
import { type DesktopOptions, startDesktop } from "./desktop.js";
import { type EmulatorOptions, startEmulator } from "./emulator.js";
import { machineFor } from "./machines.js";
import type { RunningBoard, Supervisor } from "./supervisor.js";

export type XsTarget = "desktop" | ChipName;
export type DriverName = "native" | "noble" | "psa";

export const TARGET_NAMES = {
  desktop: "XS on the desktop",
  "cortex-m4": "XS on a Cortex-M4 under QEMU",
  rv32: "XS on an rv32imac under QEMU",
  node: "Node",
};

/** A first module whose `body`, the inside of an async function, has `board` and `drivers`. `extras` are of modules/native/. */
export function programFor(
  driver: DriverName,
  imports: string,
  body: string,
  extras = Object.keys(NATIVE_EXTRAS),
): string {
  const modules = [["nativeDriver", "native"], ...extras.map((extra) => [NATIVE_EXTRAS[extra], `native/${extra}`])];
  if (driver === "psa") modules.unshift(["psaDriver", "native/psa"]);
  const [driverImports, drivers] =
    driver === "noble"
      ? ["", '[(await import("./modules/noble.js")).nobleDriver]']
      : [
          modules.map(([name, path]) => `import { ${name} } from "./modules/${path}.js";`).join("\n"),
          `[${modules.map(([name]) => name)}]`,
        ];
  return `import { openBoard } from "./hosts/simulator/xs/board.js";
    ${driverImports}
    ${driver === "psa" ? 'import { psaRandom } from "./modules/native/psa.js";' : ""}
    ${imports}
    export default async function () {
      const drivers = ${drivers}, board = openBoard();
      ${driver === "psa" ? "board.random = psaRandom;" : ""}
      ${body}
    }`;
}

export async function startOnXs(
  target: XsTarget,
  main: string,
  options: DesktopOptions & EmulatorOptions & { driver: DriverName },
  supervisor: Supervisor,
): Promise<RunningBoard> {
  if (target === "desktop")
    return startDesktop(
      main,
      {
        ...options,
        roomy: options.driver === "noble",
        ...(options.driver === "psa" && { command: [await buildPsaSimulator()] }),
      },
      supervisor,
    );
  if (options.driver === "psa") throw invalid("the psa driver runs only on the desktop target");
  const { elf } = await buildFirmware(target, main);
  const machine = options.driver === "noble" ? { chunkBytes: 0, slots: 0 } : (options.machine ?? machineFor(false));
  return startEmulator(target, elf, { ...options, machine }, supervisor);
}
