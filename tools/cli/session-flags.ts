// The flags of the commands that open a session with a device.
import type { Command } from "commander";
import { suiteNamed, wholeNumber } from "./arguments.js";
import { RepeatableOption } from "./check-flags.js";
import { command } from "./command.js";

function withErrands(command: Command): Command {
  return command
    .addOption(new RepeatableOption("--message <text>", "at most 1,024 bytes"))
    .addOption(new RepeatableOption("--file <path>", "below 4 GiB"))
    .option("--call <endpoint>", "call one of the maker's endpoints, and print its answer")
    .option("--data <text>", "what --call sends, at most 1,024 bytes")
    .option("--scan", "list the Wi-Fi networks that the device sees, and the saved one")
    .option("--ssid <name>", "have the device try this network, and save it if that works")
    .option("--wifi-password <text>", "left out for an open network")
    .option("--forget-wifi", "have the device forget its network")
    .option("--new-passcode <n>", "replace the code, until a reset", wholeNumber("--new-passcode"));
}

export function addSessions(program: Command): void {
  const commission = command(
    program,
    "commission",
    "pair with a device, and send it a message, a file, a network or a new code",
  )
    .argument("<address>", "HOST:PORT, or ble-sim://HOST:PORT")
    .option("--code <code>", "a passcode, manual code, MT: payload or label's link (default: ask)")
    .option("--suite <name>", "the device's handshake (default: matter)", suiteNamed)
    .option("--vendor-id <n>", "the device's (default: the code's, or 0xFFF1)", wholeNumber("--vendor-id", 1, 0xffff));
  withErrands(commission).action(async (address, flags) =>
    (await import("./commission.js")).commissionCommand(address, flags),
  );
}
