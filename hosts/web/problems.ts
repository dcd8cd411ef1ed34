// From a failure to what an owner is told. No error's own message is shown, as those are written for programmers.
import type { Problem } from "./state.js";
import { isTextKey, type Say, sayFrom, type TextKey } from "./text.js";

/** The codes that the table has a text for. */
type Code<Key = TextKey> = Key extends `problem.${infer Name}` ? Name : never;

/** A failure that knows its words. */
export class Trouble extends Error {
  readonly field: Problem["field"];

  constructor(
    readonly code: string,
    readonly words: TextKey | ((say: Say) => string),
    { field, cause }: Pick<Problem, "field" | "cause"> = {},
  ) {
    super(code, { cause });
    this.field = field;
  }
}

export function trouble(code: Code, cause?: unknown): Trouble {
  return new Trouble(code, `problem.${code}`, { cause, field: code === "WRONG_CODE" ? "code" : undefined });
}

export function problemOf(failure: unknown, say = sayFrom()): Problem {
  const { code, words, field, cause } = isTrouble(failure) ? failure : trouble(codeOf(failure), failure);
  return { code, message: typeof words === "string" ? say(words) : words(say), cause, ...(field && { field }) };
}

/** A maker's options bring a second copy of this module with them, whose class is another. */
function isTrouble(failure: unknown): failure is Trouble {
  const { code, words } = (failure ?? {}) as Partial<Trouble>;
  return failure instanceof Trouble || (typeof code === "string" && typeof words === "string" && isTextKey(words));
}

function codeOf(failure: unknown): Code {
  const { code, remoteCode } = (failure ?? {}) as { code?: string; remoteCode?: string };
  // What was typed has been checked by now, so an invalid argument is a device with another suite.
  const known = code === "INVALID_ARGUMENT" ? "NOT_SUPPORTED" : String(remoteCode ?? code);
  return isTextKey(`problem.${known}`) ? (known as Code) : "FAILED";
}
