// Turns an address, or none, into the devices that a code or an owner's key may be for, and tries each once.
import { parseAddress } from "../../hosts/node/address.js";
import type { Adapter } from "../../hosts/node/bluetooth.js";
import { clock } from "../../hosts/node/clock.js";
import type { FoundDevice, SearchOptions } from "../../hosts/node/found.js";
import { BLE_SCHEME, BLUETOOTH_SCHEME, readBluetoothAddress } from "../../hosts/node/schemes.js";
import { connectAddresses, connectUdp } from "../../hosts/node/udp.js";
import { matchesDiscriminator, type SetupCode } from "../../modules/codes/parse.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import type { Link } from "../../modules/wire/link.js";

/** Whoever answers gets one guess at the code, so only this many are tried. */
const MAX_CANDIDATES = 8;
const NETWORK_SECONDS = 5;
const BLUETOOTH_SECONDS = 10;
const SECOND_SEARCH = 2;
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
  const { Adapter } = await import("../../hosts/node/bluetooth.js");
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
  if (address === undefined) return searchAndTry(network(wanted), wanted, attempt, tell);
  if (address.startsWith(BLUETOOTH_SCHEME)) {
    const id = readBluetoothAddress(address);
    const adapter = await openAdapter();
    return searchAndTry(bluetooth(adapter, id, wanted), wanted, attempt, tell).finally(() => adapter.close());
  }
  const link = await (address.startsWith(BLE_SCHEME) ? connectSimulated(address, wanted) : connectUdp(address));
  return { result: await attempt(link, {}), address };
}

/** As with a radio, a connection is tried again, but only once the device has been found. */
async function connectSimulated(address: string, wanted: Wanted): Promise<Link> {
  const { findDevice } = await import("../../hosts/simulator/gatt-client.js");
  const { connectBle } = await import("../../modules/wire/ble-central.js");
  const { dialGatt } = await import("../simulator/gatt.js");
  const code = "code" in wanted ? wanted.code : { passcode: 0, discriminator: wanted.owner.discriminator };
  const found = [await findDevice(dialGatt(address), code)];
  return connectBle(clock, async () => found.pop() ?? findDevice(dialGatt(address), code));
}

/** How devices are found and reached, on the network or over Bluetooth. */
interface Medium {
  readonly where: string;
  readonly advice: string;
  readonly seconds: number;
  /** Whether a second device could fit. */
  readonly mayBeSeveral: boolean;
  fits(device: FoundDevice): boolean;
  search(options: SearchOptions): Promise<FoundDevice[]>;
  /** `onAnswer` is told which of the device's addresses was heard from. */
  connect(device: FoundDevice, onAnswer: (address: string) => void): Promise<Link>;
}

function network(wanted: Wanted): Medium {
  return {
    where: "on the network",
    advice:
      "check that it is powered and on this computer's network, and that no firewall, VPN or guest network blocks " +
      "multicast DNS (UDP port 5353); or give its address, or ble:// if it has no network",
    seconds: NETWORK_SECONDS,
    mayBeSeveral: "code" in wanted,
    fits: (device) =>
      "code" in wanted
        ? matchesDiscriminator(wanted.code, device.discriminator)
        : device.deviceId === wanted.owner.deviceId,
    search: async (options) => (await import("../../hosts/node/discover.js")).discover(options),
    async connect({ addresses = [] }, onAnswer) {
      const link = await connectAddresses(addresses);
      const listen: Link["listen"] = (receive) =>
        link.listen(
          (bytes, peer) => {
            if (addresses.includes(peer)) onAnswer(peer);
            receive(bytes, peer);
          },
          () => {},
        );
      return { ...link, listen };
    },
  };
}

function bluetooth(adapter: Adapter, address: string, wanted: Wanted): Medium {
  const any = address === BLUETOOTH_SCHEME;
  return {
    where: "over Bluetooth",
    advice:
      "check that it is powered and near, and that no phone is connected to it; a press of its button makes it advertise",
    seconds: BLUETOOTH_SECONDS,
    mayBeSeveral: any,
    fits(device) {
      if (!any) return device.address === address;
      if ("code" in wanted) return matchesDiscriminator(wanted.code, device.discriminator);
      return device.discriminator === wanted.owner.discriminator;
    },
    search: (options) => adapter.scan(options),
    async connect(device) {
      if ("code" in wanted && !matchesDiscriminator(wanted.code, device.discriminator))
        throw new PakeError(
          "WRONG_CODE",
          "the code is for another device: its discriminator is not the advertised one",
        );
      return adapter.connect(device.address);
    },
  };
}

