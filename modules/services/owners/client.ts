// The commissioner's calls for owners.
import { Secrets } from "../../driver/secrets.js";
import { CURVES, keyPairFrom, stretchedSize, verifierFrom } from "../../keys/material.js";
import { matterSuite } from "../../session/suites/matter.js";
import { decodeText, encodeText } from "../../support/bytes.js";
import { checkBytes, checkRange, hasCode, invalid, PakeError } from "../../support/error.js";
import type { Link } from "../../wire/link.js";
import { MAX_SALT_SIZE, MIN_ITERATIONS } from "../../wire/pase.js";
import { SECURE_CHANNEL } from "../../wire/status.js";
import { decodeTlv, encodeTlv, type Members, type Structure } from "../../wire/tlv.js";
import { encodeManualCode } from "../../codes/manual.js";
import { randomPasscode } from "../../codes/passcode.js";
import { encodeQrPayload } from "../../codes/qr.js";
import { Approach, Refusal, type Stage } from "../../commissioner/initiator.js";
import { BLE_AND_NETWORK, type Host } from "../../session/host.js";
import type { Owner } from "../../device/service.js";
import type { Session } from "../../commissioner/session.js";
import type { Suite } from "../../session/suite.js";
import { checkOwnerKey, type OwnerKey } from "../../commissioner/owner-key.js";
import {
  answerTo,
  CHALLENGE_SIZE,
  DEVICE_ID_SIZE,
  hexOf,
  MAX_INVITATION_SECONDS,
  MAX_OWNER_ID,
  MAX_OWNER_NAME_SIZE,
  MAX_OWNERS,
  OwnerEndpoint,
} from "./messages.js";

/** Another owner's answer uses a challenge up, so one may not be enough. */
const MAX_CHALLENGES = 2;

export interface BecomeOwnerOptions {
  /** What the device lists this owner as: 1 to 32 bytes of UTF-8. */
  name: string;
  /** Keeps the key for good. The device stores the owner only after this has returned or resolved. */
  save(key: OwnerKey): void | Promise<void>;
}

export interface ConnectOptions {
  host: Host;
  /** With the device's addresses in `peers`. It is closed when connecting fails or the session closes. */
  link: Link;
  key: OwnerKey;
  /** The suite that the key names. Only `rekey` and `invite` need it, and only if it is not `matter`. */
  suite?: Suite;
  onStage?(stage: Stage): void;
}

export interface InvitationCode {
  passcode: number;
  manualCode: string;
  qrCode: string;
  seconds: number;
}

async function call(session: Session, endpoint: string, members?: Members): Promise<Structure> {
  const request = members && encodeTlv(members);
  try {
    const reply = await session.call(endpoint, request);
    return decodeTlv(reply.length ? reply : encodeTlv([]));
  } catch (error) {
    if (hasCode(error, "REFUSED") && error.remoteCode === "DOES_NOT_EXIST" && error.message.includes(endpoint))
      throw new PakeError("NOT_SUPPORTED", "the device cannot have owners: its firmware is older, or leaves them out");
    throw error;
  } finally {
    request?.fill(0);
  }
}

/** If it fails after `save` with any code but REFUSED, the device may have stored the owner: keep the key, and try it. */
export async function becomeOwner(session: Session, { name, save }: BecomeOwnerOptions): Promise<OwnerKey> {
  if (typeof name !== "string") throw invalid("an owner's name must be text");
  checkBytes("an owner's name", encodeText(name), 1, MAX_OWNER_NAME_SIZE);
  if (typeof save !== "function") throw invalid("becomeOwner needs a save function, which keeps the key");
  const offer = await call(session, OwnerEndpoint.OFFER);
  const { crypto } = session.wire;
  const secrets = new Secrets(crypto.memory);
  try {
    const { p256 } = CURVES;
    const pair = keyPairFrom(crypto, p256, crypto.random(secrets.allocate(stretchedSize(p256))), secrets);
    const verifier = await session.compute(verifierFrom(crypto, p256, pair, secrets));
    const key: OwnerKey = {
      deviceId: hexOf(offer.bytes(1, DEVICE_ID_SIZE, DEVICE_ID_SIZE)),
      id: offer.number(2, 1, MAX_OWNER_ID),
      name,
      discriminator: offer.number(3, 0, 0xfff),
      vendorId: offer.number(4, 1, 0xffff),
      productId: offer.number(5, 0, 0xffff),
      suite: session.suiteName,
      secret: new Uint8Array(pair),
    };
    await save(key);
    await call(session, OwnerEndpoint.ADD, [key.id, name, verifier]);
    return key;
  } finally {
    secrets.release();
  }
}

