// Looks over a command line before commander does. Commander keeps only the last of a repeated flag, takes a
// mistyped flag for a missing one, and would repeat a value that is joined to it, which may be a secret.
import { type Command, Option } from "commander";
import { invalid } from "../../modules/support/error.js";
import { nearest } from "../io/nearest.js";

const BUILT_IN = ["-h", "--help", "-V", "--version"];
/** Editors turn two hyphens into a dash. */
const DASHES = /^[-\u2010-\u2015\u2212]+(?=[a-z])/i;

/** Their value may be any text, even a flag's name. */
const FREE_TEXT = ["--message", "--data", "--ssid", "--wifi-password", "--owner-name", "--rename"];

/** What people call the code on the label, and the flags that take it, the best first. */
const CODE_WORDS = [
  "passcode",
  "pincode",
  "pin",
  "code",
  "setup-code",
  "setup-pin",
  "pairing-code",
  "manual-code",
  "qr-code",
  "qr",
];
const CODE_FLAGS = ["code", "passcode"];

/** A flag that may be given several times. Its value is the list of them. */
export class RepeatableOption extends Option {
  constructor(flags: string, description: string, parse: (text: string) => unknown = String) {
    super(flags, `${description}; may be given several times`);
    this.argParser((value, earlier: unknown[] = []) => [...earlier, parse(value)]);
  }
}

function unknownFlag(command: Command, argument: string): Error {
  const dashes = DASHES.exec(argument)?.[0] ?? "";
  const typed = /^[a-z_-]*/i.exec(argument.slice(dashes.length))?.[0] ?? "";
  const word = typed.toLowerCase();
  const names = [...command.options.flatMap(({ long }) => long?.slice(2) ?? []), "help"];
  const joined = names.find((name) => word.startsWith(name) && word.length > name.length + 2);
  const isForCode =
    !word.includes("new") && (word === "pass" || (!!nearest(word, CODE_WORDS) && !word.includes("passw")));
  // The nearest flag to --passcode would be --new-passcode, which replaces the device's code.
  const candidates = word.includes("new") ? names : names.filter((name) => name !== "new-passcode");
  const meant =
    (isForCode ? CODE_FLAGS.find((name) => names.includes(name)) : undefined) ??
    nearest(word, candidates) ??
    joined ??
    candidates.find((name) => name.startsWith(word)) ??
    candidates.find((name) => name.split("-").includes(word));
  let shown = typed;
  if (joined) shown = `${joined}…`;
  else if (dashes === "-" && !meant) shown = typed[0];
  let advice = meant ? `Did you mean --${meant}?` : `--help lists the flags of ${command.name()}.`;
  if (isForCode && command.name() === "connect")
    advice = "connect uses the saved key, and needs no code. To use one, run xs-pake commission with --code.";
  return invalid(`unknown option '${dashes}${shown}'\n${advice}`);
}

function checkWordCount(command: Command, words: number): void {
  if (words <= command.registeredArguments.length || command.options.some((each) => each.variadic || each.optional))
    return;
  throw invalid(
    `too many arguments for ${command.name()}: a value follows its flag, in quotes if it has spaces. --help lists the flags.`,
  );
}

export function checkFlags(program: Command, args: string[]): void {
  let command = program;
  const seen = new Set<Option>();
  let words = 0;
  for (let at = 0; at < args.length && args[at] !== "--"; at++) {
    const argument = args[at];
    if (BUILT_IN.includes(argument)) return;
    if (!DASHES.test(argument)) {
      if (!command.commands.length) {
        checkWordCount(command, ++words);
        continue;
      }
      const next = command.commands.find((each) => each.name() === argument);
      // Commander names an unknown command, with the nearest one.
      if (!next) return;
      command = next;
      continue;
    }
    const flag = argument.startsWith("--") ? argument.split("=")[0] : argument.slice(0, 2);
    const option = command.options.find(({ long, short }) => flag === long || flag === short);
    if (!option) throw unknownFlag(command, argument);
    if (!option.required && !option.optional) {
      if (flag !== argument && option.long === flag) throw invalid(`${flag} takes no value`);
      continue;
    }
    if (seen.has(option) && !option.variadic && !(option instanceof RepeatableOption))
      throw invalid(`${flag} is given twice, and it takes one value: leave one out`);
    seen.add(option);
    if (!option.required || flag !== argument) continue;
    const value = args[++at];
    if (option.long && !FREE_TEXT.includes(option.long) && command.options.some(({ long }) => long && long === value))
      throw invalid(`${flag} needs a value, and ${value} is the next flag`);
  }
}
