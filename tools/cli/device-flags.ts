import { type Command, Option } from "commander";
import { DEFAULT_PORT } from "../../hosts/node/address.js";
import { wholeNumber } from "./arguments.js";
import { imageCommand } from "./command.js";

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
    .option("--app <module>", "a module of yours that adds endpoints")
    .action(async (flags) => (await import("./device.js")).deviceCommand(flags));
}
