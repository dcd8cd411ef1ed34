// The header of an update: that of Matter's OTA file, with the chip and a signature as its last members.
import { MAX_DATA_SIZE } from "../../session/requests.js";
import { decodeText, readUint } from "../../support/bytes.js";
import { PakeError } from "../../support/error.js";
import { Control, decodeTlv } from "../../wire/tlv.js";

export const MAGIC = 0x1beef11e;
/** The magic number, the file's size in 8 bytes and the TLV's in 4. */
export const PREFIX_SIZE = 16;
export const SHA_256 = 1;
export const SIGNATURE_SIZE = 64;
/** Its control byte, its tag and its length come before the signature. */
const SIGNATURE_MEMBER_SIZE = 3 + SIGNATURE_SIZE;
export const MAX_PAYLOAD_SIZE = 16 * 1024 * 1024;
export const MAX_UPDATE_SIZE = MAX_DATA_SIZE + MAX_PAYLOAD_SIZE;

export const enum Tag {
  VendorId = 0,
  ProductId = 1,
  Version = 2,
  VersionText = 3,
  PayloadSize = 4,
  LowestVersion = 5,
  HighestVersion = 6,
  DigestType = 8,
  Digest = 9,
  Chip = 199,
  Signature = 200,
}

/** What can be found in a header without reading its members. Its arrays are views of the header's bytes. */
export interface SignedHeader {
  /** Where the payload starts. */
  readonly headerSize: number;
  /** What the signature covers. */
  readonly signed: Uint8Array;
  readonly signature: Uint8Array;
}

/** What a header claims. */
export interface UpdateHeader extends SignedHeader {
  readonly vendorId: number;
  readonly productId: number;
  readonly version: number;
  readonly chip: string;
  /** The versions that it may replace. */
  readonly lowestVersion: number;
  readonly highestVersion: number;
  readonly payloadSize: number;
  /** The payload's SHA-256. */
  readonly digest: Uint8Array;
}

export function badUpdate(cause: string): PakeError {
  return new PakeError("DATA_INVALID", cause);
}

/** `bytes` start with the header, and may go on. The signature is at a fixed distance from the header's end. */
export function splitUpdateHeader(bytes: Uint8Array): SignedHeader {
  if (bytes.length >= 4 && readUint(bytes, 0, 4) !== MAGIC)
    throw badUpdate("it is no update, or its first bytes were altered: xs-pake sign makes one from a firmware");
  const headerSize = PREFIX_SIZE + (bytes.length < PREFIX_SIZE ? 0 : readUint(bytes, 12, 4));
  if (headerSize > MAX_DATA_SIZE) throw badUpdate(`the update's header is damaged, or has over ${MAX_DATA_SIZE} bytes`);
  if (bytes.length < headerSize) throw badUpdate("the update is cut short, inside its header");
  const end = headerSize - 1;
  const at = end - SIGNATURE_MEMBER_SIZE;
  if (at < PREFIX_SIZE || bytes[at] !== Control.ShortBytes || bytes[at + 1] !== Tag.Signature)
    throw badUpdate("the update has no signature at its header's end: it is unsigned, or was altered");
  return { headerSize, signed: bytes.subarray(PREFIX_SIZE, at), signature: bytes.subarray(end - SIGNATURE_SIZE, end) };
}

/** As `splitUpdateHeader`, and it reads the members. It checks the form, and not the signature. */
export function decodeUpdateHeader(bytes: Uint8Array): UpdateHeader {
  const parts = splitUpdateHeader(bytes);
  try {
    const header = decodeMembers(bytes.subarray(PREFIX_SIZE, parts.headerSize), parts);
    // The prefix is not signed, so it must follow from what is.
    if (readUint(bytes, 4, 4) !== header.headerSize + header.payloadSize || readUint(bytes, 8, 4))
      throw badUpdate("its sizes disagree");
    return header;
  } catch (error) {
    throw badUpdate(`the update's header is damaged (${(error as Error).message})`);
  }
}

function decodeMembers(tlv: Uint8Array, parts: SignedHeader): UpdateHeader {
  const fields = decodeTlv(tlv);
  if (fields.bytes(Tag.Signature, SIGNATURE_SIZE, SIGNATURE_SIZE).byteOffset !== parts.signature.byteOffset)
    throw badUpdate("its signature is not its last member");
  fields.number(Tag.DigestType, SHA_256, SHA_256);
  return {
    ...parts,
    vendorId: fields.number(Tag.VendorId, 0, 0xffff),
    productId: fields.number(Tag.ProductId, 0, 0xffff),
    version: fields.number(Tag.Version),
    chip: decodeText(fields.bytes(Tag.Chip, 1, 32)),
    lowestVersion: fields.has(Tag.LowestVersion) ? fields.number(Tag.LowestVersion) : 0,
    highestVersion: fields.has(Tag.HighestVersion) ? fields.number(Tag.HighestVersion) : 0xffffffff,
    payloadSize: fields.number(Tag.PayloadSize, 1, MAX_PAYLOAD_SIZE),
    digest: fields.bytes(Tag.Digest, 32, 32),
  };
}

/** The device that an update must fit. */
export interface UpdateTarget {
  readonly vendorId: number;
  readonly productId: number;
  readonly chip: string;
  readonly version: number;
  /** The bytes that its spare slot holds. */
  readonly slotSize: number;
}

/** Why the device would refuse the update, whoever has signed it. */
export function misfitOf(header: UpdateHeader, target: UpdateTarget): PakeError | undefined {
  const { version, slotSize } = target;
  if (header.vendorId !== target.vendorId || header.productId !== target.productId)
    return new PakeError(
      "NOT_SUPPORTED",
      `the update is for another product: ${productOf(header)}, and the device is ${productOf(target)}`,
    );
  if (header.chip !== target.chip)
    return new PakeError(
      "NOT_SUPPORTED",
      `the update is for another chip: ${header.chip}, and the device has ${target.chip}`,
    );
  if (header.version === version)
    return new PakeError("ALREADY_EXISTS", `the device runs version ${version} already: an update must be newer`);
  if (header.version < version)
    return new PakeError(
      "NOT_PERMITTED",
      `the update is older: version ${header.version}, and the device runs version ${version}`,
    );
  if (version < header.lowestVersion || version > header.highestVersion)
    return new PakeError(
      "NOT_PERMITTED",
      `the update replaces only versions ${header.lowestVersion} to ${header.highestVersion}, and the device runs version ${version}`,
    );
  if (header.payloadSize > slotSize)
    return new PakeError(
      "INSUFFICIENT_STORAGE",
      `the update is too large: ${header.payloadSize} bytes, and the device's slot holds ${slotSize}`,
    );
}

function productOf({ vendorId, productId }: Pick<UpdateTarget, "vendorId" | "productId">): string {
  return `vendor 0x${vendorId.toString(16)} product 0x${productId.toString(16)}`;
}
