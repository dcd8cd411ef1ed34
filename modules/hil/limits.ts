// What the agent takes of a request, so that none can fill the heap. The conformance cases lie within it.
import type { DriverCall } from "../conformance/call.js";
import type { Driver } from "../driver/contract.js";
import { constant } from "../support/bytes.js";
import { checkRange, invalid } from "../support/error.js";

/** Of JSON, in one request. */
const MAX_VALUES = 32;
/** XS keeps each name that JSON gives it in a table, and stops when that is full. */
const NAMES = Object.freeze(
  "id do packet size driver call primitive method args shift alias verifier salt iterations format".split(" "),
);
const MAX_OUTPUT_SIZE = 512;
const MAX_OFFSET = 16;
/** Of all arguments together. */
const MAX_INPUT_SIZE = 1600;

/** Whether parsing it makes few values, and no name but a request's. It need not be well-formed. */
export function isSmallJson(json: string): boolean {
  if (json.includes("\\")) return false;
  const open: string[] = [];
  let values = 0;
  let isName = false;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      const end = json.indexOf('"', at + 1);
      if (end < 0 || (isName && !NAMES.includes(json.slice(at + 1, end)))) return false;
      isName = false;
      at = end;
    } else if (character === "{" || character === "[" || character === ",") {
      if (++values > MAX_VALUES) return false;
      if (character !== ",") open.push(character);
      isName = open[open.length - 1] === "{";
    } else if (character === "}" || character === "]") open.pop();
  }
  return true;
}

export function bytesIn(what: string, hex: unknown, maxSize: number): Uint8Array {
  if (typeof hex !== "string" || hex.length > 2 * maxSize)
    throw invalid(`${what} must be at most ${maxSize} bytes in hex`);
  return constant(hex);
}

export function checkCall(drivers: readonly Driver[], driver: number, call: DriverCall): void {
  checkRange("the driver", driver, 0, drivers.length - 1);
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
    checkRange("the index of the argument that shares the output", alias[0], 0, args.length - 1);
    checkRange("a size or an offset", alias[1], -MAX_OFFSET, MAX_OFFSET);
    const shared = args[alias[0]];
    if (typeof shared !== "string" || shared.length > 2 * MAX_OUTPUT_SIZE)
      throw invalid(`an argument that shares the output must be at most ${MAX_OUTPUT_SIZE} bytes`);
  }
  // What every object inherits is no method, and `memory` takes sizes that nothing here has checked.
  const primitives = drivers[driver].primitives as Record<string, object>;
  const isOffered = Object.keys(primitives).includes(primitive) && Object.keys(primitives[primitive]).includes(method);
  if (!isOffered || primitive === "memory") throw invalid("the driver has no such method");
}
