// Turns an address, or none, into the devices that a code or an owner's key may be for, and tries each once.
import { parseAddress } from "../../hosts/node/address.js";
import { Adapter, BLUETOOTH_SCHEME, readBluetoothAddress } from "../../hosts/node/bluetooth.js";
import { discover } from "../../hosts/node/discover.js";
import type { FoundDevice, SearchOptions } from "../../hosts/node/found.js";
import { nodeHost } from "../../hosts/node/host.js";
import { connectAddresses, connectUdp } from "../../hosts/node/udp.js";
import { findDevice } from "../../hosts/simulator/gatt-client.js";
import { connectBle, type Link, matchesDiscriminator, PakeError, type SetupCode } from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { BLE_SCHEME, dialGatt } from "../simulator/gatt.js";

/** Whoever answers gets one guess at the code, so only this many are tried. */
const MAX_CANDIDATES = 8;
const NETWORK_SECONDS = 5;
const BLUETOOTH_SECONDS = 10;
/** For others that fit too. A responder may hold its answer back for a second. */
const GRACE = 1300;
/** After these the next device is tried. If all fail, the error that is first here is the one to report. */
const PASSED_OVER = ["LOCKED", "BUSY", "WINDOW_CLOSED", "WRONG_CODE", "UNKNOWN_OWNER", "NO_ANSWER"];

export type Wanted = { code: SetupCode } | { owner: { deviceId: string; discriminator: number } };
export type Attempt<T> = (link: Link, found: { vendorId?: number }) => Promise<T>;
type Tell = (line: string) => void;
type Reached<T> = { result: T; address: string };

export function checkAddress(address: string | undefined): void {
  if (address === undefined) return;
  if (address.startsWith(BLUETOOTH_SCHEME)) readBluetoothAddress(address);
  else parseAddress(address.startsWith(BLE_SCHEME) ? address.slice(BLE_SCHEME.length) : address);
}

/** Opens the adapter without noble's advice, which it prints on standard output. */
export async function openAdapter(): Promise<Adapter> {
  const { log } = console;
  console.log = () => {};
  try {
    return await Adapter.open();
  } finally {
    console.log = log;
  }
}

export async function reach<T>(
  address: string | undefined,
  wanted: Wanted,
  attempt: Attempt<T>,
  tell: Tell,
): Promise<Reached<T>> {
  if (address === undefined) return onNetwork(wanted, attempt, tell);
  if (address.startsWith(BLUETOOTH_SCHEME)) return overBluetooth(readBluetoothAddress(address), wanted, attempt, tell);
  const code = "code" in wanted ? wanted.code : { passcode: 0, discriminator: wanted.owner.discriminator };
  const link = address.startsWith(BLE_SCHEME)
    ? await connectBle(nodeHost.clock, await findDevice(dialGatt(address), code))
    : await connectUdp(address);
  return { result: await attempt(link, {}), address };
}

async function onNetwork<T>(wanted: Wanted, attempt: Attempt<T>, tell: Tell): Promise<Reached<T>> {
  const fits = (device: FoundDevice): boolean =>
    "code" in wanted
      ? matchesDiscriminator(wanted.code, device.discriminator)
      : device.deviceId === wanted.owner.deviceId;
  tell("Looking for the device on the network");
  const found = await discover(searchFor(wanted, fits, NETWORK_SECONDS, "code" in wanted ? GRACE : 0));
  const advice =
    "check that it is powered and on this computer's network, and that no firewall, VPN or guest network blocks " +
    "multicast DNS (UDP port 5353); or give its address, or ble:// if it has no network";
  const candidates = choose(found, wanted, fits, "on the network", advice);
  return tryEach(candidates, (device) => connectAddresses(device.addresses ?? []), wanted, attempt, tell);
}

