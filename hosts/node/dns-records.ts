// Puts devices together from the records of DNS answers, which anyone on the network can send.
import { BlockList } from "node:net";
import type { Answer, Question } from "dns-packet";
import { DNS_SD_TYPE } from "../../modules/dns-sd.js";
import { formatAddress, isIpv6Address } from "./address.js";
import { type FoundDevice, MAX_FOUND } from "./found.js";
import type { DnsPacket, Interface } from "./multicast.js";

export const SERVICE = `${DNS_SD_TYPE}.local`;
/** So that one sender cannot take every place. */
const MAX_FROM_SENDER = 64;
const MAX_ADDRESSES = 8;
const MAX_LABEL = 63;

interface Instance {
  /** As it was written, with the service's type. */
  readonly fullName: string;
  readonly sender: string;
  host?: string;
  port?: number;
  text?: Map<string, string>;
  /** The latest first. */
  addresses: string[];
}

function blocks(...subnets: string[]): (address: string) => boolean {
  const list = new BlockList();
  const familyOf = (address: string): "ipv4" | "ipv6" => (isIpv6Address(address) ? "ipv6" : "ipv4");
  for (const [address, bits] of subnets.map((each) => each.split("/")))
    list.addSubnet(address, Number(bits), familyOf(address));
  return (address) => list.check(address.split("%")[0], familyOf(address));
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

export class DnsRecords {
  readonly #instances = new Map<string, Instance>();
  readonly #local: readonly Interface[];

  constructor(local: readonly Interface[]) {
    this.#local = local;
  }

  add({ answers = [], additionals = [] }: DnsPacket, sender: string): void {
    const records = [...answers, ...additionals];
    for (const record of records) this.#addService(record, sender);
    for (const record of records) this.#addAddress(record, sender);
  }

  /** Those whose records are whole. */
  devices(): FoundDevice[] {
    return [...this.#instances.values()].flatMap(({ fullName, port, text, addresses: hosts }) => {
      const discriminator = numberIn(text?.get("D"), 0xfff);
      const window = numberIn(text?.get("CM") ?? "0", 0xff);
      if (!text || !port || !hosts.length || discriminator === undefined || window === undefined) return [];
      const [vendorId, productId] = (text.get("VP") ?? "").split("+").map((each) => numberIn(each, 0xffff));
      const addresses = [...hosts]
        .sort((a, b) => Number(isIpv6Address(a)) - Number(isIpv6Address(b)))
        .map((host) => formatAddress({ host, port }));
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
    const instance = this.#instances.get(key) ?? this.#admit(key, { fullName, sender, addresses: [] });
    if (!instance) return;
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
    for (const instance of instances) {
      const others = instance.addresses.filter((each) => each !== address);
      instance.addresses = record.ttl ? [address, ...others].slice(0, MAX_ADDRESSES) : others;
    }
  }

  /** The address as this computer must write it, unless no device can have it. */
  #usable(address: string, sender: string): string | undefined {
    if (isNoHost(address)) return undefined;
    // Another computer must not be able to point at this one's private services.
    if (isLoopback(address)) return isLoopback(sender) ? address : undefined;
    if (!isLinkLocal(address)) return address;
    const zone = sender.split("%")[1] ?? this.#local.find(({ cidr }) => cidr && blocks(cidr)(sender))?.name;
    return zone && `${address}%${zone}`;
  }
}
