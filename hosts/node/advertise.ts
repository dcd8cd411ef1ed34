// Announces a simulated device by DNS-SD, on the interfaces of the address that it listens on.
import type { Answer } from "dns-packet";
import type { Address } from "./address.js";
import { answersTo, legacyResponse } from "./dns-answers.js";
import { SERVICE } from "./dns-records.js";
import { nodeHost } from "./host.js";
import { type Interface, localAddresses, zoneOf } from "./interfaces.js";
import { type DnsPacket, type Multicast, openMulticast, PORT, type Sender } from "./multicast.js";
import { dnsSdName, dnsSdText } from "../../modules/dns-sd.js";
import { invalid } from "../../modules/support/error.js";
import type { Presence } from "../../modules/wire/link.js";

const TTL = 120;
/** RFC 6762 allows a record to be sent once a second. The addresses are looked at as often. */
const PACE = 1000;
/** Of a change. A cache keeps an outdated record until the new one arrives more than a second after it. */
const REPEATS = 2;
const TYPE_RECORD: Answer = { name: "_services._dns-sd._udp.local", type: "PTR", ttl: TTL, data: SERVICE };

export interface Advertiser {
  /** Nothing is said until this is first called. */
  announce(presence: Presence, port: number): void;
  /** Says goodbye. */
  close(): Promise<void>;
}

/** The addresses at which a socket that is bound to `host` is reached. */
function addressesOf(host: string): Interface[] {
  const [ip, zone] = host.split("%");
  const local = localAddresses();
  return local.filter(
    ({ address, family, name }) =>
      ip === "::" ||
      (ip === "0.0.0.0" ? family === "IPv4" : address === ip && [undefined, name, zoneOf(name, local)].includes(zone)),
  );
}

export async function openAdvertiser(host: Address["host"]): Promise<Advertiser> {
  const name = dnsSdName(nodeHost.random);
  const instance = `${name}.${SERVICE}`;
  const target = `${name}.local`;
  let addresses = addressesOf(host);
  let service: { text: string[]; port: number } | undefined;
  /** How many more times to send the records, and whether a turn of the pace has had its one. */
  let owed = 0;
  let sent = false;
  let listTypes = false;

  /** What is announced on that interface. */
  function recordsOn(link: string | undefined, ttl: number): Answer[] {
    if (!service) return [];
    const { text, port } = service;
    return [
      { name: SERVICE, type: "PTR", ttl, data: instance },
      { name: instance, type: "SRV", ttl, flush: true, data: { target, port } },
      { name: instance, type: "TXT", ttl, flush: true, data: [...text] },
      ...addresses
        .filter((each) => each.name === link)
        .map(({ family, address: data }): Answer => ({
          name: target,
          type: family === "IPv4" ? "A" : "AAAA",
          ttl,
          flush: true,
          data,
        })),
    ];
  }

  function send(ttl = TTL): Promise<void> {
    if (!service) return Promise.resolve();
    const types = listTypes && ttl ? [TYPE_RECORD] : [];
    sent = true;
    listTypes = false;
    return multicast.send((on) => ({ type: "response", answers: [...types, ...recordsOn(on.name, ttl)] }));
  }

  function onPacket(query: DnsPacket, { port, link, reply }: Sender): void {
    if (query.type !== "query" || !service) return;
    const isNear = addresses.some((each) => each.name === link);
    const records = recordsOn(isNear ? link : addresses[0]?.name, TTL);
    const answers = answersTo(query, [TYPE_RECORD, ...records]);
    if (!answers.length) return;
    if (port !== PORT) {
      if (isNear) reply(legacyResponse(query, answers, records));
      return;
    }
    listTypes ||= answers.includes(TYPE_RECORD);
    if (sent) owed ||= 1;
    else void send();
  }
  const listener = { takesUnicast: true, onPacket };

  let multicast: Multicast = await openMulticast(addresses, listener);
  if (!multicast.interfaces.length) {
    await multicast.close();
    throw invalid(`cannot advertise on ${host}: no interface of this computer has that address and multicast`);
  }

  async function turn(): Promise<void> {
    const now = addressesOf(host);
    if (JSON.stringify(now) !== JSON.stringify(addresses)) {
      const old = multicast;
      multicast = await openMulticast(now, listener);
      addresses = now;
      owed = REPEATS;
      await old.close();
    }
    sent = false;
    if (!owed) return;
    owed--;
    await send();
  }
  let turning = Promise.resolve();
  const pace = setInterval(() => (turning = turning.then(turn).catch(() => {})), PACE);

  return {
    announce(presence, port) {
      const text = [...dnsSdText(presence)].map((pair) => pair.join("="));
      if (text.join() === service?.text.join()) return;
      service = { text, port };
      owed = REPEATS;
      void send();
    },
    async close() {
      clearInterval(pace);
      await turning;
      await send(0);
      await multicast.close();
    },
  };
}
