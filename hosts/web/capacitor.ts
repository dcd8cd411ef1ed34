// Finds a device and connects to it with @capacitor-community/bluetooth-le.
import type { GattClient } from "../../modules/commissioner.js";
import { BleUuid, nameFor } from "../../modules/wire/ble-advertising.js";
import type { FindDevice, Wanted } from "./bluetooth.js";
import { Trouble, trouble } from "./problems.js";

/** What is used of the plugin's `BleClient`. The app hands it in, so that xs-pake builds and loads without it. */
interface Plugin {
  initialize(options: { androidNeverForLocation?: boolean }): Promise<void>;
  isEnabled(): Promise<boolean>;
  requestEnable(): Promise<void>;
  isLocationEnabled(): Promise<boolean>;
  requestDevice(options: Filters & { optionalServices: string[] }): Promise<{ deviceId: string; name?: string }>;
  connect(id: string, onDisconnect: () => void, options: { timeout: number }): Promise<void>;
  disconnect(id: string): Promise<void>;
  getServices(id: string): Promise<{ uuid: string; characteristics: { uuid: string }[] }[]>;
  getMtu(id: string): Promise<number>;
  write(id: string, service: string, characteristic: string, value: DataView): Promise<void>;
  writeWithoutResponse(id: string, service: string, characteristic: string, value: DataView): Promise<void>;
  startNotifications(id: string, service: string, characteristic: string, on: (value: DataView) => void): Promise<void>;
}

interface Filters {
  namePrefix?: string;
  serviceData?: { serviceUuid: string; dataPrefix: DataView; mask: DataView }[];
}

export interface CapacitorOptions {
  /** Give it if the Android manifest says `neverForLocation`. From Android 12 on, location is then not asked for. */
  androidNeverForLocation?: boolean;
}

const SERVICES: string[] = [BleUuid.SERVICE, BleUuid.MATTER_SERVICE];
const CONNECT_LIMIT = 15_000;
const MIN_MTU = 23;

/** The page's own words for these send the owner to a browser's settings. */
const PHONE_FAILURES = {
  permission: "BLUETOOTH_BLOCKED",
  location: "BLUETOOTH_BLOCKED",
  off: "BLUETOOTH_OFF",
  missing: "NO_BLUETOOTH",
};

function phoneTrouble(kind: keyof typeof PHONE_FAILURES, cause?: unknown): Trouble {
  return new Trouble(PHONE_FAILURES[kind], `phone.${kind}`, { cause });
}

/** Of a copy, as the plugin queues its calls. */
function viewOf(bytes: ArrayLike<number>): DataView {
  return new DataView(Uint8Array.from(bytes).buffer);
}

function platform(): string {
  return (globalThis as { Capacitor?: { getPlatform(): string } }).Capacitor?.getPlatform() ?? "web";
}

/** Gives the `findDevice` of the page or of a `SetupFlow`. It shows the plugin's list of the devices that fit the code. */
export function capacitorBluetooth(plugin: Plugin, options: CapacitorOptions = {}): FindDevice {
  let isInitialized = false;
  return async (wanted) => {
    // On iOS, each `initialize` makes a new central, which knows nothing of the connection before.
    if (!isInitialized) await initialize(plugin, options);
    isInitialized = true;
    await checkSwitches(plugin, options);
    const filters = platform() === "web" ? filterByName(wanted) : filterByServiceData(wanted);
    const { deviceId, name } = await plugin.requestDevice({ ...filters, optionalServices: SERVICES }).catch((cause) => {
      throw trouble(
        ["SecurityError", "NotAllowedError"].includes(cause?.name) ? "BLUETOOTH_BLOCKED" : "NO_DEVICE",
        cause,
      );
    });
    const digits = /^(?:PAKE-|PROV_)([0-9A-F]{3})$/.exec(name ?? "")?.[1];
    return { discriminator: digits ? parseInt(digits, 16) : undefined, connect: () => connect(plugin, deviceId) };
  };
}

/** Asks for the permissions. The plugin's errors have no codes, only these messages. */
async function initialize(plugin: Plugin, { androidNeverForLocation }: CapacitorOptions): Promise<void> {
  try {
    await plugin.initialize({ androidNeverForLocation });
  } catch (cause) {
    const message = String((cause as Error)?.message);
    if (platform() === "web") throw trouble(/radio/i.test(message) ? "BLUETOOTH_OFF" : "NO_BLUETOOTH", cause);
    throw phoneTrouble(/permission/i.test(message) ? "permission" : "missing", cause);
  }
}

