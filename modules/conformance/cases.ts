// The calls that every driver must answer as noble does.
import type { Driver } from "../driver/contract.js";
import { nobleDriver } from "../noble.js";
import { Task } from "../support/task.js";
import { type DriverCall, execute } from "./call.js";
import { type Family, FAMILIES, type Kit } from "./families.js";

export interface ConformanceCase {
  name: string;
  call: DriverCall;
  expected: string;
}

export function runCall(driver: Driver, call: DriverCall): string {
  return new Task(execute(driver, call)).finish();
}

/** The same on every run. */
export function casesFor(primitive: string): ConformanceCase[] {
  const cases: ConformanceCase[] = [];
  let state = 0x2545f491;
  const kit: Kit = {
    bytes(size) {
      let text = "";
      while (size--)
        text += (256 + ((state = (Math.imul(state, 1664525) + 1013904223) | 0) >>> 24)).toString(16).slice(1);
      return text;
    },
    value(name, size, ...args) {
      const [method, owner = primitive] = name.split(".").reverse();
      return runCall(nobleDriver, { primitive: owner, method, size, args }).replace(/^\d+:/, "");
    },
    valid(name, method, size, args, layout) {
      const call = { primitive, method, size, args };
      const expected = runCall(nobleDriver, call);
      if (expected[0] === "!") throw new Error(`the case "${name}" of ${primitive} is not valid: ${expected}`);
      cases.push({ name: `${method}: ${name}`, call: { ...call, ...layout }, expected });
    },
    refused(name, code, method, size, args, layout) {
      cases.push({
        name: `${method}: ${name}`,
        call: { primitive, method, size, args, ...layout },
        expected: `!${code}`,
      });
    },
  };
  (FAMILIES as Record<string, Family | undefined>)[primitive]?.(kit);
  return cases;
}

export interface ConformanceResult {
  primitive: string;
  name: string;
  /** A driver may pass on a call with NOT_SUPPORTED, and leave it to the next. */
  outcome: "passed" | "declined" | "failed";
  detail?: string;
}

export function judge({ name, call, expected }: ConformanceCase, actual: string): ConformanceResult {
  const { primitive } = call;
  if (actual === expected) return { primitive, name, outcome: "passed" };
  if (actual === "!NOT_SUPPORTED") return { primitive, name, outcome: "declined" };
  return {
    primitive,
    name,
    outcome: "failed",
    detail: `expected ${expected.slice(0, 160)}, got ${actual.slice(0, 160)}`,
  };
}

/** The cases for the methods that a driver has, by primitive. */
export function casesOffered(offered: Record<string, string[]>): ConformanceCase[] {
  return Object.keys(offered).flatMap((primitive) =>
    casesFor(primitive).filter(({ call }) => offered[primitive].includes(call.method)),
  );
}
