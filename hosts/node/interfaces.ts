// This computer's network interfaces, and which of them an address is on.
import { BlockList } from "node:net";
import { type NetworkInterfaceInfo, networkInterfaces } from "node:os";
import { isIpv6Address } from "./address.js";

export type Interface = NetworkInterfaceInfo & { name: string };

/** Every address of this computer. */
export function localAddresses(): Interface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, list = []]) => list.map((each) => ({ ...each, name })));
}

/** Gives a test of whether an address is in one of these subnets. */
export function blocks(...subnets: string[]): (address: string) => boolean {
  const list = new BlockList();
  const familyOf = (address: string): "ipv4" | "ipv6" => (isIpv6Address(address) ? "ipv6" : "ipv4");
  for (const [address, bits] of subnets.map((each) => each.split("/")))
    list.addSubnet(address, Number(bits), familyOf(address));
  return (address) => list.check(address.split("%")[0], familyOf(address));
}

/** What follows the percent sign in a link-local address on that interface. Windows takes only a number. */
export function zoneOf(name: string, local: readonly Interface[]): string | undefined {
  if (process.platform !== "win32") return name;
  return local.find((each) => each.name === name && each.scopeid)?.scopeid?.toString();
}

/** Gives a function that names the interface that a sender is on, or gives undefined for one beyond a router. */
export function linkFinder(local: readonly Interface[]): (sender: string) => string | undefined {
  const subnets = local.flatMap(({ name, cidr }) => (cidr ? { name, holds: blocks(cidr) } : []));
  return (sender) => {
    const zone = sender.split("%")[1];
    if (zone) return local.find(({ name }) => zoneOf(name, local) === zone)?.name ?? zone;
    return subnets.find(({ holds }) => holds(sender))?.name;
  };
}
