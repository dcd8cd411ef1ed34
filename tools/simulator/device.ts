// Starts the device program on a target, and supervises it.
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { announcedUdp } from "../../hosts/simulator/announce.js";
import { Call, Signal } from "../../hosts/simulator/board.js";
import { type App, type DeviceSettings, runDevice } from "../../hosts/simulator/device-app.js";
import { simulatedBle } from "../../hosts/simulator/gatt.js";
import { ownerServices } from "../../hosts/simulator/owner-services.js";
import { type ErrorCode, PakeError } from "../../modules/index.js";
import { nobleDriver } from "../../modules/noble.js";
import { bundleForNode } from "../build/bundle.js";
import { withTemporaryFolder } from "../build/cache.js";
import { openAdvertiser } from "../../hosts/node/advertise.js";
import type { DesktopOptions } from "./desktop.js";
import { chooseSuite } from "../suites.js";
import { listenGatt } from "./gatt.js";
import { Inbox } from "./inbox.js";
import { startInNode } from "./node.js";
import type { BoardOptions, RunningBoard, Supervisor } from "./supervisor.js";
import { type DriverName, programFor, startOnXs, type XsTarget } from "./xs.js";

export type Target = XsTarget | "node";
export type Report = { event: string } & Record<string, unknown>;

export interface SimulationOptions
  extends DeviceSettings, Required<BoardOptions>, Omit<DesktopOptions, keyof BoardOptions> {
  target: Target;
  driver: DriverName;
  /** The one that the flash is provisioned for. */
  suite: string;
  dir?: string;
  /** The path of a maker's module. */
  app?: string;
  /** With it, the device is on simulated GATT at the address of `udp`, and not on UDP. */
  mtu?: number;
  /** Announces it by DNS-SD. */
  advertise?: boolean;
}

export interface Simulation {
  readonly board: RunningBoard;
  /** Rejects if the device failed. */
  readonly ended: Promise<void>;
  stop(): void;
}

const STOP_LIMIT = 2000;

export async function simulateDevice(options: SimulationOptions, report: (event: Report) => void): Promise<Simulation> {
  const inbox = new Inbox(options.dir);
  let failure: PakeError | undefined;
  const { mtu, udp } = options;
  const air = mtu ? await listenGatt(udp, mtu, (bytes) => board.signal(Signal.Gatt, bytes)) : undefined;
  const advertiser = options.advertise ? await openAdvertiser(udp.host) : undefined;

  async function release(): Promise<void> {
    inbox.abort();
    air?.close();
    await advertiser?.close();
  }

  function serve(kind: Call, data: Buffer): string | void {
    switch (kind) {
      case Call.Settings:
        return JSON.stringify({ window: options.window } satisfies DeviceSettings);
      case Call.Event: {
        const { event, ...details } = JSON.parse(data.toString());
        const { target, driver } = options;
        return report({
          event,
          ...(event === "listening" && {
            port: (air ?? board).port,
            host: udp.host,
            target,
            driver,
            link: air ? "ble" : "udp",
            mtu,
          }),
          ...details,
        });
      }
      case Call.Exit: {
        const { code, message } = JSON.parse(data.toString()) as { code?: ErrorCode; message: string };
        if (code) failure = new PakeError(code, message);
        return board.kill();
      }
      case Call.Message: {
        const text: string = JSON.parse(data.toString());
        return report({ event: "message", text, path: inbox.saveMessage(text) });
      }
      case Call.FileOpen:
        return inbox.open(data.toString());
      case Call.FileWrite:
        return inbox.write(data);
      case Call.FileFinish:
        return report({ event: "file", ...inbox.finish() });
      case Call.FileAbort:
        return inbox.abort();
      case Call.Gatt:
        return air?.fromBoard(data);
      case Call.Announce:
        return advertiser?.announce(JSON.parse(data.toString()), board.port as number);
    }
  }

  const board = await start(air ? { ...options, udp: { host: "127.0.0.1", port: 0 } } : options, (kind, data) => {
    try {
      return serve(kind, data);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      report({ event: "error", reason: message });
      // The reply goes on to the commissioner, who has no business with this machine's paths.
      return `it could not be saved (${code ?? "error"})`;
    }
  }).catch(async (error) => {
    await release();
    throw error;
  });
  const ended = board.ended.finally(release).then(() => (failure ? Promise.reject(failure) : undefined));
  return {
    board,
    ended,
    stop() {
      board.signal(Signal.Stop);
      setTimeout(board.kill, STOP_LIMIT).unref();
    },
  };
}

async function start(options: SimulationOptions, supervisor: Supervisor): Promise<RunningBoard> {
  if (options.target !== "node")
    return startOnXs(options.target, deviceProgram({ ...options, owner: true }), options, supervisor);
  const app = options.app ? await importApp(options.app) : undefined;
  return startInNode(
    (board) =>
      runDevice(board, [nobleDriver], chooseSuite(options.suite).suite, app, {
        ...ownerServices(board),
        link: options.mtu ? simulatedBle(board, options.mtu) : options.advertise ? announcedUdp(board) : undefined,
      }),
    options,
    supervisor,
  );
}

/** Without `owner`, it has neither Wi-Fi nor re-keying. */
export function deviceProgram({
  driver,
  app,
  suite = "matter",
  mtu,
  advertise,
  owner,
}: Pick<SimulationOptions, "driver" | "app" | "mtu" | "advertise"> & { suite?: string; owner?: boolean }): string {
  const { source, extras } = chooseSuite(suite);
  const imports = `import { runDevice } from "./hosts/simulator/device-app.js";
    ${source[0]}
    ${mtu ? 'import { simulatedBle } from "./hosts/simulator/gatt.js";' : ""}
    ${advertise ? 'import { announcedUdp } from "./hosts/simulator/announce.js";' : ""}
    ${owner ? 'import { ownerServices } from "./hosts/simulator/owner-services.js";' : ""}
    const suite = ${source[1]};
    ${app ? `import app from ${JSON.stringify(resolve(app))};` : "const app = undefined;"}`;
  const link = mtu ? `link: simulatedBle(board, ${mtu}),` : advertise ? "link: announcedUdp(board)," : "";
  const more = `{ ${link} ${owner ? "...ownerServices(board)" : ""} }`;
  return programFor(driver, imports, `runDevice(board, drivers, suite, app, ${more});`, app ? undefined : extras);
}

function importApp(path: string): Promise<App> {
  return withTemporaryFolder(async (folder) => {
    await bundleForNode(resolve(path), join(folder, "app.mjs"));
    return (await import(pathToFileURL(join(folder, "app.mjs")).href)).default;
  });
}
