// The flags of the two commands that make images.
import { type Command, Option } from "commander";
import { DEFAULT_BLOCKS, MAX_BLOCKS, MIN_BLOCKS } from "../../hosts/node/flash.js";
import { invalid } from "../../modules/support/error.js";
import { type LabelSize, MAX_DEVICES } from "../factory/lot.js";
import { pageAddress } from "../factory/page-link.js";
import { base64 } from "../io/base64.js";
import { encodingNamed } from "../io/text-file.js";
import { suiteNamed, wholeNumber } from "./arguments.js";
import { RepeatableOption } from "./check-flags.js";
import { command, imageCommand } from "./command.js";
import { withRegistrationFlags } from "./exchanger-flags.js";

const PAGE = "the maker's page: the QR is then a link that opens it with the code";
const ESPRESSIF = "also admit Espressif's provisioning apps, by a second QR";

const MAX_START = 999_999_999_999;
const MAX_LABEL_SIDE = 300;

function labelSize(text: string): LabelSize {
  const match = /^(\d+(?:\.\d+)?)(?:mm)?[x×*](\d+(?:\.\d+)?)(?:mm)?$/i.exec(
    text.replace(/\s/g, "").replaceAll(",", "."),
  );
  const [width, height] = [Number(match?.[1]), Number(match?.[2])];
  if (![width, height].every((side) => side > 0 && side <= MAX_LABEL_SIDE))
    throw invalid(`--label takes a width and a height in millimetres, each at most ${MAX_LABEL_SIDE}, such as 62x29`);
  return { width, height };
}

export function addProvision(program: Command): void {
  const provision = imageCommand(program, "provision", "write a flash image, and show the code for its label")
    .option("--passcode <n>", "1 to 99999998 (default: random)", wholeNumber("--passcode"))
    .option("--discriminator <n>", "0 to 4095 (default: random)", wholeNumber("--discriminator"))
    .option("--salt <base64>", "16 to 32 bytes (default: random)", base64("--salt"))
    .option("--iterations <n>", "1000 to 100000 (default: 1000)", wholeNumber("--iterations"))
    .option("--verifier <base64>", "a verifier made elsewhere, with its --salt and --iterations", base64("--verifier"))
    .option("--suite <name>", "the handshake (default: matter)", suiteNamed)
    .option("--vendor-id <n>", "for the QR payload and the services (default: 0xFFF1)", wholeNumber("--vendor-id"))
    .option("--product-id <n>", "for the QR payload (default: 0x8000)", wholeNumber("--product-id"))
    .option(
      "--blocks <n>",
      `the image's size, in 4 KB blocks (default: ${DEFAULT_BLOCKS})`,
      wholeNumber("--blocks", MIN_BLOCKS, MAX_BLOCKS),
    )
    .option("--page <url>", PAGE, pageAddress)
    .option("--espressif", ESPRESSIF)
    .option("--force", "replace a provisioned image, and every key in it")
    .action(async (flags) => (await import("./provision.js")).provisionCommand(flags));

  withRegistrationFlags(
    provision.addOption(
      new Option(
        "--from-exchanger <folder>",
        "import libexchanger's w0.dat and L.dat, made with the four flags below",
      ).conflicts(["passcode", "salt", "iterations", "verifier", "suite"]),
    ),
  );
}

export function addFactory(program: Command): void {
  command(program, "factory", "provision a production lot: codes, images and labels")
    .addOption(
      new Option("--count <n>", "so many devices").argParser(wholeNumber("--count", 1, MAX_DEVICES)).conflicts("input"),
    )
    .option(
      "--input <file>",
      "a CSV or .xlsx with a device a row: serial, and optionally passcode, discriminator and more",
    )
    .addOption(
      new RepeatableOption(
        "--column <field=header>",
        "the column that holds a field, such as passcode=Secret",
      ).conflicts("count"),
    )
    .addOption(
      new Option("--encoding <name>", "the CSV's, such as windows-1251 or shift_jis")
        .argParser(encodingNamed)
        .conflicts("count"),
    )
    .addOption(new Option("--sheet <name>", "the workbook's sheet, if several have devices").conflicts("count"))
    .addOption(new Option("--shared-codes", "let rows have the same passcode and discriminator").conflicts("count"))
    .requiredOption("--out <folder>", "run the same command again to resume")
    .option("--prefix <text>", "what the serials of --count start with (default: SN, or as in the lot before)")
    .option("--start <n>", "the number of the first serial (default: 1)", wholeNumber("--start", 0, MAX_START))
    .addOption(new RepeatableOption("--after <lot>", "go on from that lot's last serial, and repeat none of its codes"))
    .option("--label <WxH>", "one label a page, of this size in millimetres, such as 62x29", labelSize)
    .option("--hex <address>", "also write Intel HEX for this address", wholeNumber("--hex"))
    .option("--uf2 <address>", "also write UF2 for this address, for an nRF52840's USB disk", wholeNumber("--uf2"))
    .option("--iterations <n>", "1000 to 100000 (default: 1000)", wholeNumber("--iterations", 1000, 100_000))
    .option("--suite <name>", "the handshake", "matter")
    .option("--vendor-id <n>", "as for provision", wholeNumber("--vendor-id", 1, 0xffff))
    .option("--product-id <n>", "as for provision", wholeNumber("--product-id", 0, 0xffff))
    .option("--blocks <n>", "as for provision", wholeNumber("--blocks", MIN_BLOCKS, MAX_BLOCKS), DEFAULT_BLOCKS)
    .option("--page <url>", PAGE, pageAddress)
    .option("--espressif", ESPRESSIF)
    .action(async (flags) => (await import("./factory.js")).factoryCommand(flags));
}