async function overBluetooth<T>(address: string, wanted: Wanted, attempt: Attempt<T>, tell: Tell): Promise<Reached<T>> {
  const any = address === BLUETOOTH_SCHEME;
  function fits(device: FoundDevice): boolean {
    if (!any) return device.address === address;
    if ("code" in wanted) return matchesDiscriminator(wanted.code, device.discriminator);
    return device.discriminator === wanted.owner.discriminator;
  }
  const adapter = await openAdapter();
  try {
    tell("Looking for the device over Bluetooth");
    const found = await adapter.scan(searchFor(wanted, fits, BLUETOOTH_SECONDS, any ? GRACE : 0));
    const advice =
      "check that it is powered and near, and that no phone is connected to it; a press of its button makes it advertise";
    const candidates = choose(found, wanted, fits, "over Bluetooth", advice);
    if ("code" in wanted && !matchesDiscriminator(wanted.code, candidates[0].discriminator))
      throw new PakeError("WRONG_CODE", "the code is for another device: its discriminator is not the advertised one");
    return await tryEach(candidates, (device) => adapter.connect(device.address), wanted, attempt, tell);
  } finally {
    adapter.close();
  }
}

function searchFor(
  wanted: Wanted,
  fits: (device: FoundDevice) => boolean,
  seconds: number,
  after: number,
): SearchOptions {
  return { seconds, early: { fits: (device) => fits(device) && ("owner" in wanted || device.windowOpen), after } };
}

/** The devices to try, of which there is at least one. */
function choose(
  found: FoundDevice[],
  wanted: Wanted,
  fits: (device: FoundDevice) => boolean,
  where: string,
  advice: string,
): FoundDevice[] {
  const fitting = found.filter(fits);
  if (!fitting.length) {
    const others = found.length
      ? `, only ${found.length} other${found.length > 1 ? "s" : ""} (see xs-pake discover)`
      : "";
    const what = "code" in wanted ? "no device that fits the code was found" : "the device was not found";
    throw new PakeError("NO_ANSWER", `${what} ${where}${others}: ${advice}`);
  }
  // One device may be announced under two names.
  const taken = new Set<string>();
  const candidates = fitting.filter(({ address, addresses = [address], windowOpen }) => {
    if (("code" in wanted && !windowOpen) || addresses.some((each) => taken.has(each))) return false;
    for (const each of addresses) taken.add(each);
    return true;
  });
  if (!candidates.length)
    throw new PakeError("WINDOW_CLOSED", `the device at ${fitting[0].address} has its window closed: press its button`);
  if (candidates.length > MAX_CANDIDATES)
    throw invalid(
      `${candidates.length} devices fit, and at most ${MAX_CANDIDATES} are tried: give the QR code's payload, or an address from xs-pake discover`,
    );
  return candidates;
}

async function tryEach<T>(
  candidates: FoundDevice[],
  connect: (device: FoundDevice) => Promise<Link>,
  wanted: Wanted,
  attempt: Attempt<T>,
  tell: Tell,
): Promise<Reached<T>> {
  const several = candidates.length > 1;
  if (several)
    tell(
      "code" in wanted
        ? `${candidates.length} devices fit this code. Each is tried once, which costs a wrong one a failed attempt.`
        : `${candidates.length} devices may be this one. Each is tried once.`,
    );
  const failures: PakeError[] = [];
  for (const device of candidates) {
    const { address, vendorId } = device;
    tell(`${several ? "Trying" : "Found"} ${address}`);
    try {
      return { result: await attempt(await connect(device), { vendorId }), address };
    } catch (error) {
      if (!several || !(error instanceof PakeError) || !PASSED_OVER.includes(error.code)) throw error;
      tell(`${address}: ${error.message}`);
      failures.push(error);
    }
  }
  const [{ code, message }] = failures.sort((a, b) => PASSED_OVER.indexOf(a.code) - PASSED_OVER.indexOf(b.code));
  throw new PakeError(code, `none of the ${candidates.length} devices opened a session: ${message}`);
}
