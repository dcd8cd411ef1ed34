// One call of a flow's method, while it is under way.
import { PakeError } from "../../modules/support/error.js";
import type { SetupState } from "./state.js";
import type { Say, TextKey, Values } from "./text.js";

export class Action {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  /** For work that the device may finish all the same. */
  noticeIfCancelled: string | undefined;

  constructor(
    private readonly say: Say,
    private readonly update: (change: Partial<SetupState>) => void,
  ) {}

  /** Once the action has been cancelled this throws instead, which unwinds the action. */
  show(change: Partial<SetupState>): void {
    if (this.signal.aborted) throw new PakeError("BAD_STATE", "it was cancelled");
    this.update(change);
  }

  /** Shows what work is under way. */
  work(key: TextKey, values?: Values): void {
    this.show({ working: this.say(key, values) });
  }

  cancel(): void {
    this.#controller.abort();
  }
}
