// What every command has.
import type { Command } from "commander";

export function command(program: Command, name: string, description: string): Command {
  return program.command(name).description(description).option("--json", "print results as JSON");
}

export function imageCommand(program: Command, name: string, description: string): Command {
  return command(program, name, description).requiredOption("--flash <file>", "the flash image");
}
