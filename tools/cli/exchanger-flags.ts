// libexchanger's command lines.
import { type Command, Option } from "commander";
import { invalid } from "../../modules/support/error.js";
import { wholeNumber } from "./arguments.js";

function choice(flags: string, names: string[]): Option {
  const plain = (name: string): string => name.toLowerCase().replace("-", "");
  return new Option(flags, names.join(", ")).default(plain(names[0]), names[0]).argParser((text) => {
    if (!names.map(plain).includes(plain(text)))
      throw invalid(`${flags.slice(0, 2)} must be one of ${names.join(", ")}`);
    return plain(text);
  });
}

/** Those that the two files depend on. */
export function withRegistrationFlags(command: Command): Command {
  return command
    .addOption(choice("-G <group>", ["P-256", "P-384", "P-521"]))
    .addOption(choice("-H <hash>", ["SHA256", "SHA512"]))
    .option("-c <name>", "the client's name (default: client)")
    .option("-s <name>", "the server's name (default: server)");
}

export function addExchanger(program: Command): void {
  const exchanger = program.command("exchanger").description("libexchanger's two programs, with their flags");
  const role = (name: string, description: string, lowestPort: number): Command =>
    withRegistrationFlags(exchanger.command(name).description(description))
      .addOption(choice("-M <mac>", ["HMAC", "CMAC"]))
      .option("-a <text>", 'associated data (default: "Use SPAKE2+ latest version.")')
      .option("-P <port>", "the TCP port", wholeNumber("-P", lowestPort, 0xffff), 12345);

  role("server", "serve clients, with w0.dat and L.dat from the working folder", 0)
    .option("-p <password>", "write the two files, and exit")
    .option("-i <interface>", "a name or an address (default: all)")
    .option("-d <folder>", "where to save messages and files", "/tmp")
    .option("-n <count>", "exit after so many clients; 0 is no limit", wholeNumber("-n"), 0)
    .action(async (flags) => (await import("../exchanger/server.js")).serverCommand(flags));

  role("client", "send a message, and a file", 1)
    .requiredOption("-p <password>", "the password")
    .requiredOption("-A <address>", "the server's")
    .option("-m <text>", "at most 999 bytes", "Super secret data from client")
    .option("-f <file>", "a file to send after the message")
    .action(async (flags) => (await import("../exchanger/client.js")).clientCommand(flags));
}
