import { type Command, Option } from "commander";
import { DEFAULT_PORT } from "../../hosts/node/address.js";
import { DEFAULT_SECONDS, MAX_SECONDS } from "../../hosts/node/found.js";
import { wholeNumber } from "./arguments.js";
import { RepeatableOption } from "./check-flags.js";
import { command, imageCommand } from "./command.js";

export function addDevice(program: Command): void {
  imageCommand(program, "device", "run a simulated device")
    .addOption(
      new Option("--target <name>", "where it runs (default: desktop)").choices([
        "desktop",
        "cortex-m4",
        "rv32",
        "node",
      ]),
    )
    .addOption(new Option("--driver <name>", "its cryptography (default: native)").choices(["native", "noble", "psa"]))
    .addOption(new Option("--link <name>", "how it is reached").choices(["udp", "ble"]).default("udp"))
    .option("--mtu <n>", "the simulated ATT MTU (default: 247)", wholeNumber("--mtu", 23, 517))
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--port <n>", "0 picks a free one", wholeNumber("--port", 0, 0xffff), DEFAULT_PORT)
    .option("--dir <folder>", "where to save messages and files (default: they are not saved)")
    .option(
      "--window <seconds>",
      "close the commissioning window after so long (default: never)",
      wholeNumber("--window", 1, 604_800),
    )
    .option("--advertise", "announce it by DNS-SD on its --host")
    .option(
      "--espressif-port <n>",
      "also serve Espressif's provisioning over HTTP on its --host; 0 picks a free port",
      wholeNumber("--espressif-port", 0, 0xffff),
    )
    .addOption(new RepeatableOption("--trust <public.pem>", "take updates that this key has signed"))
    .option("--app <module>", "a module of yours that adds endpoints")
    .action(async (flags) => (await import("./device.js")).deviceCommand(flags));

  command(program, "discover", "list the devices on the network, or those near over Bluetooth")
    .option("--ble", "use this computer's Bluetooth")
    .option("--seconds <n>", "how long to look", wholeNumber("--seconds", 1, MAX_SECONDS), DEFAULT_SECONDS)
    .action(async (flags) => (await import("./discover.js")).discoverCommand(flags));
}
