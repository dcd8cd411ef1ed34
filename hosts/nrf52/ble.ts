// GATT on the SoftDevice, through xsp_nrf52_gatt.c.
import { type Advertisement, BlePeripheral, BleUuid } from "xs-pake/ble";
import { type Clock, type Link, PakeError } from "xs-pake/device";

declare const native: <T>(name: string) => T;

/** As xsp_nrf52_gatt.c numbers them. */
const enum Event {
  Disconnected = 1,
  Connected = 2,
  Confirmed = 4,
  Written = 8,
  Subscribed = 16,
  Unsubscribed = 32,
}

/** The SoftDevice has no room to advertise: a connection that it has yet to report, or the app's own, takes it. */
const enum Full {
  Connections = 18,
  Resources = 19,
}

/** Between advertisements, in units of 0.625 ms. An owner waits a little longer, which spares a battery. */
const enum Interval {
  WindowOpen = 48,
  ForOwners = 668,
}

/** In milliseconds. */
const enum Wait {
  ToAdvertiseAgain = 1000,
  /** The SoftDevice's task resets the chip if the stack stops while that task still reads events. */
  ToStop = 100,
}

type Listener = (event: Event, written: ArrayBuffer, mtu: number) => void;

const open =
  native<(service: Uint8Array, c1: Uint8Array, c2: Uint8Array, listener: Listener) => number>("xsp_xs_nrf52_gatt_open");
const show =
  native<(data?: Uint8Array, scanResponse?: Uint8Array, name?: Uint8Array, interval?: Interval) => number>(
    "xsp_xs_nrf52_gatt_advertise",
  );
const indicate = native<(value: Uint8Array) => void>("xsp_xs_nrf52_gatt_indicate");
const disconnect = native<() => void>("xsp_xs_nrf52_gatt_disconnect");
const stop = native<() => void>("xsp_xs_nrf52_gatt_close");

/** Least significant first. */
function uuidBytes(uuid: string): Uint8Array {
  const bytes = [];
  for (let end = uuid.length; end > 0; end -= uuid[end - 3] === "-" ? 3 : 2)
    bytes.push(parseInt(uuid.slice(end - 2, end), 16));
  return new Uint8Array(bytes);
}

function encode(records: Advertisement["data"]): Uint8Array {
  const bytes = [];
  for (const type in records) bytes.push(records[type].length + 1, Number(type), ...records[type]);
  return new Uint8Array(bytes);
}

function failure(status: number): PakeError {
  return status < 0
    ? new PakeError("BAD_STATE", "Bluetooth is open already")
    : new PakeError("HARDWARE_FAILURE", `the SoftDevice failed with its code 0x${status.toString(16)}`);
}

/** It starts the SoftDevice, and stops it on closing, unless Moddable's Bluetooth client had started it. */
export function openBle(clock: Clock, asMatter = false): Link {
  let wanted: Advertisement | undefined;
  let onConfirmed: (() => void) | undefined;
  let connected = false;
  let closed = false;

  function advertise(advertisement?: Advertisement): void {
    wanted = advertisement;
    if (closed) return;
    if (!wanted) return void show();
    const { data, scanResponse } = wanted;
    // The service data ends in 8 bytes of identity, whose first is 0 while the window is open.
    const identity = data[0x16] ?? scanResponse[0x21];
    const interval = identity[identity.length - 8] ? Interval.ForOwners : Interval.WindowOpen;
    const status = show(encode(data), encode(scanResponse), data[0x09], interval);
    if (status === Full.Connections || status === Full.Resources)
      clock.set(() => advertise(wanted), Wait.ToAdvertiseAgain);
    else if (status) throw failure(status);
  }

  function send(fragment: Uint8Array, done: () => void): void {
    onConfirmed = done;
    indicate(fragment);
  }

  function close(): void {
    if (closed) return;
    advertise();
    closed = true;
    if (!connected) clock.set(stop, Wait.ToStop);
  }

  const peripheral = new BlePeripheral(clock, { advertise, send, disconnect, close }, asMatter);
  const service = uuidBytes(asMatter ? "fff6" : BleUuid.SERVICE);
  const status = open(service, uuidBytes(BleUuid.C1), uuidBytes(BleUuid.C2), (event, written, mtu) => {
    if (event === Event.Written) peripheral.onWrite(new Uint8Array(written), mtu);
    else if (event === Event.Confirmed) onConfirmed?.();
    else if (event === Event.Subscribed) peripheral.onSubscribe();
    else if (event === Event.Unsubscribed) peripheral.onUnsubscribe();
    else if (event === Event.Connected) {
      connected = !closed;
      if (connected) peripheral.onConnect();
      else disconnect();
    } else {
      if (closed && connected) clock.set(stop, Wait.ToStop);
      connected = false;
      onConfirmed = undefined;
      peripheral.onDisconnect();
    }
  });
  if (status) throw failure(status);
  return peripheral;
}
