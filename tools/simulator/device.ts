// Starts the device program on a target, and supervises it.
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { openAdvertiser } from "../../hosts/node/advertise.js";
import { announcedUdp } from "../../hosts/simulator/announce.js";
import { type Board, Call, Signal } from "../../hosts/simulator/board.js";
import { type AppModule, appOf, type DeviceSettings, runDevice } from "../../hosts/simulator/device-app.js";
import { simulatedEspressif } from "../../hosts/simulator/espressif.js";
import { Gatt, packet, simulatedBle } from "../../hosts/simulator/gatt.js";
import { setupServices } from "../../hosts/simulator/setup-services.js";
import { withUpdates } from "../../hosts/simulator/slots.js";
import { type ErrorCode, PakeError } from "../../modules/index.js";
import { nobleDriver } from "../../modules/noble.js";
import { bundleForNode } from "../build/bundle.js";
import { withTemporaryFolder } from "../build/cache.js";
import { chooseSuite } from "../build/suites.js";
import type { UpdateSettings } from "./bootloader.js";
import type { DesktopOptions } from "./desktop.js";
import { listenEspressif } from "./espressif-http.js";
import { EspressifRelay } from "./espressif-relay.js";
import { type GattAir, listenGatt } from "./gatt.js";
import { Inbox } from "./inbox.js";
import { machineFor } from "./machines.js";
import { startInNode } from "./node.js";
import { startRestartable } from "./restarts.js";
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
  /** Serves Espressif's endpoints too: on simulated GATT if it has that, and over HTTP on this port. */
  espressif?: { port?: number };
  /** With it, the device takes updates, and restarts for them. */
  updates?: UpdateSettings;
}

export interface Simulation {
  readonly board: RunningBoard;
  /** Rejects if the device failed. */
  readonly ended: Promise<void>;
  stop(): void;
}

const STOP_LIMIT = 2000;
const ESPRESSIF_EXTRAS = ["srp", "sha512", "gcm"];

