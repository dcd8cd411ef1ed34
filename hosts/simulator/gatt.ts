// A simulated GATT connection. The same packets go between client and supervisor, and between supervisor and board.
import { BlePeripheral } from "../../modules/ble.js";
import { concat, EMPTY, encodeText } from "../../modules/support/bytes.js";
import { discriminatorIn } from "../../modules/wire/ble-advertising.js";
import { type Board, Call, Signal } from "./board.js";

/** A packet's first byte. */
export const enum Gatt {
  /** The discriminator, in decimal. From the board, nothing means that it stops advertising. */
  Advertise = 1,
  Connect,
  /** The MTU, in decimal. */
  Connected,
  Write,
  /** Answers a write or a subscription. */
  Written,
  Subscribe,
  Indicate,
  Confirm,
  Disconnect,
  /** A request to Espressif's service, or its response, as tools/simulator/espressif-gatt.ts has them. */
  Attribute,
  /** Before `Connected`: the device has the fast characteristic, which the other three are for. */
  HasFast,
  WriteFast,
  SubscribeFast,
  /** A supervisor whose buffers are full answers with a byte, and sends `Confirm` once it has room. */
  Notify,
}

export function packet(kind: Gatt, data: Uint8Array = EMPTY): Uint8Array {
  return concat(Uint8Array.of(kind), data);
}

/** The board's end. It takes over the board's signals of that kind. */
export function simulatedBle(board: Board, mtu: number): BlePeripheral {
  const tell = (kind: Gatt, data?: Uint8Array): void => void board.call(Call.Gatt, packet(kind, data));
  let confirmed: (() => void) | undefined;
  const peripheral = new BlePeripheral(board.clock, {
    advertise: (advertisement) =>
      tell(Gatt.Advertise, advertisement && encodeText(String(discriminatorIn(advertisement)))),
    send(fragment, done) {
      confirmed = done;
      tell(Gatt.Indicate, fragment);
    },
    notify(fragment, done) {
      confirmed = done;
      return !board.call(Call.Gatt, packet(Gatt.Notify, fragment)).length;
    },
    disconnect: () => tell(Gatt.Disconnect),
    close: () => tell(Gatt.Advertise),
  });
  const others = board.onSignal;
  board.onSignal = (signal, data) => {
    if (signal !== Signal.Gatt) others?.(signal, data);
    else if (data[0] === Gatt.Connect) peripheral.onConnect();
    else if (data[0] === Gatt.WriteFast || data[0] === Gatt.Write) peripheral.onWrite(data.subarray(1), mtu);
    else if (data[0] === Gatt.Subscribe) peripheral.onSubscribe();
    else if (data[0] === Gatt.SubscribeFast) peripheral.onSubscribe(true);
    else if (data[0] === Gatt.Confirm) confirmed?.();
    else peripheral.onDisconnect();
  };
  return peripheral;
}
