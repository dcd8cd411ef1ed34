// Network namespaces, so that multicast stays among a test's own processes.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readlinkSync } from "node:fs";

const OUTER = "XS_PAKE_OUTER_NETWORK";
/** Root needs no user namespace, and may be forbidden one. */
const UNSHARE = [...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--net", "--mount"];
const ownNetwork = () => readlinkSync("/proc/self/ns/net");

export function needsNamespaces() {
  if (process.env[OUTER]) return undefined;
  const { status } = spawnSync("unshare", [...UNSHARE, "ip", "link", "add", "type", "veth"]);
  return status === 0 ? undefined : "needs Linux network namespaces and ip: apt-get install iproute2";
}

/** Runs the calling test file again, in a namespace that has only loopback, and ends with it. Returns only in there. */
export function enterNamespace() {
  if (needsNamespaces()) return;
  if (process.env[OUTER] && process.env[OUTER] !== ownNetwork()) return void ip("link set lo up");
  const env = { ...process.env, [OUTER]: ownNetwork() };
  process.exit(spawnSync("unshare", [...UNSHARE, ...process.argv], { stdio: "inherit", env }).status ?? 1);
}

export function ip(command) {
  return execFileSync("ip", command.split(" "));
}

/** Another computer, with so many cables to this one. On cable N it is 10.N.0.2, and this one 10.N.0.1. */
export async function addComputer(cables) {
  const holder = spawn("unshare", ["--net", "sh", "-c", "echo; exec cat"], { stdio: ["pipe", "pipe", "inherit"] });
  await once(holder.stdout, "data");
  const there = (...command) => ["nsenter", [`--net=/proc/${holder.pid}/ns/net`, ...command]];
  const ipThere = (command) => execFileSync(...there("ip", ...command.split(" ")));
  ipThere("link set lo up");
  for (let n = 1; n <= cables; n++) {
    ip(`link add cable${n} type veth peer name cable${n} netns ${holder.pid}`);
    for (const [last, run] of [ip, ipThere].entries()) {
      run(`address add 10.${n}.0.${last + 1}/24 dev cable${n}`);
      run(`link set cable${n} addrgenmode none up`);
      if (hasIpv6()) run(`address add fe80::${n}:${last + 1}/64 dev cable${n} nodad`);
    }
  }
  return {
    /** Gives the program and arguments that run a command there. */
    there,
    close: () => holder.stdin.end(),
  };
}

export const hasIpv6 = () => existsSync("/proc/net/if_inet6");
