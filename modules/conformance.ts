import { offeredBy } from "./conformance/call.js";
import { casesOffered, type ConformanceResult, judge, runCall } from "./conformance/cases.js";
import type { Driver } from "./driver/contract.js";

export type { ConformanceResult };

/** Holds each method of a driver to the contract, and to noble's results. It blocks. On a board, use `xs-pake hil`. */
export function checkDriver(driver: Driver): ConformanceResult[] {
  return casesOffered(offeredBy(driver)).map((each) => judge(each, runCall(driver, each.call)));
}
