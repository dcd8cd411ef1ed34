// The keys that sign updates, in the files that openssl makes.
import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { invalid, PakeError } from "../../modules/support/error.js";
import { readRegularFile, unusableFile } from "../io/files.js";
import { shellWord } from "../io/terminal.js";
import { decodeText } from "../io/text-file.js";

const MAX_FILE_SIZE = 65_536;
const DER_SEQUENCE = 0x30;
const BLOCK = /- ?BEGIN ([A-Z0-9 ]+?) ?-([^]*?)- ?END \1 ?-/g;
/** PEM, or Base64 that is long enough for a key. */
const KEY_TEXT = /PRIVATE KEY|^[A-Za-z0-9+/=\s]{88,}$/;

interface Block {
  label: string;
  body: string;
}

/** Takes PEM however it was wrapped, indented or quoted. A file of DER becomes a block with no label. */
function blocksIn(path: string): Block[] {
  const bytes = readRegularFile(path, MAX_FILE_SIZE);
  if (bytes[0] === DER_SEQUENCE && !bytes.includes("BEGIN ")) return [{ label: "", body: bytes.toString("base64") }];
  let text = bytes.toString("latin1");
  // Only UTF-16 needs decoding: PEM is ASCII, and a comment around it may be in any encoding.
  if (bytes.includes(0) && bytes.includes("-\0-\0-")) text = decodeText(path, bytes);
  const blocks = [...text.matchAll(BLOCK)].map(([, label, body]) => ({ label, body: body.replace(/\\[rn]/g, "") }));
  if (blocks.some(({ label }) => label !== "EC PARAMETERS")) return blocks;
  if (/BEGIN [A-Z ]*KEY/.test(text)) throw invalid(`${path} is cut short: its key has no END line`);
  throw invalid(`${path} holds no key in PEM. xs-pake sign --new-key FILE makes one.`);
}

/** OpenSSL's own errors name no cause that a user could act on. */
function attempt(...readers: (() => KeyObject)[]): KeyObject | undefined {
  for (const read of readers) {
    try {
      return read();
    } catch {
      continue;
    }
  }
  return undefined;
}

function keyIn({ body }: Block): KeyObject | undefined {
  const der = { key: Buffer.from(body.replace(/[^A-Za-z0-9+/=]/g, ""), "base64"), format: "der" } as const;
  return attempt(
    ...(["pkcs8", "sec1", "pkcs1"] as const).map((type) => () => createPrivateKey({ ...der, type })),
    ...(["spki", "pkcs1"] as const).map((type) => () => createPublicKey({ ...der, type })),
  );
}

/** The file's one private key, or else its one public key. */
export function readKey(path: string): KeyObject {
  // As in --key "$SECRET". Every other error repeats the path.
  if (KEY_TEXT.test(path) && !existsSync(path))
    throw invalid("a key's own text was given where its file's name belongs: save it in a file, and name that");
  const all = blocksIn(path);
  const ofKind = (kind: string): Block[] => all.filter(({ label }) => !label || label.endsWith(kind));
  const blocks = ofKind("PRIVATE KEY").length ? ofKind("PRIVATE KEY") : ofKind("PUBLIC KEY");
  if (!blocks.length) throw invalid(`${path} holds a ${all[all.length - 1].label.toLowerCase()}, and no key`);
  if (blocks.length > 1) throw invalid(`${path} holds ${blocks.length} keys: give a file with one`);
  const [{ label, body }] = blocks;
  if (label.includes("ENCRYPTED") || body.includes("Proc-Type:"))
    throw invalid(
      `${path} is encrypted. Let openssl ask for its passphrase, by --public-key and\n` +
        `--signer ${shellWord(`openssl dgst -sha256 -sign ${shellWord(path)}`)}`,
    );
  if (label.startsWith("OPENSSH")) throw invalid(`${path} is in OpenSSH's format: ssh-keygen -p -m PEM converts it`);
  const key = keyIn(blocks[0]);
  if (!key) throw invalid(`${path} is damaged or encrypted: its key cannot be read`);
  const curve = key.asymmetricKeyDetails?.namedCurve;
  if (curve === "prime256v1") return key;
  const kind = curve ? `on the curve ${curve}` : `of the type ${key.asymmetricKeyType?.toUpperCase()}`;
  throw invalid(`${path} is a key ${kind}, and updates need one on P-256. xs-pake sign --new-key FILE makes one.`);
}

function isEncryptedDer(bytes: Buffer): boolean {
  try {
    createPrivateKey({ key: bytes, format: "der", type: "pkcs8" });
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ERR_MISSING_PASSPHRASE";
  }
}

/** Of any kind: in any form that `readKey` knows, encrypted, or without its END line. */
export function holdsPrivateKey(path: string): boolean {
  try {
    const bytes = readRegularFile(path, MAX_FILE_SIZE);
    if (bytes.includes("PRIVATE KEY-----") || isEncryptedDer(bytes)) return true;
    return blocksIn(path).some((block) => block.label.endsWith("PRIVATE KEY") || keyIn(block)?.type === "private");
  } catch {
    return false;
  }
}

export function publicKeyOf(key: KeyObject): KeyObject {
  return key.type === "private" ? createPublicKey(key) : key;
}

/** As firmware lists it. The way through a JWK names the curve and gives the whole point, however the file had them. */
export function publicPem(key: KeyObject): string {
  const plain = createPublicKey({ key: publicKeyOf(key).export({ format: "jwk" }), format: "jwk" });
  return plain.export({ type: "spki", format: "pem" }) as string;
}

function writeNew(path: string, text: string, mode: number): void {
  try {
    writeFileSync(path, text, { flag: "wx", mode, flush: true });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === "EEXIST") throw new PakeError("ALREADY_EXISTS", `${path} exists, and a key is never replaced`);
    if (syscall !== "open") rmSync(path, { force: true });
    throw unusableFile(path, error);
  }
}

/** Writes both files or neither. Only this user can read the private one. */
export function makeKey(privatePath: string, publicPath: string): KeyObject {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  writeNew(privatePath, privateKey.export({ type: "pkcs8", format: "pem" }) as string, 0o600);
  try {
    writeNew(publicPath, publicPem(privateKey), 0o644);
  } catch (error) {
    rmSync(privatePath);
    throw error;
  }
  return privateKey;
}
