// This computer's own Bluetooth, through @stoprocent/noble.
import type { EventEmitter } from "node:events";
import { connectBle, type GattClient } from "../../modules/commissioner.js";
import type { Link } from "../../modules/device.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { BleUuid } from "../../modules/wire/ble-advertising.js";
import { type FoundDevice, MAX_FOUND, type SearchOptions, searchTime } from "./found.js";
import { nodeHost } from "./host.js";

export const BLUETOOTH_SCHEME = "ble://";
/** It is optional, so the build must not need its types. */
const PACKAGE: string = "@stoprocent/noble";
const POWER_LIMIT = 5000;
const CONNECT_LIMIT = 15_000;
const DISCONNECT_LIMIT = 2000;
const SCAN_SECONDS = 10;

interface Noble extends EventEmitter {
  readonly state: string;
  startScanningAsync(services: string[], duplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
  stop(): void;
}
interface Peripheral extends EventEmitter {
  readonly id: string;
  readonly state: string;
  readonly rssi: number;
  readonly mtu: number | null;
  readonly advertisement: { localName?: string; serviceData?: { uuid: string; data: Buffer }[] };
  connectAsync(): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverServicesAsync(
    uuids: string[],
  ): Promise<{ uuid: string; discoverCharacteristicsAsync(): Promise<Characteristic[]> }[]>;
}
interface Characteristic extends EventEmitter {
  readonly uuid: string;
  writeAsync(data: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
}

const [SERVICE, C1, C2] = [BleUuid.SERVICE, BleUuid.C1, BleUuid.C2].map((uuid) => uuid.replaceAll("-", ""));
const MATTER_SERVICE = "fff6";

function within<T>(milliseconds: number, promise: Promise<T>, what: string): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new PakeError("NO_ANSWER", what)), milliseconds);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

async function loadNoble(): Promise<Noble> {
  try {
    return (await import(PACKAGE)).default.withBindings();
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
      // Reading the state starts the adapter here, where a failure can be caught.
      const { state } = noble;
      noble.on("stateChange", (next) => onState(next));
      onState(state);
    } catch {
      onState("unsupported");
    }
  });
}

/** Reads an advertisement, if it is one of ours. A Matter product has the same service, but not our name. */
function deviceOf({
  id,
  rssi,
  advertisement: { localName = "", serviceData = [] },
}: Peripheral): FoundDevice | undefined {
  const named = /^(?:PAKE-|PROV_)([\dA-F]{3})$/.exec(localName)?.[1];
  const identity = serviceData.find(
    ({ uuid, data }) => data.length >= 7 && (uuid === SERVICE || (named && uuid === MATTER_SERVICE)),
  )?.data;
  if (!identity && !named) return undefined;
  return {
    address: BLUETOOTH_SCHEME + id,
    discriminator: identity ? identity.readUInt16LE(1) & 0xfff : parseInt(named as string, 16),
    windowOpen: !identity?.[0],
    name: localName,
    vendorId: identity?.readUInt16LE(3),
    productId: identity?.readUInt16LE(5),
    rssi,
  };
}

/** @internal The adapter. It stops, and lets the process end, once it is closed and its connections are. */
export class Adapter {
  readonly #noble: Noble;
  readonly #peripherals = new Map<string, Peripheral>();
  #users = 1;

  private constructor(noble: Noble) {
    this.#noble = noble;
  }

