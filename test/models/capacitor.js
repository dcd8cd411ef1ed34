// The native side of @capacitor-community/bluetooth-le 8.3, written from its Swift and Kotlin. Each rule names its file.
import { advertisementFor, BleUuid } from "../../dist/modules/wire/ble-advertising.js";

const SERVICE_DATA_128 = 0x21;
const bytesOf = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** A phone near one `NearbyDevice`. `global` is what Capacitor finds in its web view. */
export class Phone {
  isPermitted = true;
  hasBluetooth = true;
  isOn = true;
  agreesToTurnOn = true;
  isLocationOn = true;
  mtu = 247;
  service = BleUuid.SERVICE;
  characteristics = [BleUuid.C1, BleUuid.C2, BleUuid.FAST];
  /** What the device advertises. */
  discriminator = 3840;
  isWindowOpen = true;
  /** The name of each method that was called. */
  calls = [];
  /** Runs before each method, with its name. What it throws is that call's failure. */
  before = () => {};
  #listeners = new Map();
  #client;

  constructor(platform, nearby) {
    const isAndroid = platform === "android";
    const methods = this.#methods(isAndroid, nearby);
    const headers = Object.keys(methods).map((name) => ({ name, rtype: "promise" }));
    this.global = {
      // @capacitor/core, getPlatformId.
      ...(isAndroid ? { androidBridge: {} } : { webkit: { messageHandlers: { bridge: {} } } }),
      Capacitor: {
        PluginHeaders: [
          { name: "BluetoothLe", methods: [...headers, { name: "addListener" }, { name: "removeListener" }] },
        ],
        nativePromise: async (_, name, options = {}) => {
          this.calls.push(name);
          this.before(name);
          // The bridge carries only JSON.
          return methods[name](JSON.parse(JSON.stringify(options)));
        },
        nativeCallback: (_, name, { eventName }, listener) =>
          void (name === "addListener" ? this.#listeners.set(eventName, listener) : this.#listeners.delete(eventName)),
      },
    };
  }

  #methods(isAndroid, nearby) {
    const androidOnly = (name) => {
      // Plugin.swift.
      if (!isAndroid) throw new Error(`${name} is not available on iOS.`);
    };
    const write = ({ service, characteristic, value }, allowed) =>
      this.#connected(service, characteristic, [allowed]).write(new Uint8Array(bytesOf(value)));
    return {
      initialize: () => {
        // BluetoothLe.kt, checkPermission and runInitialization; DeviceManager.swift, centralManagerDidUpdateState.
        if (!this.isPermitted) throw new Error(isAndroid ? "Permission denied." : "BLE permission denied");
        if (!this.hasBluetooth) throw new Error(isAndroid ? "BLE is not supported." : "BLE unsupported");
      },
      isEnabled: () => ({ value: this.isOn }),
      requestEnable: () => {
        androidOnly("requestEnable");
        // BluetoothLe.kt, handleRequestEnableResult.
        if (!this.agreesToTurnOn) throw new Error("requestEnable failed.");
        this.isOn = true;
      },
      isLocationEnabled: () => {
        androidOnly("isLocationEnabled");
        return { value: this.isLocationOn };
      },
      requestDevice: ({ serviceData }) => {
        // DeviceScanner.kt and DeviceManager.swift: an empty list stays until it is closed.
        if (!serviceData.some((filter) => this.#passes(filter))) throw new Error("requestDevice cancelled.");
        return { deviceId: "nearby", name: nearby.name };
      },
      connect: async () => {
        this.#client = await nearby.connect();
      },
      disconnect: () => this.#client?.disconnect(),
      getServices: () => {
        this.#connected();
        return { services: [{ uuid: this.service, characteristics: this.characteristics.map((uuid) => ({ uuid })) }] };
      },
      // Device.kt: it stays -1 unless the exchange succeeds.
      getMtu: () => ({ value: this.mtu }),
      write: (options) => write(options, BleUuid.C1),
      writeWithoutResponse: (options) => write(options, BleUuid.FAST),
      startNotifications: ({ deviceId, service, characteristic }) => {
        const client = this.#connected(service, characteristic, [BleUuid.C2, BleUuid.FAST]);
        const raise = (key, event) => this.#listeners.get(key)?.(event);
        nearby.peripheral.onSubscribe(characteristic === BleUuid.FAST);
        // BluetoothLe.kt and Plugin.swift, at each notifyListeners.
        return client.subscribe(
          (bytes) =>
            raise(`notification|${deviceId}|${service}|${characteristic}`, {
              value: Buffer.from(bytes).toString("hex"),
            }),
          () => {
            this.#client = undefined;
            raise(`disconnected|${deviceId}`, null);
          },
        );
      },
    };
  }

  /** ScanFilters.swift, passesServiceDataFilter. BluetoothLe.kt gives Android the same three values. */
  #passes({ serviceUuid, dataPrefix, mask }) {
    const identity = { discriminator: this.discriminator, vendorId: 0xfff1, productId: 0x8000 };
    const data = advertisementFor(identity, false, this.isWindowOpen).scanResponse[SERVICE_DATA_128].subarray(16);
    const [prefix, bits] = [dataPrefix, mask].map(bytesOf);
    const fits = prefix.length === bits.length && prefix.every((byte, i) => !((byte ^ data[i]) & bits[i]));
    return serviceUuid === BleUuid.SERVICE && fits;
  }

  /** getDevice in BluetoothLe.kt and Plugin.swift; write in Device.kt and Device.swift. */
  #connected(service, characteristic, allowed) {
    if (!this.#client) throw new Error("Not connected to device.");
    const isThere = service === this.service && this.characteristics.includes(characteristic);
    if (allowed && !(isThere && allowed.includes(characteristic))) throw new Error("Characteristic not found.");
    return this.#client;
  }
}
