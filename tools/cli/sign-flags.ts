import { type Command, Option } from "commander";
import { wholeNumber } from "./arguments.js";
import { command } from "./command.js";

const SOURCES = ["key", "signer", "signature", "toSign"];
const FOR_UPDATES = ["firmwareVersion", "out", "vendorId", "productId", "signer", "signature", "toSign"];

/** One of the flags that say where the signature comes from. */
function source(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.conflicts(SOURCES.filter((name) => name !== option.attributeName()));
}

export function addSign(program: Command): void {
  command(program, "sign", "make a signed update from firmware, or a key to sign with")
    .argument("[firmware]", "an ESP32 build's xs_esp32.bin, or any file for the simulator")
    .addOption(source("--key <file>", "a private key on P-256, in PEM"))
    .option(
      "--firmware-version <n>",
      "higher than the one that devices run (default: the one in the firmware)",
      wholeNumber("--firmware-version", 0, 0xffffffff),
    )
    .option("--out <file>", "the update")
    .option("--vendor-id <n>", "as for provision (default: 0xFFF1)", wholeNumber("--vendor-id", 1, 0xffff))
    .option("--product-id <n>", "as for provision (default: 0x8000)", wholeNumber("--product-id", 0, 0xffff))
    .addOption(source("--signer <command>", "an outside signer: it reads the bytes to sign, and prints the signature"))
    .addOption(source("--to-sign <file>", "only write the bytes to sign, for a signer elsewhere").conflicts("out"))
    .addOption(source("--signature <file>", "that signer's signature"))
    .addOption(new Option("--public-key <file>", "the outside signer's, to check its signature").conflicts("key"))
    .addOption(
      new Option("--new-key <file>", "make a private key, and beside it the public key for the firmware").conflicts([
        ...FOR_UPDATES,
        "key",
        "publicKey",
        "showPublicKey",
      ]),
    )
    .addOption(
      new Option("--show-public-key", "print the public half of --key, as firmware lists it").conflicts(FOR_UPDATES),
    )
    .action(async (firmware, flags) => (await import("./sign.js")).signCommand(firmware, flags));
}
