import { mkdirSync } from "node:fs";
import { formatAddress, resolveHost } from "../../hosts/node/address.js";
import { BLE_SCHEME } from "../../hosts/node/schemes.js";
import { Signal } from "../../hosts/simulator/board.js";
import { loadSetup } from "../../modules/device/credential.js";
import { MAX_ATTEMPTS } from "../../modules/device/gate/guess-limits.js";
import { SRP_KEY } from "../../modules/device/slots.js";
import { invalid } from "../../modules/support/error.js";
import { canBuildSimulator } from "../build/simulator.js";
import { unusableFile } from "../io/files.js";
import { printable } from "../io/terminal.js";
import { type Report, simulateDevice, type Simulation, type Target } from "../simulator/device.js";
import { type DriverName, TARGET_NAMES } from "../simulator/xs.js";
import { withImageLock } from "./image-lock.js";
import { inImage, loadImage } from "./image.js";
import { type JsonFlag, printResult } from "./output.js";

const DEFAULT_MTU = 247;

export interface DeviceFlags extends JsonFlag {
  flash: string;
  target?: Target;
  driver?: DriverName;
  host: string;
  port: number;
  dir?: string;
  window?: number;
  app?: string;
  link: "udp" | "ble";
  mtu?: number;
  advertise?: boolean;
  espressifPort?: number;
  trust?: string[];
}

function chooseTarget({ target, driver }: Pick<DeviceFlags, "target" | "driver">): {
  target: Target;
  driver: DriverName;
} {
  if (target === "node") {
    if (driver && driver !== "noble")
      throw invalid(`the ${driver} driver needs XS: on Node there is only --driver noble`);
    return { target, driver: "noble" };
  }
  if (canBuildSimulator()) return { target: target ?? "desktop", driver: driver ?? "native" };
  if (target || (driver && driver !== "noble"))
    throw new Error(
      "XS needs a C compiler, and none was found: install one (apt-get install gcc), set CC, or use --target node",
    );
  console.error("No C compiler was found, so the device runs on Node with the noble driver, not on XS.");
  return { target: "node", driver: "noble" };
}

export async function deviceCommand(flags: DeviceFlags): Promise<void> {
  if (flags.mtu && flags.link !== "ble") throw invalid("--mtu needs --link ble");
  if (flags.advertise && flags.link !== "udp") throw invalid("--advertise is for the network, so it needs --link udp");
  const mtu = flags.link === "ble" ? (flags.mtu ?? DEFAULT_MTU) : undefined;
  const { keys } = loadImage(flags.flash);
  const { suite } = inImage(flags.flash, () => loadSetup(keys));
  const hasSrp = keys.log.has(SRP_KEY);
  if (flags.espressifPort !== undefined && !hasSrp)
    throw invalid(`${flags.flash} has no verifier for Espressif's apps: provision it with --espressif`);
  const espressif = hasSrp && (mtu || flags.espressifPort !== undefined) ? { port: flags.espressifPort } : undefined;
  try {
    if (flags.dir !== undefined) mkdirSync(flags.dir, { recursive: true });
  } catch (error) {
    throw unusableFile(flags.dir as string, error);
  }
  const [host] = await resolveHost(flags.host).catch((error: Error) => Promise.reject(invalid(error.message)));
  const updates = flags.trust?.length
    ? (await import("./device-updates.js")).updateSettings(flags.flash, flags.trust)
    : undefined;
  const options = { ...flags, suite, mtu, espressif, updates, ...chooseTarget(flags), udp: { host, port: flags.port } };

  let starting: Promise<Simulation>;
  const awaitingUnlock: (() => void)[] = [];
  function report(event: Report): void {
    if (event.event === "unlocked") awaitingUnlock.shift()?.();
    printResult(flags, event, printable(describeEvent(event)));
  }
  async function press(): Promise<void> {
    const { board } = await starting;
    await new Promise<void>((resolve) => {
      awaitingUnlock.push(resolve);
      board.signal(Signal.Button);
    });
  }
  async function serve(): Promise<void> {
    const simulation = await (starting = simulateDevice(options, report));
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, simulation.stop);
    await simulation.ended;
  }
  await withImageLock(flags.flash, serve, press);
}

function describeEvent(event: Report): string {
  const { peer, reason, path, owner, invitedBy } = event;
  const saved = path ? `, saved as ${path}` : "";
  switch (event.event) {
    case "listening": {
      const address = formatAddress({ host: event.host as string, port: event.port as number });
      const lock = event.locked ? " It is locked: xs-pake unlock clears that." : "";
      const http =
        event.espressifPort && formatAddress({ host: event.host as string, port: event.espressifPort as number });
      const more = http ? ` Espressif's endpoints are at http://${http}.` : "";
      return `Listening on ${event.mtu ? BLE_SCHEME : ""}${address} (${TARGET_NAMES[event.target as Target]}, ${event.driver} driver).${more}${lock}`;
    }
    case "window-opened":
      return `The commissioning window is open${invitedBy ? ` for owner ${invitedBy}'s invitation` : ""}.`;
    case "window-closed":
      return "The commissioning window is closed.";
    case "handshake-started":
      return `Handshake with ${peer}.`;
    case "handshake-failed":
      return `Handshake failed: ${reason}. Failed attempts: ${event.attempts} of ${MAX_ATTEMPTS}.`;
    case "locked":
      return "Locked after too many wrong codes: xs-pake unlock clears that.";
    case "owner-forgotten":
      return "The owners, the network and any new code are forgotten.";
    case "identify":
      return "The device is asked to show itself.";
    case "owner-added":
      return `Owner ${owner} is added, as ${JSON.stringify(event.name)}.`;
    case "owner-revoked":
      return `Owner ${owner} is revoked.`;
    case "storage-damaged":
      return `The flash was damaged: ${reason}.`;
    case "unlocked":
      return "Unlocked.";
    case "session-opened":
      return `Session open with ${owner ? `owner ${owner} at ` : ""}${peer}.`;
    case "session-closed":
      return `Session closed: ${reason}.`;
    case "firmware-started":
      return `Firmware version ${event.version} runs${event.confirmed ? "" : " on trial"}${event.rolledBack ? ", as an update was rolled back" : ""}.`;
    case "update-started":
      return `Taking version ${event.version}${event.offset ? `, from byte ${event.offset}` : ""}.`;
    case "update-installed":
      return `Version ${event.version} is installed.`;
    case "firmware-confirmed":
      return `Version ${event.version} is confirmed.`;
    case "restarting":
      return `Restarting: ${reason}.`;
    case "message":
      return `Message ${JSON.stringify(event.text)}${saved}`;
    case "file":
      return `File ${JSON.stringify(event.name)}, ${event.size} bytes${saved || ", not saved (no --dir)"}`;
    default:
      return `Error: ${reason}`;
  }
}
