// What the agent takes of a request, so that none can fill the heap. The conformance cases lie within it.
import type { DriverCall } from "../conformance/call.js";
import type { Driver } from "../driver/contract.js";
import { constant } from "../support/bytes.js";
import { checkRange, invalid } from "../support/error.js";

/** Of JSON, in one request. */
export const MAX_VALUES = 32;
const MAX_OUTPUT_SIZE = 512;
const MAX_OFFSET = 16;
/** Of all arguments together. */
const MAX_INPUT_SIZE = 1600;

export function bytesIn(what: string, hex: unknown, maxSize: number): Uint8Array {
  if (typeof hex !== "string" || hex.length > 2 * maxSize)
    throw invalid(`${what} must be at most ${maxSize} bytes in hex`);
  return constant(hex);
}

export function checkCall(driver: Driver | undefined, call: DriverCall): void {
  const { primitive, method, size, args, shift = 0, alias } = call;
  checkRange("a size or an offset", size, 0, MAX_OUTPUT_SIZE);
  checkRange("a size or an offset", shift, 0, MAX_OFFSET);
  if (!Array.isArray(args)) throw invalid("a call's arguments must be a list");
  let digits = 0;
  for (const arg of args) {
    if (typeof arg === "string") digits += arg.length;
    else if (typeof arg !== "number" && arg !== null) throw invalid("an argument must be hex, a number or null");
  }
  checkRange("the size of a call's arguments", digits / 2, 0, MAX_INPUT_SIZE);
  if (alias) {
    checkRange("a size or an offset", alias[1], -MAX_OFFSET, MAX_OFFSET);
    const shared = args[alias[0]];
    if (typeof shared !== "string" || shared.length > 2 * MAX_OUTPUT_SIZE)
      throw invalid(`an argument that shares the output must be at most ${MAX_OUTPUT_SIZE} bytes`);
  }
  // What every object inherits is no method, and `memory` takes sizes that nothing here has checked.
  const primitives = (driver?.primitives ?? {}) as Record<string, object>;
  const isOffered = Object.keys(primitives).includes(primitive) && Object.keys(primitives[primitive]).includes(method);
  if (!isOffered || primitive === "memory") throw invalid("the driver has no such method");
}
