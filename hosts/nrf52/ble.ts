// GATT through `bleserver`. The service is in bleservices/.
import BLEServer from "bleserver";
import { type Advertisement, BlePeripheral } from "xs-pake/ble";
import type { Clock, Link } from "xs-pake/device";

declare const native: (name: string) => unknown;

/** As xsp_nrf52_indicate.c returns them. */
const enum Sent {
  Yes,
  Busy,
}
const indicate = native("xsp_xs_nrf52_indicate") as (connection: number, handle: number, value: Uint8Array) => Sent;
const RETRY_AFTER = 5;
/** Time for the last indication to leave before the connection is closed. */
const LINGER = 500;

interface Server {
  deviceName: string;
  startAdvertising(options: object): void;
  stopAdvertising(): void;
  disconnect(): void;
  close(): void;
}
interface Characteristic {
  name: string;
  handle: number;
}

function advertisingOptions({ data, scanResponse }: Advertisement): object {
  const split = (record: Uint8Array, size: number): object => ({
    uuid: record.slice(0, size).buffer,
    data: record.subarray(size),
  });
  const common = { flags: data[0x01][0], completeName: String.fromCharCode(...data[0x09]) };
  return data[0x03]
    ? { advertisingData: { ...common, completeUUID16List: [data[0x03]], serviceDataUUID16: split(data[0x16], 2) } }
    : {
        advertisingData: { ...common, completeUUID128List: [data[0x07]] },
        scanResponseData: { serviceDataUUID128: split(scanResponse[0x21], 16) },
      };
}

/** Call it before any cryptography: starting BLE initialises nrf_crypto, whether or not that was done. */
export function openBle(clock: Clock, asMatter = false): Link {
  let connection: { handle: number; mtu: number; c2: number } | undefined;
  let wanted: Advertisement | undefined;
  let ready = false;
  let advertising = false;

  function advertise(advertisement?: Advertisement): void {
    wanted = advertisement;
    if (advertising) server.stopAdvertising();
    advertising = ready && !!wanted;
    if (ready && wanted) server.startAdvertising(advertisingOptions(wanted));
  }

  function send(fragment: Uint8Array, done: () => void, to = connection): void {
    if (!to || to !== connection) return;
    const result = indicate(to.handle, to.c2, fragment);
    if (result === Sent.Yes) clock.set(done, 0);
    else if (result === Sent.Busy) clock.set(() => send(fragment, done, to), RETRY_AFTER);
    else disconnect();
  }

  function disconnect(from = connection): void {
    clock.set(() => from && from === connection && server.disconnect(), LINGER);
  }

  const close = (): void => void clock.set(() => server.close(), 2 * LINGER);
  const peripheral = new BlePeripheral(clock, { advertise, send, disconnect, close }, asMatter);
  const server = Object.assign(new (BLEServer as unknown as new () => Server)(), {
    onReady() {
      // The services are deployed after this returns.
      clock.set(() => ((ready = true), advertise(wanted)), 0);
    },
    onConnected(event: { connection: number }) {
      connection = { handle: event.connection, mtu: 23, c2: 0 };
      advertising = false;
      peripheral.onConnect();
    },
    onDisconnected() {
      connection = undefined;
      peripheral.onDisconnect();
    },
    onMTUExchanged: (mtu: number) => connection && (connection.mtu = mtu),
    onCharacteristicWritten({ name }: Characteristic, value: ArrayBuffer) {
      if (connection && name === "pake_c1") peripheral.onWrite(new Uint8Array(value), connection.mtu);
    },
    // This is how a subscription to indications arrives. Its end looks the same, and shows when the next one fails.
    onCharacteristicNotifyDisabled({ name, handle }: Characteristic) {
      if (!connection || name !== "pake_c2") return;
      connection.c2 = handle;
      peripheral.onSubscribe();
    },
  });
  return peripheral;
}
