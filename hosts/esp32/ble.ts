// GATT through the ECMA-419 server.
import { GATTServer } from "embedded:io/bluetoothle/peripheral";
import { type Advertisement, BlePeripheral, BleUuid } from "xs-pake/ble";
import type { Clock, Link } from "xs-pake/device";

/** Time for queued indications to leave before the connection is closed. */
const LINGER = 500;

interface Connection {
  readonly maximumWrite: number;
  notify(characteristic: unknown, value: Uint8Array): void;
  close(): void;
}
interface Server {
  startAdvertising(data: object, scanResponse: object): void;
  stopAdvertising(): void;
  close(): void;
}

/** `asMatter` advertises Matter's service in place of ours. */
export function openBle(clock: Clock, asMatter = false): Link {
  let connection: Connection | undefined;
  let subscribed: unknown;
  let wanted: Advertisement | undefined;
  let ready = false;
  let advertising = false;

  function advertise(advertisement?: Advertisement): void {
    wanted = advertisement;
    if (advertising) server.stopAdvertising();
    advertising = ready && !!wanted;
    if (ready && wanted) server.startAdvertising(wanted.data, wanted.scanResponse);
  }

  function onDisconnect(from: Connection): void {
    if (from !== connection) return;
    connection = subscribed = undefined;
    peripheral.onDisconnect();
  }

  // Never inside a callback of the stack, which goes on using the connection. No onDisconnect follows a close.
  function drop(which: Connection, delay: number): void {
    clock.set(() => {
      try {
        which.close();
      } catch {
        // The peer was first.
      }
      onDisconnect(which);
    }, delay);
  }

  const peripheral = new BlePeripheral(
    clock,
    {
      advertise,
      disconnect: () => connection && drop(connection, LINGER),
      close: () => void clock.set(() => server.close(), 2 * LINGER),
      // The server queues indications, but its wrapper does not pass on the callback. BTP's window bounds the queue.
      send(fragment, done) {
        try {
          connection?.notify(subscribed, fragment);
          clock.set(done, 0);
        } catch {
          if (connection) drop(connection, 0);
        }
      },
    },
    asMatter,
  );

  const { write, indicate } = GATTServer.properties;
  const characteristics = [
    {
      uuid: BleUuid.C1,
      properties: write,
      onWrite: (buffer: ArrayBuffer, from: Connection) =>
        from === connection && peripheral.onWrite(new Uint8Array(buffer), from.maximumWrite + 3),
    },
    // No onUnsubscribe: the server would call it with a connection that it has freed.
    {
      uuid: BleUuid.C2,
      properties: indicate,
      onSubscribe(from: Connection): void {
        if (from !== connection) return;
        subscribed = this; // eslint-disable-line @typescript-eslint/no-this-alias
        peripheral.onSubscribe();
      },
    },
  ];
  const server = new (GATTServer as unknown as new (options: object) => Server)({
    mtu: 247,
    services: [{ uuid: asMatter ? "fff6" : BleUuid.SERVICE, characteristics }],
    onDisconnect,
    onReady: () => ((ready = true), advertise(wanted)),
    onConnect(from: Connection) {
      if (connection) return drop(from, 0);
      connection = from;
      // The server would go on advertising.
      advertise();
      peripheral.onConnect();
    },
  });
  return peripheral;
}
