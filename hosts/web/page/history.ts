// Keeps an entry in the browser's history for each step that can be gone back, so that its Back button does so.

export class StepHistory {
  /** How many of the page's entries lie behind the current one, and how many should. */
  #depth = depthIn(history.state);
  #wanted = this.#depth;
  #isMoving = false;
  #timer: number | undefined;

  constructor(onBack: () => void) {
    addEventListener("popstate", ({ state }) => {
      // A link with a code makes a new first entry.
      const wentBack = !this.#isMoving && !location.hash && depthIn(state) < this.#depth;
      this.#depth = depthIn(state);
      this.#isMoving = false;
      if (wentBack) onBack();
      this.follow(this.#wanted);
    });
  }

  /** It waits a turn, so that a screen which is only passed through leaves no trace. */
  follow(depth: number): void {
    this.#wanted = depth;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#move());
  }

  #move(): void {
    if (this.#isMoving) return;
    while (this.#depth < this.#wanted) history.pushState({ depth: ++this.#depth }, "");
    if (this.#depth === this.#wanted) return;
    this.#isMoving = true;
    history.go(this.#wanted - this.#depth);
  }
}

function depthIn(state: { depth?: number } | null): number {
  return state?.depth ?? 0;
}
