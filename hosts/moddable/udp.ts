import Timer from "timer";
import type { Link } from "xs-pake/device";
import { UdpSocket } from "./udp-socket.js";

export const UDP_PORT = 5540;
/** How often `openUdp` looks whether there is a network yet. */
const POLL = 500;

/** Listens on every interface, and outlasts a change of address. */
export class UdpLink implements Link {
  /** @internal */
  readonly socket: UdpSocket;
  #receive: ((bytes: Uint8Array, peer: string) => void) | undefined;

  constructor(port: number) {
    this.socket = new UdpSocket({ port }, (packet) =>
      this.#receive?.(new Uint8Array(packet), `${packet.address}:${packet.port}`),
    );
  }

  /** False if it must be called again later: an ESP32 makes no socket until it has an address. */
  open(): boolean {
    return this.socket.open();
  }

  listen(receive: (bytes: Uint8Array, peer: string) => void): void {
    this.#receive = receive;
  }

  send(bytes: Uint8Array, peer: string): void {
    const colon = peer.lastIndexOf(":");
    this.socket.write(bytes, peer.slice(0, colon), Number(peer.slice(colon + 1)));
  }

  close(): void {
    this.socket.close();
  }
}

/** It starts to listen as soon as there is a network. If there is one now, a port that is taken throws. */
export function openUdp(port = UDP_PORT): Link {
  const link = new UdpLink(port);
  function tryAgain(): void {
    if (!link.socket.tryToOpen()) Timer.set(tryAgain, POLL);
  }
  if (!link.open()) Timer.set(tryAgain, POLL);
  return {
    listen: (receive) => link.listen(receive),
    send: (bytes, peer) => link.send(bytes, peer),
    close: () => link.close(),
  };
}