export async function simulateDevice(options: SimulationOptions, report: (event: Report) => void): Promise<Simulation> {
  const inbox = new Inbox(options.dir);
  let failure: PakeError | undefined;
  const { mtu, udp } = options;
  const relay = options.espressif && new EspressifRelay((bytes) => board.signal(Signal.Espressif, bytes));
  let air: GattAir | undefined;
  let http: Awaited<ReturnType<typeof listenEspressif>> | undefined;
  let advertiser: Awaited<ReturnType<typeof openAdvertiser>> | undefined;
  let board: RunningBoard;

  async function release(): Promise<void> {
    inbox.abort();
    air?.close();
    http?.close();
    await advertiser?.close();
  }

  function serve(kind: Call, data: Buffer): string | void {
    switch (kind) {
      case Call.Settings:
        return JSON.stringify({ window: options.window } satisfies DeviceSettings);
      case Call.Event: {
        const { event, ...details } = JSON.parse(data.toString());
        const { target, driver } = options;
        if (event === "listening") relay?.open();
        return report({
          event,
          ...(event === "listening" && {
            port: (air ?? board).port,
            host: udp.host,
            target,
            driver,
            link: air ? "ble" : "udp",
            mtu,
            espressifPort: http?.port,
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
      case Call.Espressif:
        return relay?.fromBoard(data);
      case Call.Announce:
        return advertiser?.announce(JSON.parse(data.toString()), board.port as number);
    }
  }

  function guard<Reply>(action: () => Reply): Reply | string {
    try {
      return action();
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      report({ event: "error", reason: message });
      // The reply goes on to the commissioner, who has no business with this machine's paths.
      return `it could not be saved (${code ?? "error"})`;
    }
  }

  const supervise: Supervisor = (kind, data) => guard(() => serve(kind, data));

  function startBoard(port: number | undefined, supervisor: Supervisor): Promise<RunningBoard> {
    return start(
      { ...options, udp: air ? { host: "127.0.0.1", port: 0 } : { ...udp, port: port ?? udp.port } },
      supervisor,
    );
  }

  function onRestart(reason: string): void {
    inbox.abort();
    air?.fromBoard(Buffer.from(packet(Gatt.Advertise)));
    air?.fromBoard(Buffer.from(packet(Gatt.Disconnect)));
    report({ event: "restarting", reason });
  }

  try {
    const httpPort = options.espressif?.port;
    if (mtu) air = await listenGatt(udp, mtu, (bytes) => board.signal(Signal.Gatt, bytes), relay);
    if (relay && httpPort !== undefined) http = await listenEspressif({ host: udp.host, port: httpPort }, relay);
    if (options.advertise) advertiser = await openAdvertiser(udp.host);
    board = await (options.updates
      ? startRestartable(options.updates, startBoard, supervise, guard, onRestart)
      : startBoard(undefined, supervise));
  } catch (error) {
    await release();
    throw error;
  }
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
  if (options.target !== "node") {
    const machine = machineFor(options.espressif !== undefined);
    return startOnXs(
      options.target,
      deviceProgram({ ...options, hasSetupServices: true }),
      { ...options, machine },
      supervisor,
    );
  }
  const module = options.app ? await importApp(options.app) : undefined;
  const { mtu, advertise, espressif } = options;
  function program(board: Board): void {
    const app = options.updates ? withUpdates(board, module) : appOf(module);
    const ble = mtu ? simulatedBle(board, mtu) : undefined;
    runDevice(board, [nobleDriver], chooseSuite(options.suite).suite, app, {
      ...setupServices(
        board,
        espressif ? (radio) => simulatedEspressif(board, radio, ble, app.espressifEndpoints) : undefined,
      ),
      link: ble ?? (advertise ? announcedUdp(board) : undefined),
    });
  }
  return startInNode(program, options, supervisor);
}

type ProgramOptions = Pick<SimulationOptions, "driver" | "app" | "mtu" | "advertise" | "espressif" | "updates">;

/** Without `hasSetupServices`, it has no Wi-Fi, re-keying or owners. */
export function deviceProgram(options: ProgramOptions & { suite?: string; hasSetupServices?: boolean }): string {
  const { driver, app, suite = "matter", mtu, advertise, hasSetupServices, espressif, updates } = options;
  const { source, extras } = chooseSuite(suite);
  const imports = `import { appOf, runDevice } from "./hosts/simulator/device-app.js";
    ${source[0]}
    ${mtu ? 'import { simulatedBle } from "./hosts/simulator/gatt.js";' : ""}
    ${advertise ? 'import { announcedUdp } from "./hosts/simulator/announce.js";' : ""}
    ${hasSetupServices ? 'import { setupServices } from "./hosts/simulator/setup-services.js";' : ""}
    ${espressif ? 'import { simulatedEspressif } from "./hosts/simulator/espressif.js";' : ""}
    ${updates ? 'import { withUpdates } from "./hosts/simulator/slots.js";' : ""}
    const suite = ${source[1]};
    ${app ? `import given from ${JSON.stringify(resolve(app))};` : "const given = undefined;"}`;
  const link = mtu ? `simulatedBle(board, ${mtu})` : advertise ? "announcedUdp(board)" : "undefined";
  const serveMore = espressif
    ? `(radio) => simulatedEspressif(board, radio, ${mtu ? "link" : "undefined"}, app?.espressifEndpoints)`
    : "undefined";
  const body = `const link = ${link};
    const app = ${updates ? "withUpdates(board, given)" : app ? "appOf(given)" : "given"};
    runDevice(board, drivers, suite, app, { link, ${hasSetupServices ? `...setupServices(board, ${serveMore})` : ""} });`;
  const needed = new Set([...extras, ...(espressif ? ESPRESSIF_EXTRAS : []), ...(updates ? ["ecdsa"] : [])]);
  return programFor(driver, imports, body, app ? undefined : [...needed]);
}

function importApp(path: string): Promise<AppModule> {
  return withTemporaryFolder(async (folder) => {
    await bundleForNode(resolve(path), join(folder, "app.mjs"));
    return (await import(pathToFileURL(join(folder, "app.mjs")).href)).default;
  });
}
