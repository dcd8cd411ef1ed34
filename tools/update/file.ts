// Writes an update: Matter's OTA file, whose header ends with two members of ours.
import { createHash } from "node:crypto";
import { MAGIC, PREFIX_SIZE, SHA_256, SIGNATURE_SIZE, Tag } from "../../modules/services/update/header.js";
import { checkBytes, checkRange } from "../../modules/support/error.js";
import { Control } from "../../modules/wire/tlv.js";

const UINT8 = Control.Uint16 - 1;

export interface UpdateTarget {
  vendorId: number;
  productId: number;
  version: number;
  /** Such as "esp32c3", or "simulator". */
  chip: string;
}

/** Returns r and then s, of 32 bytes each: ECDSA on P-256, over the SHA-256 of `signed`. */
export type Signer = (signed: Uint8Array) => Uint8Array;

/** In as few bytes as it needs, as Matter's own tools write it. */
function numberMember(tag: Tag, value: number): Buffer {
  const [control, width] = value < 0x100 ? [UINT8, 1] : value < 0x10000 ? [Control.Uint16, 2] : [Control.Uint32, 4];
  const member = Buffer.from([control, tag, ...new Uint8Array(width)]);
  member.writeUIntLE(value, 2, width);
  return member;
}

function shortMember(tag: Tag, value: string | Uint8Array): Buffer {
  const bytes = Buffer.from(value);
  return Buffer.from([typeof value === "string" ? Control.ShortText : Control.ShortBytes, tag, bytes.length, ...bytes]);
}

export function isUpdate(bytes: Buffer): boolean {
  return bytes.length >= PREFIX_SIZE && bytes.readUInt32LE(0) === MAGIC;
}

/** What the signature covers: the header's TLV, from its first byte up to the signature's member. */
export function signedPart(payload: Uint8Array, { vendorId, productId, version, chip }: UpdateTarget): Buffer {
  checkRange("the vendor ID", vendorId, 0, 0xffff);
  checkRange("the product ID", productId, 0, 0xffff);
  checkRange("the firmware version", version, 0, 0xffffffff);
  checkBytes("the chip's name", Buffer.from(chip), 1, 32);
  return Buffer.concat([
    Buffer.of(Control.Structure),
    numberMember(Tag.VendorId, vendorId),
    numberMember(Tag.ProductId, productId),
    numberMember(Tag.Version, version),
    shortMember(Tag.VersionText, String(version)),
    numberMember(Tag.PayloadSize, payload.length),
    numberMember(Tag.DigestType, SHA_256),
    shortMember(Tag.Digest, createHash("sha256").update(payload).digest()),
    shortMember(Tag.Chip, chip),
  ]);
}

export function makeUpdate(payload: Uint8Array, target: UpdateTarget, sign: Signer): Buffer {
  const signed = signedPart(payload, target);
  const signature = sign(signed);
  checkBytes("the signature", signature, SIGNATURE_SIZE, SIGNATURE_SIZE);
  const header = Buffer.concat([signed, shortMember(Tag.Signature, signature), Buffer.of(Control.End)]);
  const prefix = Buffer.alloc(PREFIX_SIZE);
  prefix.writeUInt32LE(MAGIC, 0);
  prefix.writeBigUInt64LE(BigInt(PREFIX_SIZE + header.length + payload.length), 4);
  prefix.writeUInt32LE(header.length, 12);
  return Buffer.concat([prefix, header, payload]);
}
