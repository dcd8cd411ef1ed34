// What a person waits for, in modelled milliseconds.
import { createHash } from "node:crypto";
import { Call } from "../../hosts/simulator/board.js";
import { becomeOwner, commission, connectAsOwner, sendFile, type Session } from "../../modules/commissioner.js";
import type { Link } from "../../modules/index.js";
import { buildFirmware, type ChipName } from "../build/firmware.js";
import type { BleTerms } from "./ble-model.js";
import { check, hex, PASSCODE } from "./fixture.js";
import type { Figures } from "./primitives.js";
import { PROGRAM } from "./rig.js";
import { TimedRig } from "./timed-rig.js";

const FILE_KILOBYTES = 100;
const ROUND_TRIP = 30;
const USUAL: BleTerms = { interval: 15, mtu: 247, isFast: true };

const FILE_LINKS: Record<string, (rig: TimedRig) => Link | Promise<Link>> = {
  fileBle: (rig) => rig.ble(USUAL),
  fileUdp: (rig) => rig.udp(ROUND_TRIP),
  fileBleInterval30: (rig) => rig.ble({ ...USUAL, interval: 30 }),
  fileBleMtu23: (rig) => rig.ble({ ...USUAL, mtu: 23 }),
  fileBleAcknowledged: (rig) => rig.ble({ ...USUAL, isFast: false }),
};
const SLICE = "transferSlice";
export const WAITING_KEYS = [...Object.keys(FILE_LINKS), "sessionBle", "sessionBleOwner", SLICE];

export function pair(rig: TimedRig, link: Link): Promise<Session> {
  return commission({ host: rig.host, link, code: PASSCODE });
}

/** Sends a file, and checks what the device's sink got. */
export async function sendKilobytes(rig: TimedRig, session: Session, kilobytes: number): Promise<void> {
  const data = new Uint8Array(1024 * kilobytes);
  rig.host.random(data);
  const received = createHash("sha256");
  rig.onCall = (kind, bytes) => kind === Call.FileWrite && received.update(bytes);
  await sendFile(session, { name: "benchmark.bin", size: data.length, content: [data] });
  check("file transfer", received.digest("hex"), hex(createHash("sha256").update(data).digest()));
}

/** Each from the moment of the connection. */
async function timeSessions(rig: TimedRig): Promise<Figures> {
  let session!: Session;
  const sessionBle = await rig.time(async () => (session = await pair(rig, await rig.ble(USUAL))));
  const key = await becomeOwner(session, { name: "owner", save() {} });
  session.close();
  await rig.rest();
  const sessionBleOwner = await rig.time(async () =>
    connectAsOwner({ host: rig.host, link: await rig.ble(USUAL), key }),
  );
  return { sessionBle, sessionBleOwner };
}

/** The times are a Cortex-M4's, so another chip gives only its longest turn. */
export async function measureWaiting(chip: ChipName, keys: string[]): Promise<Figures> {
  const { elf } = await buildFirmware(chip, PROGRAM);
  const isTimed = (key: string): boolean => chip === "cortex-m4" && keys.includes(key);
  const figures: Figures = {};
  for (const [key, linkOf] of Object.entries(FILE_LINKS)) {
    const isSliced = keys.includes(SLICE) && (key === "fileBle" || key === "fileUdp");
    if (!isTimed(key) && !isSliced) continue;
    await TimedRig.run(chip, elf, undefined, async (rig) => {
      const session = await pair(rig, await linkOf(rig));
      await rig.rest();
      rig.longestTurn = 0;
      const time = await rig.time(() => sendKilobytes(rig, session, FILE_KILOBYTES));
      if (isTimed(key)) figures[key] = time;
      if (isSliced) figures[SLICE] = Math.max(figures[SLICE] ?? 0, rig.longestTurn);
    });
  }
  if (isTimed("sessionBle") || isTimed("sessionBleOwner"))
    Object.assign(figures, await TimedRig.run(chip, elf, undefined, timeSessions));
  return figures;
}
