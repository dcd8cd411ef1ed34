export { type Advertisement, BleUuid } from "./wire/ble-advertising.js";
export { BlePeripheral, type GattServer } from "./wire/ble-peripheral.js";
