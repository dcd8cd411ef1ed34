import { existsSync, statSync } from "node:fs";
import { renderUnicodeCompact } from "uqr";
import { DEFAULT_BLOCKS, MemoryFlash } from "../../hosts/node/flash.js";
import { nodeHost } from "../../hosts/node/host.js";
import { BLOCK_SIZE } from "../../hosts/simulated/board.js";
import { isProvisioned } from "../../modules/commissioning/credential.js";
import { KeyStore, PakeError, provision, type Provisioned, type ProvisionOptions } from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import { withImageLock } from "./image-lock.js";
import { type Image, loadImage, saveImage } from "./image.js";
import { type JsonFlag, printResult, table } from "./output.js";

export interface ProvisionFlags extends JsonFlag, ProvisionOptions {
  flash: string;
  blocks?: number;
  force?: boolean;
}

export async function provisionCommand(flags: ProvisionFlags): Promise<void> {
  const result = await withImageLock(flags.flash, () => {
    const { flash, keys } = imageToProvision(flags);
    const provisioned = provision(keys, flags);
    saveImage(flags.flash, flash);
    return provisioned;
  });
  const { passcode = null, manualCode = null, qrCode = null, discriminator, iterations, suite } = result;
  const [salt, verifier] = [result.salt, result.verifier].map((bytes) => Buffer.from(bytes).toString("base64"));
  printResult(
    flags,
    { passcode, discriminator, salt, iterations, verifier, manualCode, qrCode, suite },
    label(flags.flash, result),
  );
}

function imageToProvision({ flash: path, force, blocks }: ProvisionFlags): Image {
  if (existsSync(path) && statSync(path).size > 0) {
    try {
      const image = loadImage(path);
      if (!force && isProvisioned(image.keys))
        throw new PakeError(
          "ALREADY_EXISTS",
          `${path} is provisioned already: --force replaces it, and its code stops working`,
        );
      if (!force && blocks && blocks !== image.flash.blockCount)
        throw invalid(`${path} has ${image.flash.blockCount} blocks`);
      if (!force) return image;
      blocks ??= image.flash.blockCount;
    } catch (error) {
      // --force replaces an image of ours, even a corrupt one, but no other file that a slip of the hand has named.
      if (!(error instanceof PakeError) || !error.code.startsWith("DATA_")) throw error;
      if (error.code === "DATA_INVALID") throw invalid(`${error.message}. Remove the file to write an image there`);
      if (!force) throw invalid(`${error.message}. --force replaces it`);
    }
  } else if (existsSync(path) && !statSync(path).isFile()) throw invalid(`${path} is no regular file`);
  const flash = new MemoryFlash(new Uint8Array((blocks ?? DEFAULT_BLOCKS) * BLOCK_SIZE).fill(0xff));
  return { flash, keys: new KeyStore(nodeHost, flash) };
}

export function groupDigits(manualCode: string): string {
  return manualCode.replace(/^(\d{4})(\d{3})(\d{4})/, "$1-$2-$3");
}

function label(path: string, { passcode, manualCode, qrCode, discriminator }: Provisioned): string {
  if (!manualCode || !qrCode)
    return `Provisioned ${path} with the verifier. Its code is known only to whoever made it.`;
  // The light modules are drawn, so a terminal is told to show them white on black.
  const colours = process.stdout.isTTY ? "\x1b[97;40m$&\x1b[0m" : "$&";
  return [
    `Provisioned ${path}. Keep the code: the image does not hold it.`,
    renderUnicodeCompact(qrCode, { ecc: "M", border: 2 }).replace(/.+/g, colours),
    table([
      ["Manual code", groupDigits(manualCode)],
      ["QR payload", qrCode],
      ["Passcode", String(passcode).padStart(8, "0")],
      ["Discriminator", discriminator],
    ]),
  ].join("\n\n");
}
