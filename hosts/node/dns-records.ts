// Puts devices together from the records of DNS answers, which anyone on the network can send.
import type { Answer, Question } from "dns-packet";
import { DNS_SD_TYPE } from "../../modules/dns-sd.js";
import { formatAddress, isIpv6Address } from "./address.js";
import { type FoundDevice, MAX_FOUND } from "./found.js";
import { blocks, type Interface, linkFinder, zoneOf } from "./interfaces.js";
import type { DnsPacket } from "./multicast.js";

export const SERVICE = `${DNS_SD_TYPE}.local`;
/** So that one sender cannot take every place. */
const MAX_FROM_SENDER = 64;
const MAX_ADDRESSES = 8;
const MAX_LABEL = 63;
/** So many fit one packet. */
const MAX_KNOWN = 12;
/** RFC 6762, section 10.2: records that come within this time of each other are one set. */
const FLUSH_DELAY = 1000;

interface Host {
  readonly address: string;
  /** The interface that its record came by. */
  readonly link: string | undefined;
  readonly heardAt: number;
  /** Whether a packet came from it, so that it is known to work. */
  readonly hasAnswered: boolean;
  flushedAt?: number;
}

interface Instance {
  /** As it was written, with the service's type. */
  readonly fullName: string;
  readonly sender: string;
  host?: string;
  port?: number;
  text?: Map<string, string>;
  /** The latest first. */
  addresses: Host[];
  /** By interface: when its PTR record runs out, and the lifetime that it came with, in seconds. */
  readonly pointers: Map<string | undefined, { until: number; ttl: number }>;
}

const isLoopback = blocks("127.0.0.0/8", "::1/128");
const isLinkLocal = blocks("fe80::/10");
const isNoHost = blocks("0.0.0.0/8", "224.0.0.0/3", "::/128", "ff00::/8");

/** RFC 6763: keys have no case, and the first of a key counts. */
function readText(data: unknown): Map<string, string> {
  const pairs = [data].flat().map((entry) => /^([^=]*)=?(.*)$/s.exec(String(entry)) as string[]);
  return new Map(pairs.reverse().map(([, key, value]) => [key.toUpperCase(), value]));
}

function numberIn(text: string | undefined, max: number): number | undefined {
  return text && /^\d{1,5}$/.test(text) && Number(text) <= max ? Number(text) : undefined;
}

/** One that has answered comes first, and then IPv4. */
function rankOf({ address, hasAnswered }: Host): number {
  return (hasAnswered ? 0 : 2) + Number(isIpv6Address(address));
}

export class DnsRecords {
  readonly #instances = new Map<string, Instance>();
  readonly #local: readonly Interface[];
  readonly #linkOf: (sender: string) => string | undefined;
  readonly #now: () => number;

  constructor(local: readonly Interface[], now = (): number => performance.now()) {
    this.#local = local;
    this.#linkOf = linkFinder(local);
    this.#now = now;
  }

  add({ answers = [], additionals = [] }: DnsPacket, sender: string): void {
    const records = [...answers, ...additionals].filter((record) => "class" in record && record.class === "IN");
    for (const record of records) this.#addService(record, sender);
    for (const record of records) this.#addAddress(record, sender);
  }

