// What an owner's commissioner keeps, and its form as text. docs/owners.md has the format.
import { hexOf, MAX_OWNER_ID, SCALAR_SIZE } from "../session/owner.js";
import { constant, encodeText } from "../support/bytes.js";
import { invalid, PakeError } from "../support/error.js";

const FORMAT = "xs-pake owner key";
const VERSION = 1;
const MAX_TEXT_LENGTH = 16_384;

/** Whoever has it is that owner. */
export interface OwnerKey {
  /** 16 hexadecimal digits in upper case, which the device also announces. */
  readonly deviceId: string;
  readonly id: number;
  readonly name: string;
  readonly discriminator: number;
  readonly vendorId: number;
  readonly productId: number;
  /** The name of the suite for the device's codes. */
  readonly suite: string;
  /** w0 and w1. */
  readonly secret: Uint8Array;
}

/** Names the first field that is not as it must be. */
function faultIn(key: OwnerKey): string | undefined {
  const within = (value: number, min: number, max: number): boolean =>
    Number.isInteger(value) && value >= min && value <= max;
  const valid = {
    deviceId: typeof key?.deviceId === "string" && /^[0-9A-F]{16}$/.test(key.deviceId),
    id: within(key?.id, 1, MAX_OWNER_ID),
    name: typeof key?.name === "string",
    discriminator: within(key?.discriminator, 0, 0xfff),
    vendorId: within(key?.vendorId, 1, 0xffff),
    productId: within(key?.productId, 0, 0xffff),
    suite: typeof key?.suite === "string" && /^[!-~]+$/.test(key.suite),
    secret: key?.secret instanceof Uint8Array && key.secret.length === 2 * SCALAR_SIZE,
  };
  return Object.entries(valid).find(([, good]) => !good)?.[0];
}

export function checkOwnerKey(key: OwnerKey): void {
  const fault = faultIn(key);
  if (fault) throw invalid(`the owner key has no valid ${fault}`);
}

/** CRC-32, so that a damaged key is not taken for a revoked one. */
function checkOf({ deviceId, id, discriminator, vendorId, productId, suite, secret }: OwnerKey): string {
  let crc = -1;
  for (const byte of encodeText([deviceId, id, discriminator, vendorId, productId, suite, hexOf(secret)].join(" "))) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & 0xedb88320);
  }
  return (~crc >>> 0).toString(16).toUpperCase().padStart(8, "0");
}

/** JSON that holds the secret. Keep it where only its user can read it. */
export function encodeOwnerKey(key: OwnerKey): string {
  checkOwnerKey(key);
  const { deviceId, id, name, discriminator, vendorId, productId, suite } = key;
  const fields = { deviceId, id, name, discriminator, vendorId, productId, suite, secret: hexOf(key.secret) };
  return `${JSON.stringify({ format: FORMAT, version: VERSION, ...fields, check: checkOf(key) }, undefined, 2)}\n`;
}

/** Passes over fields that it does not know. */
export function decodeOwnerKey(text: string): OwnerKey {
  const corrupt = (cause: string): PakeError => new PakeError("DATA_CORRUPT", `the owner key is corrupt: ${cause}`);
  if (typeof text !== "string") throw invalid("an owner key must be given as text");
  if (text.length > MAX_TEXT_LENGTH) throw corrupt(`it has more than ${MAX_TEXT_LENGTH} characters`);
  let fields;
  try {
    // This also takes off a byte order mark.
    fields = JSON.parse(text.trim());
  } catch {
    // The parser's own message can quote the secret.
    throw corrupt("it is not JSON");
  }
  if (fields?.format !== FORMAT || !Number.isInteger(fields.version) || fields.version < 1)
    throw corrupt("it does not name its format and version");
  if (fields.version > VERSION)
    throw new PakeError("NOT_SUPPORTED", `the owner key has version ${fields.version}: update xs-pake to read it`);
  const { deviceId, id, name, discriminator, vendorId, productId, suite } = fields;
  const isHex = typeof fields.secret === "string" && /^([0-9A-F]{2})+$/i.test(fields.secret);
  const secret = constant(isHex ? fields.secret : "");
  const key: OwnerKey = { deviceId, id, name, discriminator, vendorId, productId, suite, secret };
  const fault = faultIn(key);
  if (fault) throw corrupt(`it has no valid ${fault}`);
  if (fields.check !== checkOf(key)) throw corrupt("its check does not match");
  return key;
}
