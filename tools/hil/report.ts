import { printable, table } from "../io/terminal.js";
import type { Check, HilResults } from "./run.js";

export function count(checks: Check[], outcome: Check["outcome"]): number {
  return checks.filter((check) => check.outcome === outcome).length;
}

function bySuite(checks: Check[]): [string, Check[]][] {
  return [...new Set(checks.map(({ suite }) => suite))].map((name) => [
    name,
    checks.filter(({ suite }) => suite === name),
  ]);
}

export function asTables(where: string, { checks, drivers, milliseconds }: HilResults): string {
  const outcomes = ["passed", "declined", "failed"] as const;
  const text = [
    `Ran on: ${where}`,
    table([
      ["Suite", "Passed", "Declined", "Failed"],
      ...bySuite(checks).map(([name, own]) => [name, ...outcomes.map((outcome) => count(own, outcome))]),
    ]),
    table([["Primitive", "Served by"], ...Object.entries(drivers).map(([name, served]) => [name, served.join(", ")])]),
    table([["Work", "Milliseconds"], ...Object.entries(milliseconds)]),
    ...checks
      .filter(({ outcome }) => outcome === "failed")
      .map(({ suite, name, detail }) => `FAILED ${suite}, ${name}: ${detail}`),
  ];
  return text.join("\n\n").split("\n").map(printable).join("\n");
}

function element(name: string, attributes: Record<string, string | number>, children: string[] = []): string {
  const escaped = (value: string | number): string =>
    printable(String(value)).replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
  const start = `<${name}${Object.entries(attributes)
    .map(([key, value]) => ` ${key}="${escaped(value)}"`)
    .join("")}`;
  return children.length ? `${start}>\n${children.join("\n")}\n</${name}>` : `${start}/>`;
}

export function asJUnit(where: string, { checks, drivers, milliseconds }: HilResults): string {
  const totals = (own: Check[]): Record<string, number> => ({
    tests: own.length,
    failures: count(own, "failed"),
    skipped: count(own, "declined"),
  });
  const facts = [
    ...Object.entries(drivers).map(([name, served]) =>
      element("property", { name: `driver.${name}`, value: served.join(",") }),
    ),
    ...Object.entries(milliseconds).map(([name, value]) =>
      element("property", { name: `milliseconds.${name}`, value }),
    ),
  ];
  const testCase = ({ suite, name, outcome, detail = "NOT_SUPPORTED" }: Check): string =>
    element(
      "testcase",
      { classname: suite, name },
      outcome === "passed" ? [] : [element(outcome === "failed" ? "failure" : "skipped", { message: detail })],
    );
  const suites = bySuite(checks).map(([name, own]) =>
    element("testsuite", { name, ...totals(own) }, [
      ...(name === "handshake" ? [element("properties", {}, facts)] : []),
      ...own.map(testCase),
    ]),
  );
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("testsuites", { name: `xs-pake hil: ${where}`, ...totals(checks) }, suites)}\n`;
}
