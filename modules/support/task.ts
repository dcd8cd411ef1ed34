import { PakeError } from "./error.js";

/** Long work, cut into slices. The caller decides when the next one runs. */
export interface Job {
  /** Does one bounded slice. Returns true when none is left. */
  step(): boolean;
  /** Stops the work and wipes its state. Safe at any time, and twice. */
  cancel(): void;
}

/** A job with a result. */
export interface Work<Result> extends Job {
  /** Does all the slices that are left, if any, and gives the result. */
  finish(): Result;
}

/** Yields a job to have it run to its end, a number to wait until its owner answers, or nothing to end a slice. */
export type Script<Result, Answer = unknown> = Generator<Job | number | undefined, Result, Answer>;

/** Runs a script in slices. A slice is one step of a job, or the script's own code between two yields. */
export class Task<Result, Answer = unknown> implements Work<Result> {
  /** What the script waits for. */
  question: number | undefined;
  done = false;
  result: Result | undefined;
  private script: Script<Result, Answer> | undefined;
  private job: Job | undefined;

  constructor(script: Script<Result, Answer>) {
    this.script = script;
  }

  /** Returns true when the script has ended or waits for an answer. */
  step(): boolean {
    const job = this.job;
    if (!job) return this.done || this.question !== undefined || this.answer(undefined as Answer);
    try {
      if (job.step()) this.job = undefined;
    } catch (error) {
      this.cancel();
      throw error;
    }
    return false;
  }

  /** Runs the script up to its next yield. Returns as `step` does. */
  answer(answer: Answer): boolean {
    const script = this.script;
    if (!script) throw new PakeError("BAD_STATE", "the work was cancelled, or has failed");
    // Unset while the script runs: it stays so if the script throws, and a running generator cannot be closed.
    this.script = this.question = undefined;
    const { done, value } = script.next(answer);
    if (done) {
      this.result = value;
      return (this.done = true);
    }
    this.script = script;
    if (typeof value === "number") this.question = value;
    else this.job = value;
    return this.question !== undefined;
  }

  finish(): Result {
    while (!this.step());
    return this.result as Result;
  }

  cancel(): void {
    this.job?.cancel();
    this.script?.return(undefined as Result);
    this.job = this.script = this.question = undefined;
  }
}

/** Preload freezes functions, but not a generator's prototype, and Moddable's linker warns of each that is left. */
export function freezeGenerators(...generators: { prototype: object }[]): void {
  for (const { prototype } of generators) Object.freeze(prototype);
}
