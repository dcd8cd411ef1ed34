import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { Batch, WorkerSettings } from "./worker.js";

export type Spread = (batches: Iterable<Batch> | AsyncIterable<Batch>, take: (answer: string) => void) => Promise<void>;

/** Starts a worker a core. `spread` takes their answers in order, and keeps only two batches a worker under way. */
export async function withPool(
  settings: WorkerSettings,
  batches: number,
  use: (spread: Spread) => Promise<void>,
): Promise<void> {
  const workers = Array.from({ length: Math.min(batches, availableParallelism()) }, () => {
    const waiting: ((answer: string | Error) => void)[] = [];
    // Without limits, each worker's heap would grow with the length of the run.
    const thread = new Worker(new URL("worker.js", import.meta.url), {
      workerData: settings,
      resourceLimits: { maxYoungGenerationSizeMb: 8, maxOldGenerationSizeMb: 160 },
    });
    thread
      .on("message", (answer) => waiting.shift()?.(answer))
      .on("error", (error) => waiting.splice(0).forEach((settle) => settle(error as Error)));
    return { thread, waiting };
  });
  try {
    await use(async (batches, take) => {
      const answers: Promise<string | Error>[] = [];
      async function takeOne(): Promise<void> {
        const answer = await answers.shift();
        if (typeof answer !== "string") throw answer;
        take(answer);
      }
      for await (const batch of batches) {
        const { thread, waiting } = workers.reduce((idlest, each) =>
          each.waiting.length < idlest.waiting.length ? each : idlest,
        );
        answers.push(new Promise((settle) => waiting.push(settle)));
        thread.postMessage(batch);
        if (answers.length >= 2 * workers.length) await takeOne();
      }
      while (answers.length) await takeOne();
    });
  } finally {
    await Promise.all(workers.map(({ thread }) => thread.terminate()));
  }
}
