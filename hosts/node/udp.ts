import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import type { Link } from "../../modules/device.js";
import { DEFAULT_PORT, formatAddress, isIpv6Address, parseAddress, resolveHost, senderOf } from "./address.js";

const MAX_ADDRESSES = 8;

export interface UdpLink extends Link {
  readonly port: number;
}

/** A device's link. Port 0 picks a free one. */
export async function listenUdp(host = "127.0.0.1", port = DEFAULT_PORT): Promise<UdpLink> {
  const [address] = await resolveHost(host);
  return linkOver([await bind(address, port)]);
}

/** A commissioner's link to `HOST:PORT`. The first message goes to every address of the host, the rest to the one that answers. */
export async function connectUdp(address: string): Promise<UdpLink> {
  const { host, port } = parseAddress(address);
  return connectAddresses((await resolveHost(host)).map((each) => formatAddress({ host: each, port })));
}

/** The same, to a device's `IP:PORT` addresses. */
export async function connectAddresses(addresses: readonly string[]): Promise<UdpLink> {
  const peers = addresses.slice(0, MAX_ADDRESSES);
  const hosts = peers.map((peer) => parseAddress(peer).host);
  const families = [hosts.filter((each) => !isIpv6Address(each)), hosts.filter((each) => isIpv6Address(each))].filter(
    (family) => family.length,
  );
  const bound = await Promise.allSettled(families.map((family) => bind(localAddressFor(family), 0)));
  const sockets = bound.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  if (!sockets.length) throw (bound[0] as PromiseRejectedResult).reason;
  return { ...linkOver(sockets), peers };
}

/** To reach loopback there is no need to listen to the network. */
function localAddressFor(hosts: string[]): string {
  const loopback = hosts.every((host) => host === "::1" || host.startsWith("127."));
  return isIpv6Address(hosts[0]) ? (loopback ? "::1" : "::") : loopback ? "127.0.0.1" : "0.0.0.0";
}

async function bind(address: string, port: number): Promise<Socket> {
  const family = isIpv6Address(address) ? 6 : 4;
  // Every address here is resolved already, and Node's own lookup would take one with an unusual zone for a name.
  const socket = createSocket({
    type: `udp${family}`,
    lookup: (host, _, done) => process.nextTick(done, null, host, family),
  });
  try {
    await once(socket.bind(port, address), "listening");
  } catch (error) {
    socket.close();
    throw error;
  }
  // A datagram that cannot be sent or received is a lost one.
  return socket.on("error", () => {});
}

function linkOver(sockets: Socket[]): UdpLink {
  const ipv4 = sockets.find((socket) => socket.address().family === "IPv4");
  const ipv6 = sockets.find((socket) => socket !== ipv4);
  let sending = 0;
  let closing = false;
  const closeWhenSent = (): void => {
    if (closing && !sending) for (const socket of sockets.splice(0)) socket.close();
  };
  return {
    port: sockets[0].address().port,
    listen(receive) {
      for (const socket of sockets)
        socket.on("message", (data, { address, port }) => {
          if (!closing && port) receive(new Uint8Array(data), formatAddress({ host: senderOf(address), port }));
        });
    },
    send(bytes, peer) {
      const { host, port } = parseAddress(peer);
      const socket = peer.startsWith("[") ? ipv6 : ipv4;
      if (closing || !socket) return;
      sending++;
      socket.send(bytes, port, host, () => {
        sending--;
        closeWhenSent();
      });
    },
    close() {
      closing = true;
      closeWhenSent();
    },
  };
}
