// The dialog that asks before something that cannot be undone, or asks for a name.
import { problemOf } from "../problems.js";
import type { TextKey, Values } from "../text.js";
import { element, setShown, setText } from "./dom.js";
import { say, write } from "./language.js";

export type Button = readonly [label: TextKey, action: () => unknown];

interface Question {
  title: TextKey;
  words: TextKey;
  values?: Values;
  /** Its action gets what was typed. */
  yes: readonly [label: TextKey, action: (answer: string) => unknown];
  isHarmless?: boolean;
  otherwise?: Button;
  /** What the field starts with. Left out, there is no field. */
  answer?: string;
  /** Throws for an answer that will not do. */
  check?(answer: string): unknown;
}

export const dialog = element<HTMLDialogElement>("question");

/** The dialog gets the event `open` when it opens, as it gets `close`. */
export function ask({ title, words, values, yes, isHarmless, otherwise, answer, check }: Question): void {
  const field = element("answer");
  write("question-title", title, values);
  write("question-words", words, values);
  write("yes", yes[0]);
  element("yes").className = isHarmless ? "primary" : "danger";
  setShown("otherwise", otherwise);
  if (otherwise) write("otherwise", otherwise[0]);
  setShown("answer-row", answer !== undefined);
  setText("answer-problem");
  field.value = answer ?? "";
  element("no").onclick = () => dialog.close();
  element("otherwise").onclick = () => {
    dialog.close();
    otherwise?.[1]();
  };
  element("question-form").onsubmit = (event) => {
    event.preventDefault();
    try {
      check?.(field.value);
    } catch (error) {
      return setText("answer-problem", problemOf(error, say).message);
    }
    dialog.close();
    yes[1](field.value);
  };
  dialog.showModal();
  if (answer !== undefined) field.select();
  dialog.dispatchEvent(new Event("open"));
}
