// The commissioner's calls for owners.
import { encodeManualCode } from "../../codes/manual.js";
import { randomPasscode } from "../../codes/passcode.js";
import { encodeQrPayload } from "../../codes/qr.js";
import type { OwnerKey } from "../../commissioner/owner-key.js";
import type { Session } from "../../commissioner/session.js";
import { Secrets } from "../../driver/secrets.js";
import { CURVES, keyPairFrom, stretchedSize, verifierFrom } from "../../keys/material.js";
import { BLE_AND_NETWORK } from "../../session/host.js";
import { hexOf, MAX_OWNER_ID, type Owner } from "../../session/owner.js";
import { decodeText, encodeText } from "../../support/bytes.js";
import { checkBytes, checkRange, hasCode, invalid, PakeError } from "../../support/error.js";
import { MAX_SALT_SIZE, MIN_ITERATIONS } from "../../wire/pase.js";
import { decodeTlv, encodeTlv, type Members, type Structure } from "../../wire/tlv.js";
import { DEVICE_ID_SIZE, MAX_INVITATION_SECONDS, MAX_OWNER_NAME_SIZE, MAX_OWNERS, OwnerEndpoint } from "./messages.js";

export interface BecomeOwnerOptions {
  /** What the device lists this owner as: 1 to 32 bytes of UTF-8. */
  name: string;
  /** Keeps the key for good. The device stores the owner only after this has returned or resolved. */
  save(key: OwnerKey): void | Promise<void>;
}

export interface InvitationCode {
  passcode: number;
  manualCode: string;
  qrCode: string;
  seconds: number;
}

/** `lack` is what a device without the endpoint cannot do. */
async function call(session: Session, endpoint: string, members?: Members, lack = "have owners"): Promise<Structure> {
  const request = members && encodeTlv(members);
  try {
    const reply = await session.call(endpoint, request);
    return decodeTlv(reply.length ? reply : encodeTlv([]));
  } catch (error) {
    if (hasCode(error, "REFUSED") && error.remoteCode === "DOES_NOT_EXIST" && error.message.includes(endpoint))
      throw new PakeError("NOT_SUPPORTED", `the device cannot ${lack}: its firmware is older, or leaves owners out`);
    throw error;
  } finally {
    request?.fill(0);
  }
}

function checkName(name: string): void {
  if (typeof name !== "string") throw invalid("an owner's name must be text");
  checkBytes("an owner's name", encodeText(name), 1, MAX_OWNER_NAME_SIZE);
}

/** If it fails after `save` with any code but REFUSED, the device may have stored the owner: keep the key, and try it. */
export async function becomeOwner(session: Session, { name, save }: BecomeOwnerOptions): Promise<OwnerKey> {
  checkName(name);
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

/** Changes what the device lists the session's own owner as. Its key stays good. */
export async function renameOwner(session: Session, name: string): Promise<void> {
  checkName(name);
  await call(session, OwnerEndpoint.RENAME, [name], "rename an owner");
}

/**
 * An owner's factory reset. It resolves once the reset is in flash, and the device then ends the session.
 * If it fails with any code but REFUSED or NOT_SUPPORTED, the device may have been reset: keep the key, and try it.
 */
export async function resetDevice(session: Session): Promise<void> {
  await call(session, OwnerEndpoint.RESET, undefined, "be reset over a session, only with its button");
}

/** Has the device emit the event `identify`, at which its app may blink a light. Any session may ask. */
export async function identifyDevice(session: Session): Promise<void> {
  await call(session, OwnerEndpoint.IDENTIFY, undefined, "show itself");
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