  /** Those whose records are whole. */
  devices(): FoundDevice[] {
    return [...this.#instances.values()].flatMap((instance) => {
      const { fullName, port, text } = instance;
      const hosts = this.#hostsOf(instance);
      const discriminator = numberIn(text?.get("D"), 0xfff);
      const window = numberIn(text?.get("CM") ?? "0", 0xff);
      if (!text || !port || !hosts.length || discriminator === undefined || window === undefined) return [];
      const [vendorId, productId] = (text.get("VP") ?? "").split("+").map((each) => numberIn(each, 0xffff));
      const addresses = hosts
        .sort((a, b) => rankOf(a) - rankOf(b))
        .map(({ address: host }) => formatAddress({ host, port }));
      return {
        address: addresses[0],
        discriminator,
        windowOpen: window > 0,
        name: fullName.slice(0, -SERVICE.length - 1),
        addresses,
        vendorId,
        productId,
        deviceId: /^[\da-f]{16}$/i.exec(text.get("ID") ?? "")?.[0].toUpperCase(),
      };
    });
  }

  /** What to ask, for the records that did not come along with an instance's name. */
  missing(): Question[] {
    return [...this.#instances.values()].flatMap(({ fullName: name, host, text, addresses }): Question[] => [
      ...(host ? [] : [{ name, type: "SRV" } as const]),
      ...(text ? [] : [{ name, type: "TXT" } as const]),
      ...(host && !addresses.length ? (["A", "AAAA"] as const).map((type) => ({ name: host, type })) : []),
    ]);
  }

  /** RFC 6762, section 7.1: what a question on that interface says that it knows, with half its lifetime left. */
  known(link: string): Answer[] {
    const answers = [...this.#instances.values()].flatMap(({ fullName, pointers }): Answer[] => {
      const pointer = pointers.get(link);
      const ttl = pointer ? Math.floor((pointer.until - this.#now()) / 1000) : 0;
      return pointer && ttl >= pointer.ttl / 2 ? [{ name: SERVICE, type: "PTR", ttl, data: fullName }] : [];
    });
    return answers.slice(0, MAX_KNOWN);
  }

  #hostsOf({ addresses }: Instance): Host[] {
    return addresses.filter(({ flushedAt = Infinity }) => this.#now() < flushedAt + FLUSH_DELAY);
  }

  #addService(record: Answer, sender: string): void {
    if (record.type !== "PTR" && record.type !== "SRV" && record.type !== "TXT") return;
    if (record.type === "PTR" && record.name.toLowerCase() !== SERVICE) return;
    const fullName = record.type === "PTR" ? record.data : record.name;
    const key = fullName.toLowerCase();
    const label = Buffer.byteLength(fullName) - SERVICE.length - 1;
    if (!key.endsWith(`.${SERVICE}`) || label < 1 || label > MAX_LABEL) return;
    // A lifetime of 0 is a goodbye. One for a TXT record only says that it has changed.
    if (!record.ttl) {
      if (record.type !== "TXT") this.#instances.delete(key);
      return;
    }
    const instance =
      this.#instances.get(key) ?? this.#admit(key, { fullName, sender, addresses: [], pointers: new Map() });
    if (!instance) return;
    const { ttl } = record;
    if (record.type === "PTR") instance.pointers.set(this.#linkOf(sender), { until: this.#now() + 1000 * ttl, ttl });
    if (record.type === "TXT") instance.text = readText(record.data);
    if (record.type === "SRV") {
      const host = record.data.target.toLowerCase();
      if (host !== instance.host) instance.addresses = [];
      instance.host = host;
      instance.port = record.data.port;
    }
  }

  #admit(key: string, instance: Instance): Instance | undefined {
    const all = [...this.#instances.values()];
    if (all.length >= MAX_FOUND || all.filter(({ sender }) => sender === instance.sender).length >= MAX_FROM_SENDER)
      return undefined;
    this.#instances.set(key, instance);
    return instance;
  }

  #addAddress(record: Answer, sender: string): void {
    if (record.type !== "A" && record.type !== "AAAA") return;
    const host = record.name.toLowerCase();
    const instances = [...this.#instances.values()].filter((each) => each.host === host);
    const address = instances.length ? this.#usable(record.data, sender) : undefined;
    if (!address) return;
    const link = this.#linkOf(sender);
    const heardAt = this.#now();
    // A device may have other addresses on another link.
    const isOutdated = (each: Host): boolean =>
      each.link === link &&
      isIpv6Address(each.address) === (record.type === "AAAA") &&
      heardAt - each.heardAt > FLUSH_DELAY;
    for (const instance of instances) {
      const hosts = this.#hostsOf(instance);
      const others = hosts.filter((each) => each.address !== address);
      if (record.flush && record.ttl) for (const each of others.filter(isOutdated)) each.flushedAt ??= heardAt;
      const hasAnswered = address === sender || hosts.some((each) => each.address === address && each.hasAnswered);
      instance.addresses = record.ttl
        ? [{ address, link, heardAt, hasAnswered }, ...others].slice(0, MAX_ADDRESSES)
        : others;
    }
  }

  /** The address as this computer must write it, unless no device can have it. */
  #usable(address: string, sender: string): string | undefined {
    if (isNoHost(address)) return undefined;
    // Another computer must not be able to point at this one's private services.
    if (isLoopback(address)) return isLoopback(sender) ? address : undefined;
    if (!isLinkLocal(address)) return address;
    const link = this.#linkOf(sender);
    const zone = sender.split("%")[1] ?? (link && zoneOf(link, this.#local));
    return zone && `${address}%${zone}`;
  }
}
