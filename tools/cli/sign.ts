import { createHash } from "node:crypto";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { MAX_PAYLOAD_SIZE } from "../../modules/services/update/header.js";
import { TEST_VENDOR } from "../../modules/session/host.js";
import { invalid } from "../../modules/support/error.js";
import { atPath, readRegularFile, replaceFile } from "../io/files.js";
import { printable, table, tell } from "../io/terminal.js";
import { checkEspImage } from "../update/esp-image.js";
import { isUpdate, makeUpdate, signedPart, type Signer, type UpdateTarget } from "../update/file.js";
import { commandSigner, fileSigner, keySigner } from "../update/signers.js";
import { holdsPrivateKey, makeKey, publicPem, readKey } from "../update/signing-keys.js";
import { type JsonFlag, printResult } from "./output.js";

interface SignFlags extends JsonFlag {
  key?: string;
  firmwareVersion?: number;
  out?: string;
  vendorId?: number;
  productId?: number;
  signer?: string;
  toSign?: string;
  signature?: string;
  publicKey?: string;
  newKey?: string;
  showPublicKey?: boolean;
}

/** As `provision` has it. */
const TEST_PRODUCT = 0x8000;
const ELF_MAGIC = "\x7fELF";

function newKey(flags: SignFlags, key: string): void {
  const publicKeyFile = `${key.replace(/\.(pem|key)$/i, "")}.pub.pem`;
  const publicKey = publicPem(makeKey(key, publicKeyFile));
  const text = [
    `${key} is the private key. Keep it secret, and keep a copy: devices take no update without it.`,
    `${publicKeyFile} is the public key, for the firmware to trust.`,
  ];
  printResult(flags, { key, publicKeyFile, publicKey }, text.map(printable).join("\n"));
}

function showPublicKey(flags: SignFlags): void {
  const path = flags.key ?? flags.publicKey;
  if (path === undefined) throw invalid("--show-public-key needs --key");
  const publicKey = publicPem(readKey(path));
  printResult(flags, { publicKey }, publicKey.trimEnd());
}

function chooseSigner({ key, signer, signature, publicKey }: SignFlags): { sign: Signer; publicKey: string } {
  if (key !== undefined) {
    const privateKey = readKey(key);
    if (privateKey.type !== "private") throw invalid(`${key} is a public key, and --key needs the private one`);
    return { sign: keySigner(key, privateKey), publicKey: publicPem(privateKey) };
  }
  const outside = signer ?? signature;
  if (outside === undefined) throw invalid("sign needs --key, or --signer or --signature. --new-key FILE makes a key.");
  if (publicKey === undefined) throw invalid("an outside signer needs --public-key, so that its signature is checked");
  const checker = readKey(publicKey);
  return { sign: (signer === undefined ? fileSigner : commandSigner)(outside, checker), publicKey: publicPem(checker) };
}

function readFirmware(path: string, flags: SignFlags): { payload: Buffer; target: UpdateTarget } {
  const payload = readRegularFile(path, MAX_PAYLOAD_SIZE);
  if (!payload.length) throw invalid(`${path} is empty`);
  if (isUpdate(payload)) throw invalid(`${path} is an update already: give the firmware that it was made from`);
  const image = checkEspImage(path, payload);
  if (!image && holdsPrivateKey(path))
    throw invalid(`${path} holds a private key, which an update would publish: give the firmware`);
  const { vendorId = TEST_VENDOR, productId = TEST_PRODUCT, firmwareVersion: version = image?.version } = flags;
  if (version === undefined) throw invalid(`sign needs --firmware-version, since ${path} does not state its own`);
  if (image?.version !== undefined && image.version !== version)
    throw invalid(
      `${path} was built as version ${image.version}, not ${version}: ` +
        "change firmware_version in its manifest and build it again, or leave --firmware-version out",
    );
  if (image && image.version === undefined)
    tell(`${path} was built without firmware_version, so nothing checks that it takes updates and runs as ${version}.`);
  if (!image && payload.toString("latin1", 0, ELF_MAGIC.length) === ELF_MAGIC)
    tell(`${path} is an ELF file, which only the simulator takes. For an ESP32, give xs_esp32.bin.`);
  return { payload, target: { vendorId, productId, version, chip: image?.chip ?? "simulator" } };
}

/** A slip of the hand must cost neither a key nor the firmware. */
function checkOutput(path: string, inputs: (string | undefined)[]): void {
  if (!existsSync(path)) return;
  const output = atPath(path, () => statSync(path, { bigint: true }));
  for (const input of inputs) {
    const other = input !== undefined && existsSync(input) && statSync(input, { bigint: true });
    if (other && other.ino === output.ino && other.dev === output.dev)
      throw invalid(`${path} is also an input: choose another file to write`);
  }
  if (!output.isFile()) throw invalid(`${path} is no regular file: name a file to write`);
  // A file that cannot be read may be somebody else's key.
  atPath(path, () => accessSync(path, constants.R_OK));
  if (holdsPrivateKey(path)) throw invalid(`${path} holds a private key: choose another file to write`);
}

export function signCommand(firmware: string | undefined, flags: SignFlags): void {
  if (firmware !== undefined && (flags.newKey !== undefined || flags.showPublicKey))
    throw invalid(`${flags.showPublicKey ? "--show-public-key" : "--new-key"} takes no firmware`);
  if (flags.newKey !== undefined) return newKey(flags, flags.newKey);
  if (flags.showPublicKey) return showPublicKey(flags);
  if (firmware === undefined)
    throw invalid("sign needs the firmware: xs-pake sign FIRMWARE --key KEY.pem --firmware-version N --out FILE");
  const path = flags.toSign ?? flags.out;
  if (path === undefined) throw invalid("sign needs --out, the file to write");
  checkOutput(path, [firmware, flags.key, flags.publicKey, flags.signature]);
  const { payload, target } = readFirmware(firmware, flags);

  const signer = flags.toSign === undefined ? chooseSigner(flags) : undefined;
  const bytes = signer ? makeUpdate(payload, target, signer.sign) : signedPart(payload, target);
  replaceFile(path, bytes);

  const sha256 = createHash("sha256").update(payload).digest("hex");
  const id = (value: number): string => `0x${value.toString(16).toUpperCase().padStart(4, "0")}`;
  const text = table([
    [signer ? "Update" : "To sign", printable(path)],
    ["Version", target.version],
    ["Chip", target.chip === "simulator" ? "simulator (the firmware is no ESP image)" : target.chip],
    ["Vendor, product", `${id(target.vendorId)}, ${id(target.productId)}`],
    ["Firmware", `${payload.length.toLocaleString("en")} bytes, SHA-256 ${sha256}`],
  ]);
  printResult(flags, { path, ...target, size: payload.length, sha256, publicKey: signer?.publicKey }, text);
}
