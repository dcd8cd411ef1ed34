import { type Command, Option } from "commander";
import { wholeNumber } from "./arguments.js";
import { RepeatableOption } from "./check-flags.js";
import { command } from "./command.js";

export function addWeb(program: Command): void {
  command(program, "web", "serve the commissioner page on loopback, or write it to a folder")
    .option("--port <n>", "0 picks a free one", wholeNumber("--port", 0, 0xffff), 8540)
    .option("--device <address>", "ble-sim://HOST:PORT, to use a simulated device in place of Bluetooth")
    .addOption(new Option("--out <folder>", "write the page's files, to host elsewhere").conflicts("device"))
    .option("--name <text>", "your product's name")
    .option("--logo <file>", "your logo: PNG, JPEG, WebP or SVG")
    .option("--color <hex>", "your colour, as in 2458d3")
    .option("--next <url>", "where an owner goes on to, once the device is set up")
    .addOption(new RepeatableOption("--text <file>", "add or change a language, as in fr.json"))
    .addOption(new RepeatableOption("--update <file>", "offer a file of xs-pake sign to owners of older devices"))
    .option("--espressif", "your devices also work with Espressif's apps, so tell iPhone owners of them")
    .option("--options <file>", "a module whose default export gives the page your own Bluetooth or key storage")
    .action(async (flags) => (await import("./web.js")).webCommand(flags));
}
