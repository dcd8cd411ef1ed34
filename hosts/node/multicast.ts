// Multicast DNS on chosen interfaces, with limits on what reaches the parser.
import { createHash } from "node:crypto";
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import type { Answer, DecodedPacket, Question } from "dns-packet";
import { senderOf } from "./address.js";
import { type Interface, linkFinder, localAddresses } from "./interfaces.js";

export const PORT = 5353;
const GROUPS = { IPv4: "224.0.0.251", IPv6: "ff02::fb" };
/** The most that RFC 6762 allows. */
const MAX_PACKET = 9000;
/** Packets that are read each second, from one sender and from all. */
const SENDER_RATE = 100;
const TOTAL_RATE = 2000;
/** Of the header's flags. RFC 6762, section 18, has a packet ignored unless both are 0. */
const OPCODE_AND_RCODE = 0x780f;

type Family = keyof typeof GROUPS;

export interface DnsPacket {
  type?: "query" | "response";
  id?: number;
  questions?: Question[];
  answers?: Answer[];
  additionals?: Answer[];
}

export interface Sender {
  readonly address: string;
  readonly port: number;
  /** The name of the interface that it is on, if its address tells. */
  readonly link: string | undefined;
  /** Sends to it alone. */
  reply(packet: DnsPacket): void;
}

export interface Listener {
  /** Whether it also takes what is sent to one of this computer's own addresses, from a sender on the same link. */
  readonly takesUnicast: boolean;
  onPacket(packet: DnsPacket, from: Sender): void;
}

export interface Multicast {
  /** Those that it could join. */
  readonly interfaces: readonly Interface[];
  /** Sends on each interface what `packet` gives for it. What cannot be sent is lost. */
  send(packet: (on: Interface) => DnsPacket): Promise<void>;
  /** Lets what was sent leave first. */
  close(): Promise<void>;
}

/** Says for each packet whether to read it. The system may hand one packet to several sockets, and it counts once. */
function packetFilter(): (bytes: Buffer, sender: string, socket: Socket) => boolean {
  const counts = new Map<string, number>();
  const firstHeardBy = new Map<string, Socket>();
  let total = 0;
  let since = 0;
  return (bytes, sender, socket) => {
    if (performance.now() - since >= 1000) {
      counts.clear();
      firstHeardBy.clear();
      total = 0;
      since = performance.now();
    }
    const count = counts.get(sender) ?? 0;
    if (bytes.length > MAX_PACKET || count >= SENDER_RATE || total >= TOTAL_RATE) return false;
    const key = createHash("sha256").update(`${sender} `).update(bytes).digest("base64");
    if ((firstHeardBy.get(key) ?? socket) !== socket) return false;
    firstHeardBy.set(key, socket);
    counts.set(sender, count + 1);
    total++;
    return true;
  };
}

function zoneIn({ name, scopeid }: Interface): string {
  return `%${process.platform === "win32" ? scopeid : name}`;
}

/** How the system names an interface in a socket option. */
function optionFor(each: Interface): string {
  return each.family === "IPv4" ? each.address : `::${zoneIn(each)}`;
}

async function bind(family: Family, address = family === "IPv4" ? "0.0.0.0" : "::"): Promise<Socket> {
  const isIpv6 = family === "IPv6";
  const socket = createSocket({
    type: isIpv6 ? "udp6" : "udp4",
    reuseAddr: true,
    ipv6Only: isIpv6,
    // Node's own lookup would take an address with an unusual zone for a name.
    lookup: (host, _, done) => process.nextTick(done, null, host, isIpv6 ? 6 : 4),
  });
  try {
    await once(socket.bind(PORT, address), "listening");
  } catch (error) {
    socket.close();
    throw error;
  }
  return socket.on("error", () => {});
}

function joins(socket: Socket, each: Interface): boolean {
  try {
    socket.addMembership(GROUPS[each.family], optionFor(each));
    return true;
  } catch {
    return false;
  }
}

/**
 * Node does not tell where a packet was sent to. A socket that is bound to the group's address gets only what was
 * sent to the group; Windows has no such sockets. Linux lets one socket join on 20 interfaces, so it may take several.
 */
async function joinGroup(
  wanted: Interface[],
  onSocket: (socket: Socket, onlyGroup: boolean) => void,
): Promise<Interface[]> {
  const joined: Interface[] = [];
  let last: Socket | undefined;
  for (const each of wanted) {
    const { family } = each;
    // In IPv6 the group's address belongs to one interface.
    if (family === "IPv6" || !last || !joins(last, each)) {
      const toGroup = await bind(family, GROUPS[family] + (family === "IPv6" ? zoneIn(each) : "")).catch(() => {});
      const socket = toGroup ?? (await bind(family).catch(() => {}));
      if (!socket || !joins(socket, each)) {
        socket?.close();
        continue;
      }
      onSocket((last = socket), !!toGroup);
    }
    joined.push(each);
  }
  return joined;
}

async function openFamily(family: Family, wanted: Interface[], listener: Listener): Promise<Multicast> {
  const { default: dns } = await import("dns-packet");
  const sending = await bind(family);
  const sockets = [sending];
  sending.setMulticastTTL(255);
  sending.setTTL(255);

  // The interface is an option of the socket, so one packet leaves before the next is sent.
  let queue = Promise.resolve();
  function enqueue(packet: () => DnsPacket, address: string, port: number, on?: Interface): void {
    function send(done: () => void): void {
      const content = packet();
      const flags = content.type === "response" ? dns.AUTHORITATIVE_ANSWER : 0;
      if (on) sending.setMulticastInterface(optionFor(on));
      sending.send(dns.encode({ ...content, flags }), port, address, done);
    }
    queue = queue.then(() => new Promise<void>((resolve) => send(() => resolve()))).catch(() => {});
  }

  function decode(bytes: Buffer): DecodedPacket | undefined {
    try {
      const packet = dns.decode(bytes);
      return (packet.flags ?? 0) & OPCODE_AND_RCODE ? undefined : packet;
    } catch {
      return undefined;
    }
  }

  const admits = packetFilter();
  const linkOf = linkFinder(localAddresses());
  function listenTo(socket: Socket, onlyGroup: boolean): void {
    socket.on("message", (bytes, { address: written, port }) => {
      const address = senderOf(written);
      const link = linkOf(address);
      // RFC 6762, section 11: what was sent to the group is from this link, whatever its source address.
      const packet = (onlyGroup || link) && admits(bytes, address, socket) && decode(bytes);
      if (!packet) return;
      listener.onPacket(packet, { address, port, link, reply: (answer) => enqueue(() => answer, address, port) });
    });
  }
  if (listener.takesUnicast) listenTo(sending, false);
  const interfaces = await joinGroup(wanted, (socket, onlyGroup) => {
    sockets.push(socket);
    listenTo(socket, onlyGroup);
  });

  return {
    interfaces,
    send(packet) {
      for (const each of interfaces) enqueue(() => packet(each), GROUPS[family], PORT, each);
      return queue;
    },
    async close() {
      await queue;
      await Promise.all(sockets.map((socket) => once(socket.close(), "close")));
    },
  };
}

/** Joins the group once on each interface and family that these addresses have. */
export async function openMulticast(addresses: Interface[], listener: Listener): Promise<Multicast> {
  const wanted = addresses.filter(
    (each) => each === addresses.find(({ name, family }) => name === each.name && family === each.family),
  );
  const results = await Promise.allSettled(
    (["IPv4", "IPv6"] as const).flatMap((family) => {
      const list = wanted.filter((each) => each.family === family);
      return list.length ? [openFamily(family, list, listener)] : [];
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
