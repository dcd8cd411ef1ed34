import UDP from "embedded:io/socket/udp";
import Timer from "timer";
import type { Link } from "xs-pake/device";

export const UDP_PORT = 5540;
/** How often `openUdp` looks whether there is a network yet. */
const POLL = 500;

interface Socket {
  read(): (ArrayBuffer & { address: string; port: number }) | undefined;
  write(bytes: Uint8Array, address: string, port: number): void;
  close(): void;
}

/** Listens on every interface, since Moddable's socket cannot do less. It outlasts a change of address. */
export class UdpLink implements Link {
  readonly #port: number;
  #socket: Socket | undefined;
  #receive: ((bytes: Uint8Array, peer: string) => void) | undefined;
  #isClosed = false;

  constructor(port: number) {
    this.#port = port;
  }

  /** False if it must be called again later: an ESP32 makes no socket until it has an address. */
  open(): boolean {
    try {
      if (!this.#isClosed)
        this.#socket ??= new UDP({
          port: this.#port,
          onReadable: (count: number) => this.#read(count),
        }) as unknown as Socket;
      return true;
    } catch (error) {
      if ((error as Error).message.endsWith("no network")) return false;
      throw error;
    }
  }

  listen(receive: (bytes: Uint8Array, peer: string) => void): void {
    this.#receive = receive;
  }

  send(bytes: Uint8Array, peer: string): void {
    const colon = peer.lastIndexOf(":");
    try {
      this.#socket?.write(bytes, peer.slice(0, colon), Number(peer.slice(colon + 1)));
    } catch {
      // Without a route or a buffer, the datagram is lost like any other.
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#socket?.close();
    this.#socket = undefined;
  }

  #read(count: number): void {
    for (; count > 0; count--) {
      const packet = this.#socket?.read();
      if (packet) this.#receive?.(new Uint8Array(packet), `${packet.address}:${packet.port}`);
    }
  }
}

/** It starts to listen as soon as there is a network. */
export function openUdp(port = UDP_PORT): Link {
  const link = new UdpLink(port);
  function tryToOpen(): void {
    if (!link.open()) Timer.set(tryToOpen, POLL);
  }
  tryToOpen();
  return {
    listen: (receive) => link.listen(receive),
    send: (bytes, peer) => link.send(bytes, peer),
    close: () => link.close(),
  };
}
