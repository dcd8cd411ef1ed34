// An update's file, as a commissioner checks it before the device erases anything for it.
import type { Hash } from "../../driver/contract.js";
import { invalid, PakeError } from "../../support/error.js";
import { badUpdate, decodeUpdateHeader, type UpdateHeader } from "./header.js";

/** Finds all that is wrong with a file but its signature, which only the device can judge. */
export function checkUpdateFile(file: Uint8Array, sha256: Hash): UpdateHeader {
  if (!(file instanceof Uint8Array)) throw invalid("an update's file must be a Uint8Array");
  const header = decodeUpdateHeader(file);
  const size = header.headerSize + header.payloadSize;
  if (file.length !== size)
    throw badUpdate(
      `the update is ${file.length < size ? "cut short" : "too long"}: ${file.length} bytes, and its header says ${size}`,
    );
  const digest = new Uint8Array(32);
  sha256.digest(digest, file.subarray(header.headerSize));
  if (digest.some((byte, i) => byte !== header.digest[i]))
    throw new PakeError("DATA_CORRUPT", "the update was altered or damaged: its payload's digest is not its header's");
  return header;
}
