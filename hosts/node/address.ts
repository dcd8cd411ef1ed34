import { isUtf8 } from "node:buffer";
import { lookup } from "node:dns/promises";
import { isIPv6, SocketAddress } from "node:net";
import { networkInterfaces } from "node:os";
import { invalid, PakeError } from "../../modules/support/error.js";

export const DEFAULT_PORT = 5540;

export interface Address {
  host: string;
  port: number;
}

/** Node's own test refuses most of the characters that a zone, which is an interface's name, can have. */
export function isIpv6Address(text: string): boolean {
  // The first test saves an IPv4 user the milliseconds that Node takes to compile the second.
  return /:.*:/.test(text) && isIPv6(text.replace(/%[^/]+$/, ""));
}

/** `HOST`, `HOST:PORT` or `[IPV6]:PORT`. An IPv6 address may end in `%ZONE`. */
export function parseAddress(text: string): Address {
  if (isIpv6Address(text) && !/%.*:/.test(text)) return { host: text, port: DEFAULT_PORT };
  const match = /^(?:\[(.+)\]|([^\s:/[\]]+))(?::(\d{1,5}))?$/.exec(text.trim());
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  if (!match || port < 1 || port > 0xffff || (match[1] && !isIpv6Address(match[1])))
    throw invalid(
      `${JSON.stringify(text)} is no address: write HOST:PORT, or [IPV6]:PORT, with a port from 1 to 65535`,
    );
  return { host: match[1] ?? match[2], port };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** As the system spells the address when a packet comes from it: in its short form, with the interface by name. */
function withInterfaceName(host: string): string {
  const at = host.indexOf("%");
  const { address } = new SocketAddress({ address: host.slice(0, at), family: "ipv6" });
  const zone = host.slice(at + 1);
  const interfaces = Object.entries(networkInterfaces());
  // In a URL, the percent sign is written "%25".
  const found =
    interfaces.find(([name]) => name === zone) ??
    interfaces.find(([name, list]) => `25${name}` === zone || list?.some(({ scopeid }) => `${scopeid}` === zone));
  // An interface without a carrier is not listed, so an unknown name is left for the system to judge.
  if (!found) return `${address}%${zone}`;
  const [name, list] = found;
  return `${address}%${process.platform === "win32" ? list?.find(({ scopeid }) => scopeid)?.scopeid : name}`;
}

/** Node reads the name of the interface that a packet came by as Latin-1. */
export function senderOf(address: string): string {
  if (!/[\x80-\xff]/.test(address)) return address;
  const bytes = Buffer.from(address, "latin1");
  return isUtf8(bytes) ? bytes.toString() : address;
}

/** Every IP address of a name. */
export async function resolveHost(host: string): Promise<string[]> {
  // The system's resolver would drop the zone.
  if (host.includes("%") && isIpv6Address(host)) return [withInterfaceName(host)];
  try {
    return [...new Set((await lookup(host, { all: true })).map(({ address }) => address))];
  } catch (error) {
    throw new PakeError("NO_ANSWER", `cannot find the host ${host} (${(error as NodeJS.ErrnoException).code})`);
  }
}
