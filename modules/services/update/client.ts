// The commissioner's calls for updates, each within one session.
import type { Session } from "../../commissioner/session.js";
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { decodeText } from "../../support/bytes.js";
import { hasCode, PakeError } from "../../support/error.js";
import { decodeTlv } from "../../wire/tlv.js";
import { beginTransfer, sendBytes } from "../transfer/client.js";
import type { UpdateHeader, UpdateTarget } from "./header.js";
import { type Firmware, MAX_TRIAL_SECONDS, SECTOR_DIGEST_SIZE, UpdateEndpoint } from "./messages.js";
import { SECTOR_SIZE } from "./slots.js";

export interface FirmwareStatus extends Firmware, UpdateTarget {
  /** Whether it has installed an update, and is about to start it. */
  readonly restarting: boolean;
  /** How long this firmware lets its own trial last. */
  readonly trialSeconds: number;
}

/** It fails with NOT_SUPPORTED if the device takes no updates. */
export async function firmwareStatus(session: Session): Promise<FirmwareStatus> {
  const reply = await session.call(UpdateEndpoint.Status).catch((error) => {
    if (!hasCode(error, "REFUSED") || error.remoteCode !== "DOES_NOT_EXIST") throw error;
    throw new PakeError(
      "NOT_SUPPORTED",
      "the device takes no updates, and does not tell its version: its firmware is older, or leaves updates out",
    );
  });
  const fields = decodeTlv(reply);
  return {
    version: fields.number(1),
    confirmed: fields.boolean(2),
    rolledBack: fields.boolean(3),
    restarting: fields.boolean(4),
    trialSeconds: fields.number(5, 1, MAX_TRIAL_SECONDS),
    vendorId: fields.number(6, 0, 0xffff),
    productId: fields.number(7, 0, 0xffff),
    chip: decodeText(fields.bytes(8, 1, 32)),
    slotSize: fields.number(9),
  };
}

/** Has the device check the header, and sends what its spare slot lacks. Progress starts at what it had. */
export async function sendUpdate(
  session: Session,
  file: Uint8Array,
  { headerSize }: UpdateHeader,
  onProgress: (position: number) => void,
): Promise<void> {
  const payload = file.subarray(headerSize);
  await session.call(UpdateEndpoint.Begin, file.subarray(0, headerSize));
  await compareSectors(session, payload);
  const checkNewest = beginTransfer(session);
  const fields = decodeTlv(await session.call(UpdateEndpoint.Open));
  checkNewest();
  const offset = fields.number(1, 0, payload.length);
  const terms = fields.bytes(2);
  onProgress(offset);
  await sendBytes(session, { endpoint: UpdateEndpoint.Write, terms, content: [payload], offset, onProgress });
}

/** Goes on until a sector differs. */
async function compareSectors(session: Session, payload: Uint8Array): Promise<void> {
  const sha256 = session.wire.crypto.use("sha256");
  const digest = new Uint8Array(32);
  for (let at = 0; at + SECTOR_SIZE <= payload.length;) {
    const digests = new Uint8Array(MAX_DATA_SIZE);
    let size = 0;
    for (; size < digests.length && at + SECTOR_SIZE <= payload.length; at += SECTOR_SIZE) {
      sha256.digest(digest, payload.subarray(at, at + SECTOR_SIZE));
      digests.set(digest.subarray(0, SECTOR_DIGEST_SIZE), size);
      size += SECTOR_DIGEST_SIZE;
    }
    if (decodeTlv(await session.call(UpdateEndpoint.Compare, digests.subarray(0, size))).number(1) < at) return;
  }
}
