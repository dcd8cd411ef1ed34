// The keys that a firmware trusts to sign its successor.
import type { Ecdsa, Hash } from "../../driver/contract.js";
import { invalid } from "../../support/error.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import type { SignedHeader } from "./header.js";

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
/** Every uncompressed P-256 key in RFC 5480's form starts so. The last byte of it is the point's first, 4. */
const KEY_START = "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE";
const POINT_SIZE = 65;

/** The point in a PEM text. */
export function decodePublicKey(pem: string): Uint8Array {
  const start = typeof pem === "string" ? pem.indexOf(KEY_START) : -1;
  const point = new Uint8Array(POINT_SIZE);
  point[0] = 4;
  let size = 1;
  if (start >= 0 && !pem.includes(KEY_START, start + 1)) {
    const end = pem.indexOf("==", start);
    for (let at = start + KEY_START.length, bits = 0, count = 0; at < end; at++) {
      const digit = BASE64.indexOf(pem[at]);
      // A line's end, and any indentation.
      if (digit < 0) continue;
      bits = ((bits << 6) | digit) & 0x3fff;
      count += 6;
      if (count < 8) continue;
      count -= 8;
      point[size++] = bits >> count;
    }
  }
  if (size !== POINT_SIZE)
    throw invalid("each trusted key must be one P-256 public key in PEM, as openssl pkey -pubout writes it");
  return point;
}

/** Whether one of the keys has signed the header. */
export function* verifying(header: SignedHeader, keys: Uint8Array[], sha256: Hash, ecdsa: Ecdsa): Script<boolean> {
  const digest = new Uint8Array(32);
  const verdict = new Uint8Array(1);
  sha256.digest(digest, header.signed);
  for (let i = 0; i < keys.length; i++) {
    yield ecdsa.verify(verdict, keys[i], digest, header.signature);
    if (verdict[0] === 1) return true;
  }
  return false;
}

freezeGenerators(verifying);