/** A whole discriminator almost always names one device, so others that have it are sought only if that one fails. */
async function searchAndTry<T>(medium: Medium, wanted: Wanted, attempt: Attempt<T>, tell: Tell): Promise<Reached<T>> {
  const namesOne = !medium.mayBeSeveral || "owner" in wanted || wanted.code.discriminator !== undefined;
  const isUsable = (device: FoundDevice): boolean => medium.fits(device) && ("owner" in wanted || device.windowOpen);
  function endAfter(device: FoundDevice): number | undefined {
    if (!isUsable(device)) return undefined;
    // Over Bluetooth the name can come before the packet that has the vendor and the window.
    const isWhole = device.addresses !== undefined || device.vendorId !== undefined;
    return namesOne && isWhole ? 0 : GRACE;
  }
  tell(`Looking for the device ${medium.where}`);
  const first = choose(await medium.search({ seconds: medium.seconds, endAfter }), wanted, medium);

  async function findMore(): Promise<FoundDevice[]> {
    if (!namesOne || !medium.mayBeSeveral) return [];
    const found = await medium.search({
      seconds: SECOND_SEARCH,
      endAfter: (each) => (isUsable(each) ? GRACE : undefined),
    });
    const all = distinct([...first, ...found.filter(isUsable)]);
    checkCount(all);
    return all.slice(first.length);
  }
  return tryEach(first, findMore, medium, wanted, attempt, tell);
}

/** One device may be announced under two names. */
function distinct(devices: FoundDevice[]): FoundDevice[] {
  const taken = new Set<string>();
  return devices.filter(({ address, addresses = [address] }) => {
    if (addresses.some((each) => taken.has(each))) return false;
    for (const each of addresses) taken.add(each);
    return true;
  });
}

function checkCount({ length }: FoundDevice[]): void {
  if (length > MAX_CANDIDATES)
    throw invalid(
      `${length} devices fit, and at most ${MAX_CANDIDATES} are tried: give the QR code's payload, or an address from xs-pake discover`,
    );
}

/** The devices to try, of which there is at least one. */
function choose(found: FoundDevice[], wanted: Wanted, { fits, where, advice }: Medium): FoundDevice[] {
  const fitting = found.filter(fits);
  if (!fitting.length) {
    const others = found.length
      ? `, only ${found.length} other${found.length > 1 ? "s" : ""} (see xs-pake discover)`
      : "";
    const what = "code" in wanted ? "no device that fits the code was found" : "the device was not found";
    throw new PakeError("NO_ANSWER", `${what} ${where}${others}: ${advice}`);
  }
  const candidates = distinct(fitting.filter(({ windowOpen }) => "owner" in wanted || windowOpen));
  if (!candidates.length)
    throw new PakeError("WINDOW_CLOSED", `the device at ${fitting[0].address} has its window closed: press its button`);
  checkCount(candidates);
  return candidates;
}

async function tryEach<T>(
  first: FoundDevice[],
  findMore: () => Promise<FoundDevice[]>,
  medium: Medium,
  wanted: Wanted,
  attempt: Attempt<T>,
  tell: Tell,
): Promise<Reached<T>> {
  const candidates = [...first];
  function tellCount(): void {
    tell(
      "code" in wanted
        ? `${candidates.length} devices fit this code. Each is tried once, which costs a wrong one a failed attempt.`
        : `${candidates.length} devices may be this one. Each is tried once.`,
    );
  }
  if (candidates.length > 1) tellCount();
  const failures: PakeError[] = [];
  for (const device of candidates) {
    let { address } = device;
    tell(`${candidates.length > 1 ? "Trying" : "Found"} ${address}`);
    try {
      const link = await medium.connect(device, (answered) => (address = answered));
      const result = await attempt(link, { vendorId: device.vendorId });
      return { result, address };
    } catch (error) {
      if (!(error instanceof PakeError) || !PASSED_OVER.includes(error.code)) throw error;
      const more = device === first.at(-1) ? await findMore() : [];
      if (candidates.push(...more) === 1) throw error;
      tell(`${address}: ${error.message}`);
      if (more.length) tellCount();
      failures.push(error);
    }
  }
  const [{ code, message }] = failures.sort((a, b) => PASSED_OVER.indexOf(a.code) - PASSED_OVER.indexOf(b.code));
  throw new PakeError(code, `none of the ${candidates.length} devices opened a session: ${message}`);
}
