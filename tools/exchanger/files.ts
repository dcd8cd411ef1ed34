// w0.dat and L.dat.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { nodeHost } from "../../hosts/node/host.js";
import { KeyStore, KeyType } from "../../modules/index.js";
import { CURVES } from "../../modules/keys/material.js";
import { withoutLeadingZeros } from "../../modules/pake/exchanger.js";
import { invalid } from "../../modules/support/error.js";
import { base64 } from "../io/base64.js";
import { unusableFile } from "../io/files.js";
import { readText } from "../io/text-file.js";

const MAX_FILE = 4096;
export type CurveName = "p256" | "p384" | "p521";

const groupName = (curve: string): string => curve.replace("p", "P-");

/** w0 ‖ L, with w0 at its full size. */
export function readVerifier(folder: string, curve: CurveName): Uint8Array {
  const [w0, L] = ["w0.dat", "L.dat"].map((name) => base64(join(folder, name))(readText(join(folder, name), MAX_FILE)));
  const { scalarSize, pointSize } = CURVES[curve];
  const fitting = Object.values(CURVES).find((each) => each.pointSize === L.length && L[0] === 4);
  if (!w0.length || !fitting)
    throw invalid(`${w0.length ? "L.dat holds no point of P-256, P-384 or P-521" : "w0.dat is empty"}`);
  if (L.length !== pointSize)
    throw invalid(`L.dat does not fit -G ${groupName(curve)}: it is for ${groupName(fitting.group)}`);
  // Leading zeros are left out, but more than eight of them are a cut file or another group's.
  if (w0.length > scalarSize || w0.length < scalarSize - 8)
    throw invalid(`w0.dat does not fit -G ${groupName(curve)}: it has ${w0.length} bytes`);
  const verifier = Buffer.concat([Buffer.alloc(scalarSize - w0.length), w0, L]);
  new KeyStore(nodeHost).importKey({ type: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1 }, verifier);
  return verifier;
}

export function writeVerifier(curve: CurveName, verifier: Uint8Array): void {
  const { scalarSize } = CURVES[curve];
  const files = {
    "w0.dat": withoutLeadingZeros(verifier.subarray(0, scalarSize)),
    "L.dat": verifier.subarray(scalarSize),
  };
  for (const [name, bytes] of Object.entries(files)) {
    try {
      writeFileSync(name, Buffer.from(bytes).toString("base64"), { mode: 0o600, flush: true });
    } catch (error) {
      throw unusableFile(name, error);
    }
  }
}
