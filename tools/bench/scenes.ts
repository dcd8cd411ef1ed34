// What the benchmark's commissioners do to the device. Each scene starts a fresh one, and checks what it answers.
import { createHash } from "node:crypto";
import { Call, Signal } from "../../hosts/simulator/board.js";
import {
  becomeOwner,
  connectAsOwner,
  forgetWifi,
  invite,
  joinWifi,
  listOwners,
  type OwnerKey,
  rekey,
  revokeOwner,
  scanWifi,
  sendFile,
  sendMessage,
  type Session,
  wifiStatus,
} from "../../modules/commissioner.js";
import { check, hex, PASSCODE } from "./fixture.js";
import type { LinkName, Rig, RigOptions } from "./rig.js";

const COMMISSIONERS = 6;
const FILE_KILOBYTES = 16;
const MAX_OWNERS = 8;
const LISTED_NETWORKS = 20;
const WINDOW = 60;

/** The turns that a figure counts, and the number of units that they did. */
export type Span = [from: number, to: number, units?: number];

export interface Scene extends RigOptions {
  name: string;
  /** For a firmware with more than the default services. Every other scene counts for `longestSlice`. */
  program?: string;
  /** Those that it measures. */
  keys: string[];
  /** A key's figure is the costliest of its spans. */
  play(rig: Rig): Promise<Record<string, Span[]>>;
}

/** Gives the span of the file's pieces, without its opening and closing. */
export async function transfer(rig: Rig, session: Session): Promise<Span> {
  rig.activity = "file";
  const data = new Uint8Array(1024 * FILE_KILOBYTES);
  rig.host.random(data);
  const received = createHash("sha256");
  rig.onCall = (kind, bytes) => kind === Call.FileWrite && received.update(bytes);
  const span: Span = [0, 0, FILE_KILOBYTES];
  async function* content(): AsyncIterable<Uint8Array> {
    span[0] = await rig.settle();
    yield data;
    span[1] = await rig.settle();
  }
  const digest = await sendFile(session, { name: "benchmark.bin", size: data.length, content: content() });
  check("file transfer", received.digest("hex"), hex(digest));
  return span;
}

/** Each commissioner sends a file, and the count for the next starts as it leaves. */
async function handshakes(
  rig: Rig,
  open: () => Promise<Session>,
  start: number,
): Promise<Record<"whole" | "online" | "files", Span[]>> {
  const spans = { whole: [] as Span[], online: [] as Span[], files: [] as Span[] };
  for (let run = 0; run < COMMISSIONERS; run++) {
    const idle = await rig.settle();
    rig.activity = "handshake";
    const session = await open();
    const opened = await rig.settle();
    spans.whole.push([start, opened]);
    spans.online.push([idle, opened]);
    spans.files.push(await transfer(rig, session));
    start = await rig.settle();
    rig.activity = "close";
    session.close();
  }
  return spans;
}

const own = (session: Session, name: string): Promise<OwnerKey> => becomeOwner(session, { name, save() {} });

/** Every default service with its largest requests, in a store that fills up, and enough writes to move the log. */
async function useEverything(rig: Rig, link: LinkName): Promise<Record<string, Span[]>> {
  async function step<T>(activity: string, action: () => Promise<T>): Promise<T> {
    await rig.settle();
    rig.activity = activity;
    return rig.patiently(action());
  }
  const leave = (session: Session): Promise<void> => step("close", async () => session.close());
  const comeBack = (key: OwnerKey): Promise<Session> =>
    step("owner", async () => connectAsOwner({ host: rig.host, link: await rig.link(link), key }));

  let session = await step("handshake", () => rig.pair(link));
  for (const text of ["m".repeat(1024), "é".repeat(512), "\u{1f511}".repeat(256)]) {
    let received = "";
    rig.onCall = (kind, data) => {
      if (kind === Call.Message) received = JSON.parse(data.toString());
    };
    await step("message", () => sendMessage(session, text));
    check("message", received, text);
  }
  await step("file", () => sendFile(session, { name: "n".repeat(255), size: 0, content: [] }));
  check("scan", (await step("scan", () => scanWifi(session))).length, LISTED_NETWORKS);
  for (const password of ["pretend-password", "p".repeat(63)]) {
    const { outcome } = await step("join", () => joinWifi(session, "Pretend Home", password));
    check("join", outcome, password.length < 63 ? "connected" : "wrong-password");
    await rig.pass(1000);
  }
  await step("status", () => wifiStatus(session));

  const keys = [await step("own", () => own(session, "o".repeat(32)))];
  while (keys.length < MAX_OWNERS) {
    const { passcode } = await step("invite", () => invite(session));
    await leave(session);
    session = await step("invited", () => rig.pair(link, passcode));
    keys.push(await step("own", () => own(session, String(keys.length).repeat(32))));
  }
  check("list of owners", (await step("list", () => listOwners(session))).length, MAX_OWNERS);
  for (let i = 1; i <= 4; i++) await step("rekey", () => rekey(session, PASSCODE + i));
  await leave(session);
  await leave(await comeBack(keys[0]));

  await step("button", async () => rig.signal(Signal.Button));
  const refusal = await step("wrong", () => rig.pair(link).catch((error) => error.code));
  check("wrong code", refusal, "WRONG_CODE");
  await step("button", async () => rig.signal(Signal.Button));
  await leave(await step("handshake", () => rig.pair(link, PASSCODE + 4)));

  session = await comeBack(keys[1]);
  await step("revoke", () => revokeOwner(session, keys[2].id));
  await step("forget", () => forgetWifi(session));
  await step("reset", async () => rig.signal(Signal.LongPress));
  check("reset", await comeBack(keys[1]).catch((error) => error.code), "UNKNOWN_OWNER");
  await leave(await step("handshake", () => rig.pair(link)));
  return {};
}

export const DEFAULT_SCENES: Scene[] = [
  {
    name: "udp",
    keys: ["handshake", "handshakeFirst", "handshakeOnline", "transferKilobyte"],
    async play(rig) {
      const { whole, online, files } = await handshakes(rig, () => rig.pair("udp"), 1);
      return {
        handshake: whole.slice(1),
        handshakeFirst: whole.slice(0, 1),
        handshakeOnline: online,
        transferKilobyte: files,
      };
    },
  },
  {
    name: "ble",
    keys: ["handshakeBle"],
    async play(rig) {
      const { whole } = await handshakes(rig, () => rig.pair("ble"), 1);
      return { handshakeBle: whole.slice(1) };
    },
  },
  {
    name: "owner",
    keys: ["handshakeOwner"],
    window: WINDOW,
    async play(rig) {
      const session = await rig.pair("udp");
      rig.activity = "own";
      const key = await own(session, "owner");
      session.close();
      await rig.pass(1000 * WINDOW);
      const open = async (): Promise<Session> => connectAsOwner({ host: rig.host, link: await rig.link("udp"), key });
      return { handshakeOwner: (await handshakes(rig, open, await rig.settle())).whole.slice(1) };
    },
  },
  ...(["udp", "ble", "ble-23"] as const).map((link): Scene => ({
    name: `services-${link}`,
    keys: [],
    play: (rig) => useEverything(rig, link),
  })),
];
