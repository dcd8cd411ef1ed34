// Finds a device and connects to it with Web Bluetooth.
import type { SetupCode } from "../../modules/codes.js";
import type { GattClient } from "../../modules/commissioner.js";
import { BleUuid, nameFor } from "../../modules/wire/ble-advertising.js";
import { trouble } from "./problems.js";

/** What is known of the device that is wanted. */
export type Wanted = Pick<SetupCode, "discriminator" | "shortDiscriminator">;

export interface FoundDevice {
  /** If the device told it. It picks one of a multipack's codes. */
  readonly discriminator?: number;
  /** Called again after a failure, and after a lost connection. */
  connect(): Promise<GattClient>;
}

/** Finds a device that fits any one of `wanted`. */
export type FindDevice = (wanted: readonly Wanted[]) => Promise<FoundDevice>;

interface Characteristic extends EventTarget {
  value: DataView;
  writeValueWithResponse(value: Uint8Array): Promise<void>;
  writeValueWithoutResponse?(value: Uint8Array): Promise<void>;
  startNotifications(): Promise<unknown>;
}
interface BluetoothDevice extends EventTarget {
  name?: string;
  gatt: {
    connect(): Promise<unknown>;
    disconnect(): void;
    getPrimaryService(uuid: string): Promise<{ getCharacteristic(uuid: string): Promise<Characteristic> }>;
  };
}
interface Bluetooth {
  requestDevice(options: object): Promise<BluetoothDevice>;
  getAvailability?(): Promise<boolean>;
}

/** A device that also serves Espressif's apps has the name that they look for. */
const PREFIXES = ["PAKE-", "PROV_"];
const CONNECT_LIMIT = 15_000;
/** The latest attempt to connect to each device. */
const attempts = new WeakMap<BluetoothDevice, { hasFailed: boolean }>();
/** A browser may drop a write without response, which breaks the connection. So these get acknowledged writes. */
const brokeWhileFast = new WeakSet<BluetoothDevice>();

export function webBluetooth(): Bluetooth | undefined {
  return (navigator as { bluetooth?: Bluetooth }).bluetooth;
}

/** A manual code has only the first of the discriminator's three hexadecimal digits, and a passcode has none. */
function filtersFor({ discriminator, shortDiscriminator }: Wanted): object[] {
  const first = shortDiscriminator?.toString(16).toUpperCase() ?? "";
  return PREFIXES.map((prefix) =>
    discriminator === undefined ? { namePrefix: prefix + first } : { name: prefix + nameFor(discriminator).slice(-3) },
  );
}

/** Call it in a click, as the browser's chooser needs. */
export async function chooseDevice(wanted: readonly Wanted[]): Promise<FoundDevice> {
  const bluetooth = webBluetooth();
  if (!bluetooth) throw trouble("NO_BLUETOOTH");
  let device: BluetoothDevice;
  try {
    const optionalServices = [BleUuid.SERVICE, BleUuid.MATTER_SERVICE];
    device = await bluetooth.requestDevice({ filters: wanted.flatMap(filtersFor), optionalServices });
  } catch (cause) {
    if (["SecurityError", "NotAllowedError"].includes((cause as Error)?.name))
      throw trouble("BLUETOOTH_BLOCKED", cause);
    throw trouble((await bluetooth.getAvailability?.()) === false ? "BLUETOOTH_OFF" : "NO_DEVICE", cause);
  }
  const digits = /^.{5}([0-9A-F]{3})$/.exec(device.name ?? "")?.[1];
  return { discriminator: digits ? parseInt(digits, 16) : undefined, connect: () => connect(device) };
}

async function connect(device: BluetoothDevice): Promise<GattClient> {
  const { gatt } = device;
  const attempt = { hasFailed: false };
  attempts.set(device, attempt);
  let timer: number | undefined;
  const tooLong = new Promise<never>((_, reject) => (timer = setTimeout(reject, CONNECT_LIMIT)));
  try {
    const opening = gatt.connect().then(() => {
      if (!attempt.hasFailed) return openService(device);
      // `disconnect` may not cancel a pending `connect`. A device that is left connected can be found by nobody.
      if (attempts.get(device)?.hasFailed) gatt.disconnect();
      throw new Error("it connected too late");
    });
    return await Promise.race([opening, tooLong]);
  } catch (cause) {
    attempt.hasFailed = true;
    gatt.disconnect();
    throw trouble((cause as Error)?.name === "NotFoundError" ? "FOREIGN_DEVICE" : "NO_CONNECTION", cause);
  } finally {
    clearTimeout(timer);
  }
}

async function openService(device: BluetoothDevice): Promise<GattClient> {
  const { gatt } = device;
  const service = await gatt
    .getPrimaryService(BleUuid.SERVICE)
    .catch(() => gatt.getPrimaryService(BleUuid.MATTER_SERVICE));
  const fast = brokeWhileFast.has(device) ? undefined : await service.getCharacteristic(BleUuid.FAST).catch(() => {});
  const writeFast = fast?.writeValueWithoutResponse?.bind(fast);
  const c1 = fast && writeFast ? fast : await service.getCharacteristic(BleUuid.C1);
  const c2 = writeFast ? c1 : await service.getCharacteristic(BleUuid.C2);
  function onBreak(): void {
    if (writeFast) brokeWhileFast.add(device);
  }
  const listening = new AbortController();
  return {
    mtu: 0,
    isFast: writeFast !== undefined,
    async write(fragment) {
      try {
        await (writeFast ? writeFast(fragment) : c1.writeValueWithResponse(fragment));
      } catch (error) {
        onBreak();
        throw error;
      }
    },
    disconnect() {
      listening.abort();
      gatt.disconnect();
    },
    async subscribe(onIndication, onDisconnect) {
      const { signal } = listening;
      const value = (): Uint8Array => new Uint8Array(c2.value.buffer, c2.value.byteOffset, c2.value.byteLength).slice();
      c2.addEventListener("characteristicvaluechanged", () => onIndication(value()), { signal });
      device.addEventListener("gattserverdisconnected", onBreak, { signal });
      device.addEventListener("gattserverdisconnected", () => onDisconnect(), { signal });
      await c2.startNotifications();
    },
  };
}
