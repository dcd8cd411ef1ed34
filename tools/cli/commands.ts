// Every command, in the order of --help.
import { type Command, Option } from "commander";
import { wholeNumber } from "./arguments.js";
import { command, imageCommand } from "./command.js";
import { addDevice } from "./device-flags.js";
import { addExchanger } from "./exchanger-flags.js";
import { addFactory, addProvision } from "./provision-flags.js";
import { addSessions } from "./session-flags.js";
import { addSign } from "./sign-flags.js";
import { addWeb } from "./web-flags.js";

export function addAllCommands(program: Command): void {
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
  addSign(program);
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
}