/** With either switch off, the list would stay empty and not say why. */
async function checkSwitches(plugin: Plugin, { androidNeverForLocation }: CapacitorOptions): Promise<void> {
  const isAndroid = platform() === "android";
  if (!(await plugin.isEnabled())) {
    if (!isAndroid) throw phoneTrouble("off");
    await plugin.requestEnable().catch((cause) => Promise.reject(phoneTrouble("off", cause)));
  }
  if (isAndroid && !androidNeverForLocation && !(await plugin.isLocationEnabled())) throw phoneTrouble("location");
}

/** The plugin takes only one name, and a device has either of two. Its service data is the same with both. */
function filterByServiceData(wanted: readonly Wanted[]): Filters {
  const serviceData = wanted.flatMap(({ discriminator, shortDiscriminator }) => {
    const value = discriminator ?? (shortDiscriminator ?? 0) << 8;
    const known = discriminator !== undefined ? 0xfff : shortDiscriminator !== undefined ? 0xf00 : 0;
    // The byte before the discriminator says whether the window is open, and an owner comes either way.
    const [dataPrefix, mask] = [value, known].map((bits) => viewOf([0, bits & 0xff, bits >> 8]));
    return SERVICES.map((serviceUuid) => ({ serviceUuid, dataPrefix, mask }));
  });
  return { serviceData };
}

/** The web back end cannot filter by service data, so it does not list a device while that is named for Espressif's apps. */
function filterByName(wanted: readonly Wanted[]): Filters {
  const { discriminator, shortDiscriminator }: Wanted = wanted.length === 1 ? wanted[0] : {};
  if (discriminator !== undefined) return { namePrefix: nameFor(discriminator) };
  return { namePrefix: nameFor((shortDiscriminator ?? 0) << 8).slice(0, shortDiscriminator === undefined ? -3 : -2) };
}

async function connect(plugin: Plugin, id: string): Promise<GattClient> {
  let isConnected = false;
  let isClosed = false;
  let onLost: (() => void) | undefined;

  /** Only once, as the plugin knows a connection only by its device, and a second call could end the next one. */
  function disconnect(): void {
    if (isClosed) return;
    isClosed = true;
    isConnected = false;
    plugin.disconnect(id).catch(() => {});
  }

  function onDisconnect(): void {
    // Until `connect` has resolved, this is the end of the connection before.
    if (!isConnected) return;
    disconnect();
    onLost?.();
  }

  function checkConnected(): void {
    if (!isConnected) throw trouble("CLOSED");
  }

  try {
    // Some Android phones refuse to connect to a device again without this, says the plugin's manual.
    if (platform() === "android") await plugin.disconnect(id).catch(() => {});
    await plugin.connect(id, onDisconnect, { timeout: CONNECT_LIMIT });
    isConnected = true;
    const service = (await plugin.getServices(id)).find(({ uuid }) => SERVICES.includes(uuid.toLowerCase()));
    // The web back end cannot tell, and Android says -1 if the exchange failed.
    const mtu = await plugin.getMtu(id).catch(() => 0);
    if (!isConnected) throw trouble("NO_CONNECTION");
    if (!service) throw trouble("FOREIGN_DEVICE");
    // On iOS the plugin does not wait for room before a write without response, and the system may then drop it.
    const isFast =
      platform() !== "ios" && service.characteristics.some(({ uuid }) => uuid.toLowerCase() === BleUuid.FAST);
    return {
      mtu: mtu >= MIN_MTU ? mtu : 0,
      isFast,
      disconnect,
      async write(fragment) {
        checkConnected();
        if (isFast) await plugin.writeWithoutResponse(id, service.uuid, BleUuid.FAST, viewOf(fragment));
        else await plugin.write(id, service.uuid, BleUuid.C1, viewOf(fragment));
      },
      async subscribe(onFragment, onEnd) {
        checkConnected();
        onLost = onEnd;
        const source = isFast ? BleUuid.FAST : BleUuid.C2;
        await plugin.startNotifications(id, service.uuid, source, ({ buffer, byteOffset, byteLength }) => {
          if (isConnected) onFragment(new Uint8Array(buffer, byteOffset, byteLength).slice());
        });
      },
    };
  } catch (cause) {
    disconnect();
    if (cause instanceof Trouble) throw cause;
    throw trouble((cause as Error)?.name === "NotFoundError" ? "FOREIGN_DEVICE" : "NO_CONNECTION", cause);
  }
}
