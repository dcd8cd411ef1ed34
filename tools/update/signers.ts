// Where an update's signature comes from: a private key, another program, or a file.
import { spawnSync } from "node:child_process";
import { type KeyObject, sign, verify } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import { readRegularFile } from "../io/files.js";
import { decodeText } from "../io/text-file.js";
import type { Signer } from "./file.js";
import { publicKeyOf } from "./signing-keys.js";

const RAW = { dsaEncoding: "ieee-p1363" } as const;
const RAW_SIZE = 64;
const MAX_ANSWER_SIZE = 4096;

function isGood(key: KeyObject, signed: Uint8Array, signature: Uint8Array): boolean {
  return verify("sha256", signed, { key: publicKeyOf(key), ...RAW }, signature);
}

export function keySigner(path: string, key: KeyObject): Signer {
  return (signed) => {
    const signature = sign("sha256", signed, { key, ...RAW });
    // A key's file has both halves, and OpenSSL does not compare them.
    if (!isGood(key, signed, signature)) throw invalid(`${path} is damaged: its private and public halves differ`);
    return signature;
  };
}

function fromDer(bytes: Uint8Array): Uint8Array[] {
  try {
    return [p256.Signature.fromBytes(bytes, "der").toBytes("compact")];
  } catch {
    return [];
  }
}

/** Every r‖s that the answer may stand for: it is DER or raw, and may be written in hex or Base64. */
function readingsOf(answer: Buffer): Uint8Array[] {
  const forms = [answer];
  try {
    const text = decodeText("", answer).replace(/["\s]/g, "");
    forms.push(Buffer.from(text, "hex"), Buffer.from(text, "base64"));
  } catch {
    // It is not text.
  }
  return forms.flatMap((bytes) => [...fromDer(bytes), ...(bytes.length === RAW_SIZE ? [bytes] : [])]);
}

function checked(source: string, answer: Buffer, key: KeyObject, signed: Uint8Array): Uint8Array {
  const readings = readingsOf(answer);
  if (!readings.length)
    throw invalid(`${source} has ${answer.length} bytes that are no ECDSA signature on P-256, in DER or as r and s`);
  const signature = readings.find((each) => isGood(key, signed, each));
  if (signature) return signature;
  throw invalid(
    `${source} does not verify with --public-key: another key made it, or it is not over the SHA-256 of the bytes ` +
      "to sign for this firmware, version and product",
  );
}

export function fileSigner(path: string, key: KeyObject): Signer {
  return (signed) => checked(path, readRegularFile(path, MAX_ANSWER_SIZE), key, signed);
}

/** The command is the user's own, for their shell. It may hold a PIN, so no error repeats it. */
export function commandSigner(command: string, key: KeyObject): Signer {
  return (signed) => {
    const { status, signal, stdout, error } = spawnSync(command, {
      shell: true,
      input: signed,
      stdio: ["pipe", "pipe", "inherit"],
      maxBuffer: MAX_ANSWER_SIZE,
    });
    if ((error as NodeJS.ErrnoException | undefined)?.code === "ENOBUFS")
      throw invalid(`--signer printed more than ${MAX_ANSWER_SIZE} bytes, which is no signature`);
    if (status !== 0)
      throw new PakeError("REFUSED", `--signer failed with ${signal ?? `status ${status}`}, so nothing is written`);
    return checked("the output of --signer", stdout, key, signed);
  };
}
