// The command line. Each command's module is loaded only when it runs.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError, Option } from "commander";
import { ROOT } from "../build/cache.js";
import { unusableFile } from "../io/files.js";
import { printFailure } from "../io/terminal.js";
import { wholeNumber } from "./arguments.js";
import { checkFlags } from "./check-flags.js";
import { command, imageCommand } from "./command.js";
import { addDevice } from "./device-flags.js";
import { addExchanger } from "./exchanger-flags.js";
import { watchForInterrupt } from "./interrupt.js";
import { addFactory, addProvision } from "./provision-flags.js";
import { addSessions } from "./session-flags.js";
import { addWeb } from "./web-flags.js";

const program = new Command("xs-pake")
  .description("Password-authenticated commissioning for devices that run Moddable XS.")
  .version(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version)
  .addHelpText(
    "after",
    "\nExit status: 0 done, 1 other failure, 2 bad usage or input, 3 wrong code or unknown owner,\n4 no answer, 5 device busy or locked.",
  )
  .exitOverride();

addProvision(program);
addDevice(program);

addSessions(program);

imageCommand(program, "slots", "list an image's keys and failed attempts, never its secrets").action(async (flags) =>
  (await import("./slots.js")).slotsCommand(flags),
);

imageCommand(program, "unlock", "clear a lockout, as the device's button would").action(async (flags) =>
  (await import("./slots.js")).unlockCommand(flags),
);

imageCommand(program, "reset", "forget the owners, the network and any new code, as a long press would").action(
  async (flags) => (await import("./slots.js")).resetCommand(flags),
);

addWeb(program);

addFactory(program);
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
let isOutputLost = false;
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE" || isOutputLost) return;
  isOutputLost = true;
  printFailure(unusableFile("the result could not be written to standard output", error));
  process.exitCode ||= 1;
});
watchForInterrupt();

try {
  checkFlags(program, process.argv.slice(2));
  await program.parseAsync();
} catch (error) {
  process.exitCode = error instanceof CommanderError ? error.exitCode && 2 : printFailure(error);
}
