// Runs a firmware under QEMU.
import { spawn } from "node:child_process";
import { constants, openSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { FileFlash, nodeHost } from "../../hosts/node/index.js";
import { withTemporaryFolder } from "../build/cache.js";
import { run } from "../build/compiler.js";
import { CORES, type ChipName, type CoreName } from "../build/firmware.js";
import { Bridge, type BridgeOptions } from "./bridge.js";
import { listenFor } from "./node.js";
import { endOf } from "./process.js";
import { type BoardOptions, readFrames, type RunningBoard, type Supervisor } from "./supervisor.js";

export interface EmulatorOptions extends BoardOptions, Pick<BridgeOptions, "machine"> {
  /** Puts the board's serial line on a pseudo-terminal, and gets its path. */
  onTerminal?(path: string): void;
}

/** With the image file as its flash, real UDP, and the system's clock and randomness. */
export async function startEmulator(
  chip: ChipName,
  elf: string,
  options: EmulatorOptions,
  supervisor: Supervisor,
): Promise<RunningBoard> {
  const link = options.udp && (await listenFor(options.udp));
  const flash = options.flash === undefined ? undefined : new FileFlash(options.flash);
  const { machine, onTerminal } = options;
  const board = await runQemu(chip, elf, { host: nodeHost, flash, link, machine, onTerminal }, supervisor);
  const ended = board.ended.finally(() => {
    link?.close();
    flash?.close();
  });
  return { ...board, port: link?.port, ended };
}

export function runQemu(
  chip: CoreName,
  elf: string,
  options: BridgeOptions & Pick<EmulatorOptions, "onTerminal">,
  supervisor: Supervisor,
): Promise<RunningBoard> {
  const [program, ...machine] = CORES[chip].qemu;
  const { onTerminal } = options;
  const args = [
    ...machine,
    "-nodefaults",
    "-nic",
    "none",
    "-display",
    "none",
    "-serial",
    onTerminal ? "pty" : "null",
    "-semihosting",
    // The Xtensa machine's own loader starts at the reset vector, and not at the program's entry.
    ...(chip === "xtensa" ? ["-device", `loader,file=${elf.replaceAll(",", ",,")},cpu-num=0`] : ["-kernel", elf]),
  ];
  return new Promise((resolve, reject) =>
    withTemporaryFolder(async (cwd) => {
      await run("mkfifo", ["calls", "replies"], cwd);
      // Opened both ways, so that neither end waits for the other to open.
      const open = (name: string): number => openSync(join(cwd, name), constants.O_RDWR | constants.O_NONBLOCK);
      const calls = new Socket({ fd: open("calls"), writable: false });
      const replies = new Socket({ fd: open("replies"), readable: false });
      const bridge = new Bridge({ ...options, uart: !!onTerminal }, supervisor, (bytes) => replies.write(bytes));

      // In a group of its own, so that Ctrl-C reaches only the supervisor. It ends when the pipes do.
      const child = spawn(program, args, { cwd, detached: true, stdio: ["ignore", "pipe", "pipe"] });
      child.stdout.on("data", (text) => /\/dev\/\S+/.exec(String(text))?.forEach((path) => onTerminal?.(path)));
      const kill = (): void => void child.kill("SIGKILL");
      readFrames(calls, (kind, data) => {
        bridge.handle(kind, data);
        if (bridge.failure) kill();
      });
      const ended = endOf(child, "QEMU")
        .finally(() => {
          bridge.close();
          calls.destroy();
          replies.destroy();
        })
        .then(() =>
          bridge.failure ? Promise.reject(new Error(`the emulated board stopped: ${bridge.failure}`)) : undefined,
        );
      resolve({ port: undefined, pid: child.pid, ended, kill, signal: (kind, data) => bridge.signal(kind, data) });
      await ended;
    }).catch(reject),
  );
}
