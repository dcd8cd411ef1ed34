// The command line. Each command's module is loaded only when it runs.
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { unusableFile } from "../io/files.js";
import { prepareLoading } from "../io/load-now.js";
import { printFailure } from "../io/terminal.js";
import { checkFlags } from "./check-flags.js";
import { watchForInterrupt } from "./interrupt.js";
import { addSessions } from "./session-flags.js";

const FIRST_EXAMPLE = `A first try, with a simulated device in one terminal:
  xs-pake provision --flash lamp.flash --passcode 20202021
  xs-pake device --flash lamp.flash
And its owner in another:
  xs-pake commission 127.0.0.1 --code 20202021 --message Hello
`;

/** Gives one of commander's own errors the form of ours. */
function printUsageError(text: string): void {
  printFailure(
    text
      .trim()
      .replace(/^error: /, "")
      .replace(/^\((Did you mean .*)\)$/m, "$1"),
  );
}

function newProgram(): Command {
  return new Command("xs-pake")
    .description("Password-authenticated commissioning for devices that run Moddable XS.")
    .version(JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8")).version)
    .configureOutput({ outputError: printUsageError })
    .addHelpText("before", FIRST_EXAMPLE)
    .addHelpText(
      "after",
      "\nExit status: 0 done, 1 other failure, 2 bad usage or input, 3 wrong code or unknown owner,\n4 no answer, 5 device busy or locked.",
    )
    .exitOverride();
}

/** Scripts run the session commands again and again, so those load no other command's flags. */
async function addCommands(program: Command, name: string): Promise<void> {
  if (name === "commission" || name === "connect") addSessions(program);
  else (await import("./commands.js")).addAllCommands(program);
}

/** A reader that has gone, as with `| head`, is no reason to stop a device. */
function watchOutput(): void {
  let isOutputLost = false;
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || isOutputLost) return;
    isOutputLost = true;
    printFailure(unusableFile("the result could not be written to standard output", error));
    process.exitCode ||= 1;
  });
}

export async function main(): Promise<void> {
  const args = process.argv.slice(2);
  const program = newProgram();
  watchOutput();
  watchForInterrupt();
  try {
    await prepareLoading();
    await addCommands(program, args[0]);
    checkFlags(program, args);
    await program.parseAsync();
  } catch (error) {
    process.exitCode = error instanceof CommanderError ? error.exitCode && 2 : printFailure(error);
  }
}
