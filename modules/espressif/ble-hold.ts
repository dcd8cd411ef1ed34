// How long a Bluetooth connection may stay for Espressif's apps, which never start BTP.
import type { BlePeripheral } from "../wire/ble-peripheral.js";

/** From an app's first call to its session. The apps can ask for the code after they have connected. */
const CODE_LIMIT = 120_000;
/** For the last answer to be read. */
const LAST_READ_LIMIT = 2000;

/** A GATT transport passes on what it is told, and what happens on its connection. */
export class BleHold {
  readonly #peripheral: BlePeripheral;
  #takesCode = false;
  #hasCalled = false;

  constructor(peripheral: BlePeripheral) {
    this.#peripheral = peripheral;
  }

  advertise(name?: string): void {
    this.#takesCode = name !== undefined;
  }

  hold(held: boolean): void {
    this.#peripheral.keep(held ? Infinity : LAST_READ_LIMIT);
  }

  /** Before each call. Only the first of a connection gains it time. */
  onCall(): void {
    if (this.#takesCode && !this.#hasCalled) this.#peripheral.keep(CODE_LIMIT);
    this.#hasCalled = true;
  }

  onDisconnect(): void {
    this.#hasCalled = false;
  }
}
