// This computer's own Bluetooth, through @stoprocent/noble.
import type { Link } from "../../modules/device.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { BleUuid } from "../../modules/wire/ble-advertising.js";
import { connectBle, type GattClient } from "../../modules/wire/ble-central.js";
import { clock } from "./clock.js";
import { type FoundDevice, MAX_FOUND, type SearchOptions, searchTime } from "./found.js";
import { type Characteristic, type Noble, openNoble, type Peripheral, stopNoble } from "./noble.js";
import { BLUETOOTH_SCHEME, readBluetoothAddress } from "./schemes.js";
import { endAsInterrupted } from "./sigint.js";
import { within } from "./within.js";

const SCAN_LIMIT = 5000;
const CONNECT_LIMIT = 15_000;
const DISCONNECT_LIMIT = 2000;
const SCAN_SECONDS = 10;

const [SERVICE, C1, C2, FAST] = [BleUuid.SERVICE, BleUuid.C1, BleUuid.C2, BleUuid.FAST].map((uuid) =>
  uuid.replaceAll("-", ""),
);
const MATTER_SERVICE = "fff6";

/**
 * Reads an advertisement, if it is one of ours. A Matter product has the same service, but not our name. On Windows
 * each packet clears the service data of the one before, so what a packet lacks is taken from `earlier`.
 */
function deviceOf({ id, rssi, advertisement }: Peripheral, earlier?: FoundDevice): FoundDevice | undefined {
  const localName = advertisement.localName || earlier?.name || "";
  const named = /^(?:PAKE-|PROV_)([\dA-F]{3})$/.exec(localName)?.[1];
  const identity = advertisement.serviceData?.find(
    ({ uuid, data }) => data.length >= 7 && (uuid === SERVICE || (named && uuid === MATTER_SERVICE)),
  )?.data;
  if (!identity && earlier?.vendorId !== undefined) return { ...earlier, name: localName, rssi };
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
  readonly #throughBluez: boolean;
  /** Ends each open connection. */
  readonly #connections = new Set<() => void>();
  /** Resolves when the last connection that was ended is gone. */
  #left = Promise.resolve();
  #users = 1;
  readonly #disconnectAll = (): void => this.#connections.forEach((disconnect) => disconnect());
  /** A program that listens for Ctrl-C itself decides what follows. */
  readonly #onInterrupt = (): void => {
    if (process.listenerCount("SIGINT") === 1) endAsInterrupted();
  };

  private constructor(noble: Noble, throughBluez: boolean) {
    this.#noble = noble;
    this.#throughBluez = throughBluez;
    // A connection outlives the process that made it, and keeps the device from advertising.
    process.prependListener("exit", this.#disconnectAll);
    if (!process.listenerCount("SIGINT")) process.on("SIGINT", this.#onInterrupt);
  }

  static async open(): Promise<Adapter> {
    const { noble, throughBluez } = await openNoble();
    return new Adapter(noble, throughBluez);
  }

  /** The nearest first. */
  async scan(options: SearchOptions): Promise<FoundDevice[]> {
    const time = searchTime(options);
    const found = new Map<string, FoundDevice>();
    const onDiscover = (peripheral: Peripheral): void => {
      // BlueZ also lists the devices that it remembers. One that it has not heard has no signal strength.
      if (this.#throughBluez && !peripheral.rssi) return;
      const device = deviceOf(peripheral, found.get(BLUETOOTH_SCHEME + peripheral.id));
      if (!device || (found.size >= MAX_FOUND && !found.has(device.address))) return;
      found.set(device.address, device);
      this.#peripherals.set(device.address, peripheral);
      time.saw(device);
    };
    this.#noble.on("discover", onDiscover);
    try {
      await within(SCAN_LIMIT, this.#noble.startScanningAsync([], true), "the Bluetooth adapter does not scan");
      await time.wait();
      await within(SCAN_LIMIT, this.#noble.stopScanningAsync(), "the Bluetooth adapter no longer answers");
    } finally {
      this.#noble.off("discover", onDiscover);
    }
    return [...found.values()].sort((a, b) => (b.rssi ?? 0) - (a.rssi ?? 0));
  }

  /** To a device that `scan` gave. It tries three times. */
  connect(address: string): Promise<Link> {
    const peripheral = this.#peripherals.get(address) as Peripheral;
    return connectBle(clock, () => this.#left.then(() => this.#openClient(peripheral)));
  }

  close(): void {
    if (--this.#users) return;
    process.off("exit", this.#disconnectAll).off("SIGINT", this.#onInterrupt);
    stopNoble(this.#noble);
  }

  async #openClient(peripheral: Peripheral): Promise<GattClient> {
    let onEnd: (() => void) | undefined;
    const ended = (): void => onEnd?.();
    const disconnect = (): void => {
      if (!this.#connections.delete(disconnect)) return;
      peripheral.off("disconnect", ended);
      if (peripheral.state === "connecting") peripheral.cancelConnect();
      const leaving = peripheral.state === "connected" ? peripheral.disconnectAsync() : Promise.resolve();
      this.#left = within(DISCONNECT_LIMIT, leaving, "no answer")
        .catch(() => {})
        .then(() => this.close());
    };
    this.#users++;
    this.#connections.add(disconnect);
    peripheral.on("disconnect", ended);
    try {
      const [c1, c2] = await within(CONNECT_LIMIT, characteristicsOf(peripheral), "it did not answer");
      const isFast = c1.uuid === FAST;
      return {
        mtu: peripheral.mtu ?? 0,
        isFast,
        disconnect,
        write: (fragment) => c1.writeAsync(Buffer.from(fragment), isFast),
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

/** The one to write to, and the one to listen to. */
async function characteristicsOf(peripheral: Peripheral): Promise<Characteristic[]> {
  await peripheral.connectAsync();
  const services = await peripheral.discoverServicesAsync([]);
  const service = services.find(({ uuid }) => uuid === SERVICE || uuid === MATTER_SERVICE);
  const all = (await service?.discoverCharacteristicsAsync()) ?? [];
  // On macOS noble writes without asking whether the system has room, and a write without response may then be lost.
  const fast = process.platform === "darwin" ? undefined : all.find(({ uuid }) => uuid === FAST);
  if (fast) return [fast, fast];
  const both = [C1, C2].flatMap((wanted) => all.find(({ uuid }) => uuid === wanted) ?? []);
  if (both.length < 2) throw new Error("it has no xs-pake service");
  return both;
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
    if (
      !(await adapter.scan({ seconds: SCAN_SECONDS, endAfter: (device) => (fits(device) ? 0 : undefined) })).some(fits)
    )
      throw new PakeError(
        "NO_ANSWER",
        `${wanted} is not advertising: it is out of range, closed, or connected to another`,
      );
    return await adapter.connect(wanted);
  } finally {
    adapter.close();
  }
}