  static async open(): Promise<Adapter> {
    const adapter = new Adapter(await loadNoble());
    try {
      await powerOn(adapter.#noble);
    } catch (error) {
      adapter.close();
      throw error;
    }
    return adapter;
  }

  /** The nearest first. */
  async scan(options: SearchOptions): Promise<FoundDevice[]> {
    const time = searchTime(options);
    const found = new Map<string, FoundDevice>();
    const onDiscover = (peripheral: Peripheral): void => {
      const device = deviceOf(peripheral);
      if (!device || (found.size >= MAX_FOUND && !found.has(device.address))) return;
      found.set(device.address, device);
      this.#peripherals.set(device.address, peripheral);
      time.saw(device);
    };
    this.#noble.on("discover", onDiscover);
    try {
      await within(POWER_LIMIT, this.#noble.startScanningAsync([], true), "the Bluetooth adapter does not scan");
      await time.wait();
      await within(POWER_LIMIT, this.#noble.stopScanningAsync(), "the Bluetooth adapter no longer answers");
    } finally {
      this.#noble.off("discover", onDiscover);
    }
    return [...found.values()].sort((a, b) => (b.rssi ?? 0) - (a.rssi ?? 0));
  }

  /** To a device that `scan` gave. */
  async connect(address: string): Promise<Link> {
    const peripheral = this.#peripherals.get(address) as Peripheral;
    return connectBle(nodeHost.clock, await this.#openClient(peripheral));
  }

  close(): void {
    if (--this.#users) return;
    try {
      this.#noble.stop();
    } catch {
      // It never started.
    }
  }

  async #openClient(peripheral: Peripheral): Promise<GattClient> {
    let open = true;
    let onEnd: (() => void) | undefined;
    const ended = (): void => onEnd?.();
    const disconnect = (): void => {
      if (!open) return;
      open = false;
      peripheral.off("disconnect", ended);
      if (peripheral.state === "connecting") peripheral.cancelConnect();
      const leaving = peripheral.state === "connected" ? peripheral.disconnectAsync() : Promise.resolve();
      void within(DISCONNECT_LIMIT, leaving, "no answer")
        .catch(() => {})
        .then(() => this.close());
    };
    this.#users++;
    peripheral.on("disconnect", ended);
    try {
      const [c1, c2] = await within(CONNECT_LIMIT, characteristicsOf(peripheral), "it did not answer");
      return {
        mtu: peripheral.mtu ?? 0,
        disconnect,
        write: (fragment) => c1.writeAsync(Buffer.from(fragment), false),
        subscribe(onIndication, onDisconnect) {
          onEnd = onDisconnect;
          c2.on("data", (data: Buffer) => onIndication(new Uint8Array(data)));
          return c2.subscribeAsync();
        },
      };
    } catch (error) {
      disconnect();
      const reason = error instanceof Error ? error.message : String(error);
      throw new PakeError("NO_ANSWER", `cannot connect over Bluetooth (${reason}): move closer, and try again`);
    }
  }
}

async function characteristicsOf(peripheral: Peripheral): Promise<Characteristic[]> {
  await peripheral.connectAsync();
  const services = await peripheral.discoverServicesAsync([]);
  const service = services.find(({ uuid }) => uuid === SERVICE || uuid === MATTER_SERVICE);
  const all = (await service?.discoverCharacteristicsAsync()) ?? [];
  const both = [C1, C2].flatMap((wanted) => all.find(({ uuid }) => uuid === wanted) ?? []);
  if (both.length < 2) throw new Error("it has no xs-pake service");
  return both;
}

/** @internal `ble://ID` as `scan` writes it. The ID may have colons or hyphens, as other tools show it. */
export function readBluetoothAddress(address: string): string {
  const id = address.slice(BLUETOOTH_SCHEME.length).replace(/[:-]/g, "").toLowerCase();
  if (!address.startsWith(BLUETOOTH_SCHEME) || !/^(?:[\da-f]{12}|[\da-f]{32})?$/.test(id))
    throw invalid(`${JSON.stringify(address)} is no Bluetooth address: write ble://, or what discover --ble shows`);
  return BLUETOOTH_SCHEME + id;
}

/** The devices that advertise near this computer, the nearest first. */
export async function discoverBluetooth(options: SearchOptions = {}): Promise<FoundDevice[]> {
  searchTime(options);
  const adapter = await Adapter.open();
  try {
    return await adapter.scan(options);
  } finally {
    adapter.close();
  }
}

/** A commissioner's link to an `address` that `discoverBluetooth` gave. */
export async function connectBluetooth(address: string): Promise<Link> {
  const wanted = readBluetoothAddress(address);
  if (wanted === BLUETOOTH_SCHEME) throw invalid("the address needs a device's ID, as discoverBluetooth gives it");
  const fits = (device: FoundDevice): boolean => device.address === wanted;
  const adapter = await Adapter.open();
  try {
    if (!(await adapter.scan({ seconds: SCAN_SECONDS, early: { fits, after: 0 } })).some(fits))
      throw new PakeError(
        "NO_ANSWER",
        `${wanted} is not advertising: it is out of range, closed, or connected to another`,
      );
    return await adapter.connect(wanted);
  } finally {
    adapter.close();
  }
}
