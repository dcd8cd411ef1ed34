import UDP from "embedded:io/socket/udp";
import type { Link } from "xs-pake/device";

interface Socket {
  read(): (ArrayBuffer & { address: string; port: number }) | undefined;
  write(bytes: Uint8Array, address: string, port: number): void;
  close(): void;
}

/** Listens on every interface, since Moddable's socket cannot do less. */
export function openUdp(port = 5540): Link {
  let receive: ((bytes: Uint8Array, peer: string) => void) | undefined;
  const socket = new UDP({
    port,
    onReadable(count: number) {
      for (let packet; count-- > 0 && (packet = socket.read());)
        receive?.(new Uint8Array(packet), `${packet.address}:${packet.port}`);
    },
  }) as unknown as Socket;
  return {
    listen: (receiver) => (receive = receiver),
    close: () => socket.close(),
    send(bytes, peer) {
      const colon = peer.lastIndexOf(":");
      try {
        socket.write(bytes, peer.slice(0, colon), Number(peer.slice(colon + 1)));
      } catch {
        // Without a route or a buffer, the datagram is lost like any other.
      }
    },
  };
}
