// Starts @stoprocent/noble with the binding that disturbs this computer least.
import type { EventEmitter } from "node:events";
import { invalid, PakeError } from "../../modules/support/error.js";
import { bluezAdapters } from "./bluez.js";

/** It is optional, so the build must not need its types. */
const PACKAGE: string = "@stoprocent/noble";
const POWER_LIMIT = 5000;
/** noble's settings that ask for a controller of its own. */
const RAW_SETTINGS = [
  "BLUETOOTH_HCI_SOCKET_UART_PORT",
  "BLUETOOTH_HCI_SOCKET_FORCE_UART",
  "BLUETOOTH_HCI_SOCKET_FORCE_USB",
  "BLUETOOTH_HCI_SOCKET_USB_VID",
  "HCI_CHANNEL_USER",
];

export interface Noble extends EventEmitter {
  readonly state: string;
  startScanningAsync(services: string[], duplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
  stop(): void;
  /** Private to noble, so any part may be missing. */
  readonly _bindings?: { _bus?: EventEmitter };
}
export interface Peripheral extends EventEmitter {
  readonly id: string;
  readonly state: string;
  readonly rssi: number;
  readonly mtu: number | null;
  readonly advertisement: { localName?: string | null; serviceData?: { uuid: string; data: Buffer }[] };
  connectAsync(): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverServicesAsync(
    uuids: string[],
  ): Promise<{ uuid: string; discoverCharacteristicsAsync(): Promise<Characteristic[]> }[]>;
}
export interface Characteristic extends EventEmitter {
  readonly uuid: string;
  writeAsync(data: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
}

type Binding = [name: string, options?: { adapterId: string }];

/** On Linux, noble's default is raw HCI, which resets the adapter under whoever else uses it. */
async function chooseBinding(): Promise<Binding> {
  const { env, platform } = process;
  const requested = env.NOBLE_BINDINGS?.toLowerCase();
  if (platform !== "linux") return ["default"];
  if (requested && requested !== "hci" && requested !== "dbus")
    throw invalid(`NOBLE_BINDINGS is ${JSON.stringify(env.NOBLE_BINDINGS)}: set it to dbus or hci, or leave it unset`);
  if (requested ? requested === "hci" : RAW_SETTINGS.some((name) => env[name])) return ["hci"];
  const adapters = await bluezAdapters();
  if (!adapters && requested)
    throw new PakeError("HARDWARE_FAILURE", "NOBLE_BINDINGS asks for BlueZ, which does not run: start it");
  if (!adapters) return ["hci"];
  const wanted = adapters.filter(({ id }) => !env.NOBLE_HCI_DEVICE_ID || id === `hci${env.NOBLE_HCI_DEVICE_ID}`);
  const adapter = wanted.find(({ powered }) => powered);
  if (!adapter) throw troubleWith(wanted.length ? "poweredOff" : "unsupported");
  return ["dbus", { adapterId: adapter.id }];
}

async function loadNoble(binding: Binding): Promise<Noble> {
  try {
    return (await import(PACKAGE)).default.withBindings(...binding);
  } catch (error) {
    const reason = (error as Error).message.split("\n")[0];
    throw new PakeError(
      "NOT_SUPPORTED",
      `Bluetooth needs the optional package ${PACKAGE}, which did not load: run npm install ${PACKAGE} (${reason})`,
    );
  }
}

function troubleWith(state: string): PakeError {
  if (state === "unauthorized")
    return new PakeError(
      "NOT_PERMITTED",
      "this program has no permission to use Bluetooth: on Linux run it with sudo, or give node the capability " +
        "cap_net_raw; on macOS allow your terminal under Privacy & Security, Bluetooth",
    );
  return new PakeError(
    "HARDWARE_FAILURE",
    state === "poweredOff"
      ? "no Bluetooth adapter is switched on: turn Bluetooth on, or plug an adapter in"
      : "no Bluetooth adapter was found: plug in one that has Bluetooth Low Energy",
  );
}

function powerOn(noble: Noble): Promise<void> {
  return new Promise((resolve, reject) => {
    // An adapter is off for a moment while it starts, so only the time limit makes that a failure.
    const timer = setTimeout(() => onState(noble.state, true), POWER_LIMIT);
    function onState(state: string, last = false): void {
      if (!last && !["poweredOn", "unauthorized", "unsupported"].includes(state)) return;
      clearTimeout(timer);
      if (state === "poweredOn") resolve();
      else reject(troubleWith(state));
    }
    try {
      const state = start(noble);
      noble.on("stateChange", (next) => onState(next));
      onState(state);
    } catch {
      onState("unsupported");
    }
  });
}

/** Reading the state starts the adapter at once, so that a failure can be caught. */
function start(noble: Noble): string {
  const others = process.listeners("SIGINT");
  try {
    return noble.state;
  } finally {
    // noble would answer Ctrl-C by exiting with 1.
    for (const listener of process.listeners("SIGINT")) if (!others.includes(listener)) process.off("SIGINT", listener);
    // Nor does it listen for its bus's errors, which would end the process. What waits for the bus has a time limit.
    noble._bindings?._bus?.on("error", () => {});
  }
}

export function stopNoble(noble: Noble): void {
  try {
    noble.stop();
  } catch {
    // It never started.
  }
}

/** Resolves once the adapter is on. */
export async function openNoble(): Promise<{ noble: Noble; throughBluez: boolean }> {
  const binding = await chooseBinding();
  const noble = await loadNoble(binding);
  try {
    await powerOn(noble);
  } catch (error) {
    stopNoble(noble);
    throw error;
  }
  return { noble, throughBluez: binding[0] === "dbus" };
}
