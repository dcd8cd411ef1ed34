// The flags of the commands that open a session with a device.
import type { Command } from "commander";
import { MAX_INVITATION_SECONDS } from "../../modules/services/owners/messages.js";
import { MAX_OWNER_ID } from "../../modules/session/owner.js";
import { suiteNamed, wholeNumber } from "./arguments.js";
import { RepeatableOption } from "./check-flags.js";
import { command } from "./command.js";

const ADDRESS = "HOST:PORT, ble:// for Bluetooth, or ble-sim://HOST:PORT (default: look on the network)";

function withActions(command: Command): Command {
  return command
    .option("--identify", "have the device show itself, as by blinking its light")
    .addOption(new RepeatableOption("--message <text>", "send at most 1,024 bytes"))
    .addOption(new RepeatableOption("--file <path>", "send a file below 4 GiB"))
    .option("--call <endpoint>", "call one of the maker's endpoints, and print its answer")
    .option("--data <text>", "what --call sends, at most 1,024 bytes")
    .option("--scan", "list the Wi-Fi networks that the device sees, and the saved one")
    .option("--ssid <name>", "have the device try this network, and save it if that works")
    .option("--wifi-password <text>", "left out for an open network; - asks for it, unseen")
    .option("--forget-wifi", "have the device forget its network")
    .option("--new-passcode <n>", "replace the code, until a reset", wholeNumber("--new-passcode"))
    .option("--owners", "list the device's owners")
    .option("--firmware", "show which version of its firmware the device runs")
    .option("--update <file>", "install a file of xs-pake sign, and confirm it after the restart")
    .addOption(
      new RepeatableOption(
        "--revoke <id>",
        "have the device forget an owner",
        wholeNumber("--revoke", 1, MAX_OWNER_ID),
      ),
    );
}

export function addSessions(program: Command): void {
  const commission = command(
    program,
    "commission",
    "pair with a device, and send it a message, a file, a network or a new code",
  )
    .argument("[address]", ADDRESS)
    .option("--code <code>", "a passcode, manual code, MT: payload or label's link (default: ask)")
    .option("--save <name>", "become an owner, and keep the key under this name for connect")
    .option("--owner-name <text>", "what the device lists this owner as (default: NAME@COMPUTER)")
    .option("--suite <name>", "the device's handshake (default: matter)", suiteNamed)
    .option(
      "--vendor-id <n>",
      "the device's, if its firmware is of the first release and the code is no QR payload",
      wholeNumber("--vendor-id", 1, 0xffff),
    );
  withActions(commission).action(async (address, flags) =>
    (await import("./commission.js")).commissionCommand(address, flags),
  );

  const connect = command(program, "connect", "come back to a device as its owner, without the code")
    .argument("<name>", "the key that commission --save kept")
    .argument("[address]", ADDRESS);
  withActions(connect)
    .option("--rename <text>", "change what the device lists this owner as")
    .option("--leave", "stop being an owner, and delete the saved key; the device keeps the rest")
    .option("--reset", "have the device forget its owners, network and any new code, and delete the saved key")
    .option("--invite", "show a fresh code, which admits one more commissioner")
    .option(
      "--invite-seconds <n>",
      "how long that code works (default: 900)",
      wholeNumber("--invite-seconds", 1, MAX_INVITATION_SECONDS),
    )
    .action(async (name, address, flags) => (await import("./connect.js")).connectCommand(name, address, flags));

  command(program, "keys", "list the owner keys that are saved on this computer, never their secrets")
    .option("--delete <name>", "delete one, for good")
    .action(async (flags) => (await import("./keys.js")).keysCommand(flags));
}
