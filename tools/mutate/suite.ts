// Stands in for uvu's `suite` in the copy of the tests. It runs only the chosen tests, and notes what each reaches.
import { appendFileSync } from "node:fs";
import { suite as realSuite } from "uvu";

/** One line of the log. */
export interface Outcome {
  title: string;
  failed: boolean;
  /** Of processor time. */
  seconds: number;
  reached: string[];
}

const { XS_PAKE_MUTATE_LOG: log, XS_PAKE_MUTATE_TESTS: titles } = process.env;
const chosen: string[] | undefined = titles && JSON.parse(titles);
const reached = new Set<string>();
Object.assign(globalThis, { reached: (name: string) => reached.add(name) });

export function suite(suiteName: string): unknown {
  const test = realSuite(suiteName);
  let isNeeded = false;

  function add(name: string, body: (context: never) => unknown): void {
    const title = `${suiteName}: ${name}`;
    if (chosen && !chosen.includes(title)) return;
    isNeeded = true;
    test(name, async (context) => {
      const start = process.cpuUsage();
      let failed = true;
      try {
        await body(context as never);
        failed = false;
      } finally {
        const { user, system } = process.cpuUsage(start);
        const outcome: Outcome = { title, failed, seconds: (user + system) / 1e6, reached: [...reached] };
        appendFileSync(log as string, `${JSON.stringify(outcome)}\n`);
        reached.clear();
        if (failed && chosen) process.exit(1);
      }
    });
  }
  function run(): void {
    if (isNeeded) test.run();
  }
  return Object.assign(add, test, { run });
}
