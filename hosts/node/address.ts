import { lookup } from "node:dns/promises";
import { isIPv6 } from "node:net";
import { invalid, PakeError } from "../../modules/support/error.js";

export const DEFAULT_PORT = 5540;

export interface Address {
  host: string;
  port: number;
}

/** `HOST`, `HOST:PORT` or `[IPV6]:PORT`. */
export function parseAddress(text: string): Address {
  if (isIPv6(text)) return { host: text, port: DEFAULT_PORT };
  const match = /^(?:\[([^\]]+)\]|([^\s:/[\]]+))(?::(\d{1,5}))?$/.exec(text.trim());
  const port = Number(match?.[3] ?? DEFAULT_PORT);
  if (!match || port < 1 || port > 0xffff || (match[1] && !isIPv6(match[1])))
    throw invalid(
      `${JSON.stringify(text)} is no address: write HOST:PORT, or [IPV6]:PORT, with a port from 1 to 65535`,
    );
  return { host: match[1] ?? match[2], port };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Every IP address of a name. */
export async function resolveHost(host: string): Promise<string[]> {
  try {
    return [...new Set((await lookup(host, { all: true })).map(({ address }) => address))];
  } catch (error) {
    throw new PakeError("NO_ANSWER", `cannot find the host ${host} (${(error as NodeJS.ErrnoException).code})`);
  }
}
