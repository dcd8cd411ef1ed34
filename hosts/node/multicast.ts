// Multicast DNS on chosen interfaces, with limits on what reaches the parser.
import { createSocket, type RemoteInfo } from "node:dgram";
import { once } from "node:events";
import { type NetworkInterfaceInfo, networkInterfaces } from "node:os";
import type { Answer, Question } from "dns-packet";

const PORT = 5353;
const GROUPS = { IPv4: "224.0.0.251", IPv6: "ff02::fb" };
/** The most that RFC 6762 allows. */
const MAX_PACKET = 9000;
/** Packets that are read each second, from one sender and from all. */
const SENDER_RATE = 100;
const TOTAL_RATE = 2000;

export type Interface = NetworkInterfaceInfo & { name: string };

export interface DnsPacket {
  type?: "query" | "response";
  questions?: Question[];
  answers?: Answer[];
  additionals?: Answer[];
}

export interface Multicast {
  /** Those that it could join. */
  readonly interfaces: readonly Interface[];
  /** Sends on each interface what `packet` gives for it. What cannot be sent is lost. */
  send(packet: (on: Interface) => DnsPacket): Promise<void>;
  /** Lets what was sent leave first. */
  close(): Promise<void>;
}

/** Every address of this computer. */
export function localAddresses(): Interface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, list = []]) => list.map((each) => ({ ...each, name })));
}

/** Says for each packet's sender whether to read it. */
function rateLimit(): (sender: string) => boolean {
  const counts = new Map<string, number>();
  let total = 0;
  let since = 0;
  return (sender) => {
    if (performance.now() - since >= 1000) {
      counts.clear();
      total = 0;
      since = performance.now();
    }
    const count = counts.get(sender) ?? 0;
    if (count >= SENDER_RATE || total >= TOTAL_RATE) return false;
    counts.set(sender, count + 1);
    total++;
    return true;
  };
}

/** How the system names an interface in a socket option. */
function optionFor({ family, address, name, scopeid }: Interface): string {
  return family === "IPv4" ? address : `::%${process.platform === "win32" ? scopeid : name}`;
}

type OnPacket = (packet: DnsPacket, from: RemoteInfo) => void;

async function openFamily(family: "IPv4" | "IPv6", wanted: Interface[], onPacket: OnPacket): Promise<Multicast> {
  const { default: multicastDns } = await import("multicast-dns");
  const ip = GROUPS[family];
  const socket = createSocket(
    family === "IPv4" ? { type: "udp4", reuseAddr: true } : { type: "udp6", reuseAddr: true, ipv6Only: true },
  );
  try {
    await once(socket.bind(PORT), "listening");
    socket.setMulticastTTL(255);
  } catch (error) {
    socket.close();
    throw error;
  }
  const interfaces = wanted.filter((each) => {
    try {
      socket.addMembership(ip, optionFor(each));
      return true;
    } catch {
      return false;
    }
  });

  // The library would send on one interface, so the socket is ours, and it only reads and writes the packets.
  const dns = multicastDns({ socket, ip, bind: false } as object);
  dns.on("packet", (packet, from) => onPacket(packet as DnsPacket, from)).on("error", () => {});
  const [parse] = socket.listeners("message");
  const admit = rateLimit();
  socket.removeAllListeners("message").on("message", (bytes, from) => {
    if (bytes.length <= MAX_PACKET && admit(from.address)) parse(bytes, from);
  });

  // The interface is an option of the socket, so one packet leaves before the next is sent.
  let queue = Promise.resolve();
  function sendOn(each: Interface, packet: DnsPacket): Promise<void> {
    return new Promise<void>((resolve) => {
      socket.setMulticastInterface(optionFor(each));
      if (packet.type === "response") dns.respond(packet as { answers: Answer[] }, () => resolve());
      else dns.query(packet as { questions: Question[] }, () => resolve());
    }).catch(() => {});
  }
  return {
    interfaces,
    send(packet) {
      for (const each of interfaces) queue = queue.then(() => sendOn(each, packet(each)));
      return queue;
    },
    close: () => queue.then(() => new Promise((resolve) => dns.destroy(() => resolve()))),
  };
}

/** Joins the group once on each interface and family that these addresses have. */
export async function openMulticast(addresses: Interface[], onPacket: OnPacket): Promise<Multicast> {
  const wanted = addresses.filter(
    (each) => each === addresses.find(({ name, family }) => name === each.name && family === each.family),
  );
  const results = await Promise.allSettled(
    (["IPv4", "IPv6"] as const).flatMap((family) => {
      const list = wanted.filter((each) => each.family === family);
      return list.length ? [openFamily(family, list, onPacket)] : [];
    }),
  );
  const families = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  const [failure] = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
  if (failure && !families.length)
    throw new Error(`cannot use multicast DNS on UDP port ${PORT}: ${failure.message}`, { cause: failure });
  return {
    interfaces: families.flatMap(({ interfaces }) => interfaces),
    send: async (packet) => void (await Promise.all(families.map((family) => family.send(packet)))),
    close: async () => void (await Promise.all(families.map((family) => family.close()))),
  };
}
