// The functions of xsp_esp32_ble.c and xsp_esp32_pace.c, and the forms in which they take services and advertisements.
import type { Advertisement } from "xs-pake/ble";
import { reportCall } from "../moddable/vendor-calls.js";

declare const native: <T>(name: string) => T;

export const enum Event {
  Changed,
  Reset,
  Subscription,
  Indicated,
  Read,
  Written,
  Failed,
}

/** NimBLE's BLE_GATT_CHR_F_ flags. */
export const enum Property {
  Read = 0x02,
  WriteWithoutResponse = 0x04,
  Write = 0x08,
  Notify = 0x10,
  Indicate = 0x20,
}

/** NimBLE's BLE_HS_E codes. */
export const enum Status {
  Already = 2,
  NoMemory = 6,
  NotConnected = 7,
  NotSynced = 22,
  /** The controller's, which knows before the host that the central has left. */
  UnknownConnection = 0x202,
}

/** What a central is told of its read or write. */
export const enum AttStatus {
  Success = 0,
  InvalidPdu = 0x04,
  Unlikely = 0x0e,
  InsufficientResources = 0x11,
}

export const MAX_NAME_SIZE = 32;

/** Without properties it is a service, and those that follow are its characteristics. */
export interface Attribute {
  readonly uuid: string;
  readonly properties?: number;
  /** For the descriptor 0x2901: at most `MAX_NAME_SIZE` ASCII characters. */
  readonly name?: string;
  /** Undefined refuses the read. */
  onRead?(): Uint8Array | undefined;
  onWrite?(bytes: Uint8Array): AttStatus;
}

/** Gives the status of a read or a write. With `Event.Failed` it gets the code for `connection`, and the call for `value`. */
type Listener = (event: Event, connection: number, attribute: number, value: unknown) => AttStatus | void;

export const listen = native<(listener: Listener) => boolean>("xsp_xs_esp_ble_listen");
export const start = native<(table: Uint8Array) => boolean>("xsp_xs_esp_ble_start");
/** In bytes. */
const freeRam = native<() => number>("xsp_xs_esp_ble_free_ram");
export const isSynced = native<() => boolean>("xsp_xs_esp_ble_is_synced");
export const isAdvertising = native<() => boolean>("xsp_xs_esp_ble_is_advertising");
export const stopAdvertising = native<() => boolean>("xsp_xs_esp_ble_stop_advertising");
export const isCentral = native<(connection: number) => boolean>("xsp_xs_esp_ble_is_central");
export const findCentral = native<() => number>("xsp_xs_esp_ble_find_central");
export const mtuOf = native<(connection: number) => number>("xsp_xs_esp_ble_mtu");
export const answer = native<(value: Uint8Array) => number>("xsp_xs_esp_ble_answer");
export const indicate =
  native<(connection: number, attribute: number, value: Uint8Array) => number>("xsp_xs_esp_ble_indicate");
export const notify =
  native<(connection: number, attribute: number, value: Uint8Array) => number>("xsp_xs_esp_ble_notify");
export const intervalOf = native<(connection: number) => number>("xsp_xs_esp_ble_interval");
export const requestInterval = native<(connection: number, min: number, max: number) => number>(
  "xsp_xs_esp_ble_request_interval",
);
export const requestDataLength = native<(connection: number) => number>("xsp_xs_esp_ble_request_data_length");
export const requestMtu = native<(connection: number) => number>("xsp_xs_esp_ble_request_mtu");
export const terminate = native<(connection: number, isRepeat: boolean) => void>("xsp_xs_esp_ble_terminate");
const show = native<(data: Uint8Array, scanResponse: Uint8Array, name: string) => boolean>("xsp_xs_esp_ble_advertise");

/** The offsets in the C's `row`. A UUID and a name each follow their size. */
const enum Row {
  Uuid = 1,
  Name = 18,
  Size = 51,
}
const NAME_RECORD = 0x09;

export function report(call: string, code: number): void {
  reportCall(call, code, freeRam());
}

export function asciiOf(text: string): Uint8Array {
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

/** Least significant first. */
export function uuidBytes(uuid: string): Uint8Array {
  const digits = uuid.replaceAll("-", "");
  return new Uint8Array(digits.length / 2).map((_, i) => parseInt(digits.slice(2 * i, 2 * i + 2), 16)).reverse();
}

export function tableOf(attributes: readonly Attribute[]): Uint8Array {
  const table = new Uint8Array(attributes.length * Row.Size);
  const put = (at: number, bytes: Uint8Array): void => {
    table[at] = bytes.length;
    table.set(bytes, at + 1);
  };
  attributes.forEach(({ uuid, properties = 0, name = "" }, i) => {
    table[i * Row.Size] = properties;
    put(i * Row.Size + Row.Uuid, uuidBytes(uuid));
    put(i * Row.Size + Row.Name, asciiOf(name));
  });
  return table;
}

function encode(records: Advertisement["data"]): Uint8Array {
  const bytes = [];
  for (const type in records) bytes.push(records[type].length + 1, Number(type), ...records[type]);
  return new Uint8Array(bytes);
}

/** Gives whether it is shown. */
export function advertise({ data, scanResponse }: Advertisement): boolean {
  return show(encode(data), encode(scanResponse), String.fromCharCode(...data[NAME_RECORD]));
}
