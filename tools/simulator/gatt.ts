// The air between a simulated device and its centrals, on TCP. It holds both to GATT's rules.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { type Address, parseAddress } from "../../hosts/node/address.js";
import { BLE_SCHEME } from "../../hosts/node/schemes.js";
import type { Air } from "../../hosts/simulator/gatt-client.js";
import { Gatt, packet } from "../../hosts/simulator/gatt.js";
import { EspressifAttributes } from "./espressif-gatt.js";
import type { EspressifRelay } from "./espressif-relay.js";
import { frame, readFrames } from "./supervisor.js";

const MAX_SCANNERS = 16;

interface Central {
  socket: Socket;
  /** The kind of packet that it has subscribed to. */
  wanted?: Gatt.Indicate | Gatt.Notify;
  indicating?: boolean;
  attributes?: EspressifAttributes;
}

export interface GattAir {
  readonly port: number;
  /** Throws if the board breaks a rule. */
  fromBoard(bytes: Buffer): void;
  close(): void;
}

export async function listenGatt(
  { host, port }: Address,
  mtu: number,
  toBoard: (bytes: Uint8Array) => void,
  espressif?: EspressifRelay,
): Promise<GattAir> {
  const sockets = new Set<Socket>();
  let advertisement: Buffer | undefined;
  let central: Central | undefined;
  if (espressif) espressif.onGattDrop = disconnect;

  function disconnect(): void {
    if (!central) return;
    central.socket.destroySoon();
    central.attributes?.close();
    central = advertisement = undefined;
    toBoard(packet(Gatt.Disconnect));
  }

  async function serveAttribute(asker: Central, relay: EspressifRelay, request: Buffer): Promise<void> {
    const { response, failed } = await (asker.attributes ??= new EspressifAttributes(relay, mtu)).request(request);
    if (asker !== central) return;
    asker.socket.write(frame(Gatt.Attribute, response));
    if (failed) disconnect();
  }

  function fromCentral(socket: Socket, kind: Gatt, data: Buffer): void {
    if (socket === central?.socket && kind === Gatt.Attribute && espressif)
      return void serveAttribute(central, espressif, data);
    const isWrite = kind === Gatt.Write || kind === Gatt.WriteFast;
    if (socket !== central?.socket) {
      if (kind !== Gatt.Connect || central || !advertisement) return;
      central = { socket };
      socket.write(frame(Gatt.HasFast, ""));
      socket.write(frame(Gatt.Connected, String(mtu)));
    } else if (kind === Gatt.Confirm && central.indicating) central.indicating = false;
    else if (kind === Gatt.Subscribe || kind === Gatt.SubscribeFast) {
      central.wanted ??= kind === Gatt.Subscribe ? Gatt.Indicate : Gatt.Notify;
      socket.write(frame(Gatt.Written, ""));
    } else if (!isWrite || data.length > mtu - 3) return disconnect();
    else if (kind === Gatt.Write) socket.write(frame(Gatt.Written, ""));
    toBoard(packet(kind, isWrite ? data : undefined));
  }

  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on("error", () => {}));
    socket.on("close", () => {
      sockets.delete(socket);
      if (socket === central?.socket) disconnect();
    });
    readFrames(socket, (kind, data) => socket.writable && fromCentral(socket, kind, data));
    if (advertisement && !central) socket.write(frame(Gatt.Advertise, advertisement));
  });
  server.maxConnections = MAX_SCANNERS;
  await once(server.listen(port, host), "listening").catch((error: Error) => {
    throw new Error(`cannot listen on that address and port: ${error.message}`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroySoon();
    },
    fromBoard(bytes) {
      const data = bytes.subarray(1);
      if (bytes[0] === Gatt.Disconnect) disconnect();
      else if (bytes[0] === Gatt.Advertise) {
        advertisement = data.length ? data : undefined;
        if (advertisement && !central)
          for (const socket of sockets) if (socket.writable) socket.write(frame(Gatt.Advertise, data));
      } else if (central) {
        if (bytes[0] !== central.wanted || central.indicating || data.length > mtu - 3) {
          disconnect();
          throw new Error("the device sent a value that is too long, unwanted, or ahead of a confirmation");
        }
        central.indicating = bytes[0] === Gatt.Indicate;
        central.socket.write(frame(bytes[0], data));
      }
    },
  };
}

/** `address` is `ble-sim://HOST:PORT`. */
export function dialGatt(address: string): Air {
  const socket = connect({ ...parseAddress(address.slice(BLE_SCHEME.length)), noDelay: true });
  const air: Air = {
    send: (bytes) => socket.writable && socket.write(frame(bytes[0], bytes.subarray(1))),
    close: () => (socket.connecting ? socket.destroy() : socket.destroySoon()),
  };
  socket.on("error", () => {}).on("close", () => air.onClose?.());
  readFrames(socket, (kind, data) => air.onPacket?.(packet(kind, data)));
  return air;
}
