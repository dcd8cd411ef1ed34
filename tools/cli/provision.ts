import { existsSync, statSync } from "node:fs";
import { DEFAULT_BLOCKS, MemoryFlash } from "../../hosts/node/flash.js";
import { nodeHost } from "../../hosts/node/host.js";
import { BLOCK_SIZE } from "../../hosts/simulator/board.js";
import { groupDigits } from "../../modules/codes/manual.js";
import { isProvisioned } from "../../modules/device/credential.js";
import { KeyStore } from "../../modules/keys/store.js";
import { EXCHANGER_ITERATIONS } from "../../modules/pake/exchanger.js";
import { provisionEspressif } from "../../modules/provisioning/espressif.js";
import { provision, type Provisioned, type ProvisionOptions } from "../../modules/provisioning/provision.js";
import { exchangerSuite, saltOfNames } from "../../modules/session/suites/exchanger.js";
import { invalid, PakeError } from "../../modules/support/error.js";
import type { SuiteFlags } from "../exchanger/common.js";
import { readVerifier } from "../exchanger/files.js";
import { pageLink } from "../factory/page-link.js";
import { unusableFile } from "../io/files.js";
import { table } from "../io/terminal.js";
import { withImageLock } from "./image-lock.js";
import { type Image, loadImage, saveImage } from "./image.js";
import { heedInterrupt } from "./interrupt.js";
import { type JsonFlag, printResultNow } from "./output.js";
import { terminalQr } from "./terminal-qr.js";

export interface ProvisionFlags extends JsonFlag, ProvisionOptions, SuiteFlags {
  fromExchanger?: string;
  flash: string;
  blocks?: number;
  force?: boolean;
  page?: string;
  espressif?: boolean;
}

type Made = Provisioned & { espressifQr?: string };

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
  if (flags.page && flags.verifier && flags.passcode === undefined)
    throw invalid("--page needs the code, and a verifier alone has none: give its --passcode too");
  await withImageLock(flags.flash, async () => {
    const { flash, keys } = imageToProvision(flags);
    const provisioned = flags.espressif ? provisionEspressif(keys, flags) : provision(keys, flags);
    await heedInterrupt();
    saveImage(flags.flash, flash, () => show(flags, provisioned));
  });
}

/** An image whose code nobody saw is of no use, so this comes before the image takes its place. */
function show(flags: ProvisionFlags, provisioned: Made): void {
  const {
    passcode = null,
    manualCode = null,
    qrCode = null,
    discriminator,
    iterations,
    suite,
    espressifQr,
  } = provisioned;
  const [salt, verifier] = [provisioned.salt, provisioned.verifier].map((bytes) =>
    Buffer.from(bytes).toString("base64"),
  );
  const link = flags.page && qrCode ? pageLink(flags.page, qrCode) : undefined;
  const result = {
    passcode,
    discriminator,
    salt,
    iterations,
    verifier,
    manualCode,
    qrCode,
    suite,
    pageLink: link,
    espressifQr,
  };
  try {
    printResultNow(flags, result, label(flags.flash, provisioned, link));
  } catch (error) {
    const isClosed = (error as NodeJS.ErrnoException).code === "EPIPE";
    if (isClosed && (flags.passcode !== undefined || flags.verifier)) return;
    const cause = isClosed ? "standard output was closed" : (unusableFile("standard output", error) as Error).message;
    throw new Error(`the code could not be shown, so ${flags.flash} was not written\n${cause}`, { cause: error });
  }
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

function label(path: string, provisioned: Made, link?: string): string {
  const { passcode, manualCode, qrCode, discriminator, suite, espressifQr } = provisioned;
  if (!manualCode || !qrCode)
    return `Provisioned ${path} with the verifier, for --suite ${suite}. Its code is known only to whoever made it.`;
  return [
    `Provisioned ${path}. Keep the code: the image does not hold it.`,
    terminalQr(link ?? qrCode),
    table([
      ["Manual code", groupDigits(manualCode)],
      ["QR payload", qrCode],
      ...(link ? [["Link", link]] : []),
      ["Passcode", String(passcode).padStart(8, "0")],
      ["Discriminator", discriminator],
    ]),
    ...(espressifQr ? ["For Espressif's apps:", terminalQr(espressifQr), espressifQr] : []),
  ].join("\n\n");
}
