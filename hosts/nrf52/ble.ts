// GATT on the SoftDevice, through xsp_nrf52_gatt.c and xsp_nrf52_stack.c.
import { type Advertisement, BlePeripheral, BleUuid } from "xs-pake/ble";
import { type Clock, type Link, PakeError } from "xs-pake/device";
import { reportFailure } from "../moddable/failures.js";

declare const native: <T>(name: string) => T;

/** As xsp_nrf52_gatt.c numbers them. */
const enum Event {
  Disconnected = 1,
  Connected = 2,
  Confirmed = 4,
  Written = 8,
  Subscribed = 16,
  Unsubscribed = 32,
  /** A call was refused for now. */
  Busy = 64,
  Failed = 128,
  /** More writes wait than one turn should take. */
  Behind = 256,
}

/** What has become of a fragment, as xsp_nrf52_gatt.c numbers it. */
const enum Sending {
  UnderWay,
  NeedsPoll,
  Taken,
}

/** Between advertisements, in units of 0.625 ms. An owner waits a little longer, which spares a battery. */
const enum Interval {
  WindowOpen = 48,
  ForOwners = 668,
}

/** In milliseconds. */
const enum Wait {
  /** Before a call that was refused for now is made again. xsp_nrf52_gatt.c counts on it. */
  Briefly = 20,
  /** The central has this long to ask for a larger MTU and longer packets itself. */
  ForCentral = 60,
  /** The SoftDevice's task resets the chip if the stack stops while that task still reads events. */
  ToStop = 100,
}

/** A write comes with its bytes and the MTU, a subscription with whether it is fast, and a failure with its call and code. */
type Listener = (event: Event, subject: ArrayBuffer | string, detail: number) => void;

const open =
  native<(service: Uint8Array, c1: Uint8Array, c2: Uint8Array, listener: Listener, offersFast: number) => boolean>(
    "xsp_xs_nrf52_gatt_open",
  );
const show =
  native<(data?: Uint8Array, scanResponse?: Uint8Array, name?: Uint8Array, interval?: Interval) => void>(
    "xsp_xs_nrf52_gatt_advertise",
  );
const sendFragment = native<(value: Uint8Array) => Sending>("xsp_xs_nrf52_gatt_send");
const askInterval = native<(isBusy: number) => void>("xsp_xs_nrf52_gatt_pace");
const endConnection = native<() => void>("xsp_xs_nrf52_gatt_disconnect");
const pollStack = native<() => number>("xsp_xs_nrf52_gatt_poll");
const stopStack = native<() => number>("xsp_xs_nrf52_gatt_close");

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

/**
 * It starts the SoftDevice, and stops it on closing, unless Moddable's Bluetooth client had started it. A start that
 * fails is reported, and tried again for as long as there is something to advertise.
 */
export function openBle(clock: Clock, asMatter = false): Link {
  let onConfirmed: (() => void) | undefined;
  let timer: ReturnType<Clock["set"]> | undefined;
  let closed = false;

  function schedule(milliseconds: number, action = poll): void {
    if (timer !== undefined) clock.clear(timer);
    timer = clock.set(action, milliseconds);
  }

  function poll(): void {
    timer = undefined;
    const wait = pollStack();
    // The listener may have asked for an earlier poll.
    if (timer !== undefined) return;
    if (wait) schedule(wait);
    else if (closed) schedule(Wait.ToStop, stop);
  }

  function stop(): void {
    const status = stopStack();
    if (status) reportFailure("nrf_sdh_disable_request", status);
  }

  function advertise(advertisement?: Advertisement): void {
    if (closed) return;
    if (advertisement) {
      const { data, scanResponse } = advertisement;
      // The service data ends in 8 bytes of identity, whose first is 0 while the window is open.
      const identity = data[0x16] ?? scanResponse[0x21];
      const interval = identity[identity.length - 8] ? Interval.ForOwners : Interval.WindowOpen;
      show(encode(data), encode(scanResponse), data[0x09], interval);
    } else show();
    schedule(Wait.Briefly);
  }

  function send(fragment: Uint8Array, done: () => void): boolean {
    onConfirmed = done;
    const outcome = sendFragment(fragment);
    if (outcome === Sending.NeedsPoll) schedule(Wait.Briefly);
    return outcome === Sending.Taken;
  }

  function disconnect(): void {
    endConnection();
    schedule(Wait.Briefly);
  }

  function close(): void {
    advertise();
    closed = true;
  }

  const pace = (isBusy: boolean): void => askInterval(+isBusy);
  const peripheral = new BlePeripheral(clock, { advertise, send, notify: send, pace, disconnect, close }, asMatter);
  const service = uuidBytes(asMatter ? "fff6" : BleUuid.SERVICE);
  const listener: Listener = (event, subject, detail) => {
    if (event === Event.Written) peripheral.onWrite(new Uint8Array(subject as ArrayBuffer), detail);
    else if (event === Event.Confirmed) onConfirmed?.();
    else if (event === Event.Subscribed) peripheral.onSubscribe(detail === 1);
    else if (event === Event.Unsubscribed) peripheral.onUnsubscribe();
    else if (event === Event.Failed) reportFailure(subject as string, detail);
    else if (event === Event.Behind) schedule(0);
    else if (event === Event.Connected) {
      schedule(Wait.ForCentral);
      if (closed) disconnect();
      else peripheral.onConnect();
    } else {
      schedule(Wait.Briefly);
      if (event === Event.Busy) return;
      onConfirmed = undefined;
      peripheral.onDisconnect();
    }
  };
  if (!open(service, uuidBytes(BleUuid.C1), uuidBytes(BleUuid.C2), listener, +!asMatter))
    throw new PakeError("BAD_STATE", "Bluetooth is open already");
  schedule(Wait.Briefly);
  return peripheral;
}
