// The addresses that are not on the network.
import { invalid } from "../../modules/support/error.js";

export const BLUETOOTH_SCHEME = "ble://";
/** A simulated device's GATT, over TCP. */
export const BLE_SCHEME = "ble-sim://";

/** `ble://ID` as `scan` writes it. The ID may have colons or hyphens, as other tools show it. */
export function readBluetoothAddress(address: string): string {
  const id = address.slice(BLUETOOTH_SCHEME.length).replace(/[:-]/g, "").toLowerCase();
  if (!address.startsWith(BLUETOOTH_SCHEME) || !/^(?:[\da-f]{12}|[\da-f]{32})?$/.test(id))
    throw invalid(`${JSON.stringify(address)} is no Bluetooth address: write ble://, or what discover --ble shows`);
  return BLUETOOTH_SCHEME + id;
}
