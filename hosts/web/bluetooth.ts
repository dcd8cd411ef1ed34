// Finds a device and connects to it with Web Bluetooth.
import type { SetupCode } from "../../modules/codes.js";
import type { GattClient } from "../../modules/commissioner.js";
import { BleUuid, nameFor } from "../../modules/wire/ble-advertising.js";

interface Characteristic extends EventTarget {
  value: DataView;
  writeValueWithResponse(value: Uint8Array): Promise<void>;
  startNotifications(): Promise<unknown>;
}
interface Gatt {
  connect(): Promise<unknown>;
  disconnect(): void;
  getPrimaryService(uuid: string): Promise<{ getCharacteristic(uuid: string): Promise<Characteristic> }>;
}

export const { bluetooth } = navigator as {
  bluetooth?: { requestDevice(options: object): Promise<EventTarget & { gatt: Gatt }> };
};

/** A manual code has only the first of the discriminator's three hexadecimal digits, and a passcode has none. */
function filterFor({ discriminator, shortDiscriminator }: SetupCode): object {
  if (discriminator !== undefined) return { name: nameFor(discriminator) };
  return { namePrefix: nameFor((shortDiscriminator ?? 0) << 8).slice(0, shortDiscriminator === undefined ? -3 : -2) };
}

/** Call it in a click, as the browser's chooser needs. */
export async function chooseDevice(code: SetupCode): Promise<GattClient> {
  const optionalServices = [BleUuid.SERVICE, BleUuid.MATTER_SERVICE];
  const device = await (bluetooth as NonNullable<typeof bluetooth>).requestDevice({
    filters: [filterFor(code)],
    optionalServices,
  });
  const { gatt } = device;
  try {
    await gatt.connect();
    const service = await gatt
      .getPrimaryService(BleUuid.SERVICE)
      .catch(() => gatt.getPrimaryService(BleUuid.MATTER_SERVICE));
    const [c1, c2] = [await service.getCharacteristic(BleUuid.C1), await service.getCharacteristic(BleUuid.C2)];
    const listening = new AbortController();
    return {
      mtu: 0,
      write: (fragment) => c1.writeValueWithResponse(fragment),
      disconnect: () => (listening.abort(), gatt.disconnect()),
      async subscribe(onIndication, onDisconnect) {
        const { signal } = listening;
        const value = (): Uint8Array =>
          new Uint8Array(c2.value.buffer, c2.value.byteOffset, c2.value.byteLength).slice();
        c2.addEventListener("characteristicvaluechanged", () => onIndication(value()), { signal });
        device.addEventListener("gattserverdisconnected", () => onDisconnect(), { signal });
        await c2.startNotifications();
      },
    };
  } catch (cause) {
    gatt.disconnect();
    throw new Error("Could not connect to the device. Move closer, and try again.", { cause });
  }
}
