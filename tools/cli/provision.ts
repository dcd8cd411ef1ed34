import { existsSync, statSync } from "node:fs";
import { renderUnicodeCompact } from "uqr";
import { DEFAULT_BLOCKS, MemoryFlash } from "../../hosts/node/flash.js";
import { nodeHost } from "../../hosts/node/host.js";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { groupDigits } from "../../modules/commissioning/codes/manual.js";
import { EXCHANGER_ITERATIONS } from "../../modules/compat/exchanger-pake.js";
import { saltOfNames } from "../../modules/suites/exchanger.js";
import { isProvisioned } from "../../modules/commissioning/credential.js";
import {
  exchangerSuite,
  KeyStore,
  PakeError,
  provision,
  type Provisioned,
  type ProvisionOptions,
} from "../../modules/index.js";
import { invalid } from "../../modules/support/error.js";
import type { SuiteFlags } from "../exchanger/common.js";
import { readVerifier } from "../exchanger/files.js";
import { withImageLock } from "./image-lock.js";
import { type Image, loadImage, saveImage } from "./image.js";
import { type JsonFlag, printResult, table } from "./output.js";

export interface ProvisionFlags extends JsonFlag, ProvisionOptions, SuiteFlags {
  fromExchanger?: string;
  flash: string;
  blocks?: number;
  force?: boolean;
}

export async function provisionCommand(flags: ProvisionFlags): Promise<void> {
  const { fromExchanger, G: curve, H: hash } = flags;
  if (fromExchanger !== undefined)
    flags = {
      ...flags,
      suite: exchangerSuite({ curve, hash }),
      verifier: readVerifier(fromExchanger, curve),
      salt: saltOfNames(flags.c, flags.s),
      iterations: EXCHANGER_ITERATIONS,
    };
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

function label(path: string, { passcode, manualCode, qrCode, discriminator, suite }: Provisioned): string {
  if (!manualCode || !qrCode)
    return `Provisioned ${path} with the verifier, for --suite ${suite}. Its code is known only to whoever made it.`;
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
