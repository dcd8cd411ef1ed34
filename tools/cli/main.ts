// The command line. Each command's module is loaded only when it runs.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError, Option } from "commander";
import { DEFAULT_BLOCKS, MAX_BLOCKS, MIN_BLOCKS } from "../../hosts/node/flash.js";
import { base64 } from "../base64.js";
import { ROOT } from "../build/cache.js";
import { MAX_DEVICES } from "../factory/lot.js";
import { printFailure } from "../terminal.js";
import { suiteNamed, wholeNumber } from "./arguments.js";
import { command, imageCommand } from "./command.js";
import { addDevice } from "./device-flags.js";
import { addExchanger, withRegistrationFlags } from "./exchanger-flags.js";
import { addWeb } from "./web-flags.js";

const program = new Command("xs-pake")
  .description("Password-authenticated commissioning for devices that run Moddable XS.")
  .version(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version)
  .addHelpText(
    "after",
    "\nExit status: 0 done, 1 other failure, 2 bad usage or input, 3 wrong code, 4 no answer, 5 device busy or locked.",
  )
  // An unknown "--flag=value" may hold a secret.
  .configureOutput({ outputError: (text, write) => write(text.replace(/('--[\w-]+)=[^\n]*'/, "$1'")) })
  .exitOverride();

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

addDevice(program);

command(program, "commission", "pair with a device, and send it a message, a file, a network or a new code")
  .argument("<address>", "HOST:PORT, or ble-sim://HOST:PORT")
  .option("--code <code>", "a passcode, manual code or MT: payload (default: ask)")
  .option("--suite <name>", "the device's handshake (default: matter)", suiteNamed)
  .option("--vendor-id <n>", "the device's (default: the code's, or 0xFFF1)", wholeNumber("--vendor-id", 1, 0xffff))
  .option("--message <text>", "at most 1,024 bytes")
  .option("--file <path>", "below 4 GiB")
  .option("--scan", "list the Wi-Fi networks that the device sees, and the saved one")
  .option("--ssid <name>", "have the device try this network, and save it if that works")
  .option("--wifi-password <text>", "left out for an open network")
  .option("--forget-wifi", "have the device forget its network")
  .option("--new-passcode <n>", "replace the code, until a reset", wholeNumber("--new-passcode"))
  .action(async (address, flags) => (await import("./commission.js")).commissionCommand(address, flags));

imageCommand(program, "slots", "list an image's keys and failed attempts, never its secrets").action(async (flags) =>
  (await import("./slots.js")).slotsCommand(flags),
);

imageCommand(program, "unlock", "clear a lockout, as the device's button would").action(async (flags) =>
  (await import("./slots.js")).unlockCommand(flags),
);

imageCommand(program, "reset", "forget the owner's code and network, as a long press would").action(async (flags) =>
  (await import("./slots.js")).resetCommand(flags),
);

addWeb(program);

command(program, "factory", "provision a production lot: codes, images and labels")
  .addOption(
    new Option("--count <n>", "so many devices").argParser(wholeNumber("--count", 1, MAX_DEVICES)).conflicts("input"),
  )
  .option("--input <csv>", "a device a row: serial, and optionally passcode, discriminator and more")
  .requiredOption("--out <folder>", "run the same command again to resume")
  .option("--prefix <text>", "what the serials of --count start with", "SN")
  .option("--hex <address>", "also write Intel HEX for this address", wholeNumber("--hex"))
  .option("--iterations <n>", "1000 to 100000", wholeNumber("--iterations", 1000, 100_000), 1000)
  .option("--suite <name>", "the handshake", "matter")
  .option("--vendor-id <n>", "as for provision", wholeNumber("--vendor-id", 1, 0xffff))
  .option("--product-id <n>", "as for provision", wholeNumber("--product-id", 0, 0xffff))
  .option("--blocks <n>", "as for provision", wholeNumber("--blocks", MIN_BLOCKS, MAX_BLOCKS), DEFAULT_BLOCKS)
  .action(async (flags) => (await import("./factory.js")).factoryCommand(flags));

addExchanger(program);

command(program, "hil", "run the conformance tests on a board that has the test agent, or on an emulated one")
  .addOption(new Option("--serial <path>", "the board's serial port").conflicts(["target", "driver"]))
  .option("--baud <n>", "the port's speed", wholeNumber("--baud", 300, 10_000_000), 115_200)
  .addOption(new Option("--target <name>", "an emulated board").choices(["desktop", "cortex-m4", "rv32"]))
  .addOption(
    new Option("--driver <name>", "the emulated board's (default: native)").choices(["native", "noble", "psa"]),
  )
  .option("--junit <file>", "also write the results as JUnit XML")
  .option("--force", "test a provisioned board, which loses its verifier")
  .action(async (flags) => (await import("./hil.js")).hilCommand(flags));

// A reader that has gone, as with `| head`, is no reason to stop a device.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError ? error.exitCode && 2 : printFailure(error);
}
