// What stays in view on every screen: the progress above it, and the messages and buttons below.
import type { Problem } from "../state.js";
import { all, element, setShown, setText } from "./dom.js";
import { say, write } from "./language.js";
import type { Button } from "./question.js";

/** `go` is the main one, and `back` is also what the browser's Back button does. */
export type Buttons = Partial<Record<"go" | "back" | "alternative", Button>>;

interface Dock {
  buttons: Buttons;
  /** Whether the main button is of no use just now. */
  isBlocked: boolean;
  message?: string;
  field?: Problem["field"];
  notice?: string;
}

const FIELDS = ["code", "name", "password", "ownerName"];

export function drawDock({ buttons, isBlocked, message, field, notice }: Dock): void {
  for (const id of ["go", "back", "alternative"] as const) {
    const button = buttons[id];
    setShown(id, button);
    if (button) write(id, button[0]);
    if (id !== "go") element(id).onclick = () => button?.[1]();
  }
  element("go").setAttribute("aria-disabled", String(isBlocked));
  setText("problem", message);
  element("alert").classList.toggle("shown", !!message);
  for (const id of FIELDS) {
    element(id).setAttribute("aria-invalid", String(id === field));
    if (id === field) element(id).setAttribute("aria-describedby", "problem");
    else element(id).removeAttribute("aria-describedby");
  }
  setText("notice", message ? "" : notice);
  document.documentElement.style.setProperty("--dock", `${element("dock").offsetHeight}px`);
}

/** `step` is 0 on a screen that is no part of a set-up. */
export function drawProgress(step: number, working: string | undefined, isJoining: boolean): void {
  setText("working", working);
  setText("status", working);
  write("working-hint", isJoining ? "working.joinHint" : "working.hint");
  element("working-icon").setAttribute("href", isJoining ? "#i-wifi" : "#i-bluetooth");
  element("refresh").classList.toggle("turning", !!working);
  setShown("steps", step);
  element("steps").setAttribute("aria-label", say("page.step", { step }));
  all("#steps i").forEach((bar, i) => bar.classList.toggle("reached", i < step));
}