/** A session as that owner. It needs no code and no window, and a locked device gives it too. */
export async function connectAsOwner({ host, link, key, suite, onStage }: ConnectOptions): Promise<Session> {
  let approach: Approach | undefined;
  try {
    checkOwnerKey(key);
    if (suite && suite.name !== key.suite) throw invalid(`the key is for a device with the suite ${key.suite}`);
    approach = new Approach(host, link, onStage);
    const { crypto } = approach.wire;
    let challenge: Uint8Array | undefined;
    for (let challenges = 0; ; challenges++) {
      try {
        await approach.shakeHands(SECURE_CHANNEL, matterSuite, {
          owner: key.id,
          secret: key.secret,
          answer: (random) => challenge && answerTo(crypto, key.secret, challenge, random),
        });
        return approach.session(key.vendorId, suite ?? (key.suite === matterSuite.name ? matterSuite : key.suite));
      } catch (error) {
        challenge = error instanceof Refusal && error.code === "BUSY" ? error.data.subarray(2) : undefined;
        if (challenge?.length !== CHALLENGE_SIZE || challenges === MAX_CHALLENGES) throw error;
      }
    }
  } catch (error) {
    if (approach) approach.hangUp();
    else link.close();
    // A device from before owners turns the request away as it would a code's.
    if (hasCode(error, "WRONG_CODE") || (error instanceof Refusal && error.code !== "BUSY" && error.atOnce))
      throw new PakeError(
        "UNKNOWN_OWNER",
        "the device does not know this owner: the owner was revoked, the device was reset, or it is another device",
      );
    throw error;
  }
}

/** In the order of their ids. */
export async function listOwners(session: Session): Promise<(Owner & { self: boolean })[]> {
  const reply = await call(session, OwnerEndpoint.LIST);
  const owners = [];
  for (let tag = 1; tag <= MAX_OWNERS && reply.has(tag); tag++) {
    const fields = reply.structure(tag);
    const name = decodeText(fields.bytes(2, 1, MAX_OWNER_NAME_SIZE));
    owners.push({ id: fields.number(1, 1, MAX_OWNER_ID), name, self: fields.boolean(3) });
  }
  return owners;
}

/** An owner that revokes itself also ends its session. */
export async function revokeOwner(session: Session, id: number): Promise<void> {
  checkRange("an owner's id", id, 1, MAX_OWNER_ID);
  await call(session, OwnerEndpoint.REVOKE, [id]);
}

/** Opens the device's window for a fresh code, which admits one commissioner. Close the session to make room. */
export async function invite(session: Session, { seconds = 900 }: { seconds?: number } = {}): Promise<InvitationCode> {
  checkRange("an invitation's seconds", seconds, 1, MAX_INVITATION_SECONDS);
  const { crypto } = session.wire;
  const passcode = randomPasscode(crypto);
  const salt = crypto.random(new Uint8Array(MAX_SALT_SIZE));
  const secrets = new Secrets(crypto.memory);
  try {
    const verifier = await session.register(passcode, { salt, iterations: MIN_ITERATIONS }, secrets);
    const reply = await call(session, OwnerEndpoint.INVITE, [MIN_ITERATIONS, salt, verifier, seconds]);
    const discriminator = reply.number(1, 0, 0xfff);
    const ids = { vendorId: reply.number(2, 1, 0xffff), productId: reply.number(3, 0, 0xffff) };
    return {
      passcode,
      manualCode: encodeManualCode({ passcode, shortDiscriminator: discriminator >> 8 }),
      qrCode: encodeQrPayload({ ...ids, flow: 0, discovery: BLE_AND_NETWORK, discriminator, passcode }),
      seconds,
    };
  } finally {
    secrets.release();
  }
}
