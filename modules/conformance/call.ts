// One call straight into a driver, as plain data, so that it can cross a serial line.
import type { Driver, RunningHash } from "../driver/contract.js";
import { constant, decodeText } from "../support/bytes.js";
import { freezeGenerators, type Job, type Script } from "../support/task.js";

const GUARD = 8;
const DIGITS = "0123456789abcdef";
const FILL = 0xa5;

export interface DriverCall {
  primitive: string;
  method: string;
  /** Of the output. */
  size: number;
  /** Bytes in hex. Null is an argument left out. */
  args: (string | number | null)[];
  /** How far each buffer is from an aligned address. */
  shift?: number;
  /** An argument that shares memory with the output, and how many bytes later than the output it starts. */
  alias?: [index: number, offset: number];
}

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** It makes no array, which on XS would take 16 bytes for each of these. */
export function toHex(bytes: Uint8Array): string {
  const text = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < text.length; i++) text[i] = DIGITS.charCodeAt((bytes[i >> 1] >> (i & 1 ? 0 : 4)) & 15);
  return decodeText(text);
}

/** Gives the whole output in hex, after any count that the driver returned; or "!" and an error's code or a broken rule. */
export function* execute(
  driver: Driver,
  { primitive, method, size, args, shift = 0, alias }: DriverCall,
): Script<string> {
  const margin = GUARD + shift + Math.abs(alias?.[1] ?? 0);
  const shared = alias ? (args[alias[0]] as string).length / 2 : 0;
  const arena = new Uint8Array(Math.max(size, shared) + 2 * margin).fill(FILL);
  const output = arena.subarray(margin, margin + size);
  const values = args.map((arg, index) => {
    if (typeof arg !== "string") return arg ?? undefined;
    const start = index === alias?.[0] ? margin + alias[1] : shift;
    const bytes = (index === alias?.[0] ? arena : new Uint8Array(shift + arg.length / 2 + GUARD)).subarray(
      start,
      start + arg.length / 2,
    );
    bytes.set(constant(arg));
    return bytes;
  });
  const surroundings = (): string => toHex(arena.subarray(0, margin)) + toHex(arena.subarray(margin + size));
  const before = surroundings();

  let outcome: string;
  try {
    const target = (driver.primitives as Record<string, unknown>)[primitive] as Methods;
    let result: unknown;
    if (method === "validate") target.validate(...values);
    else if (method === "start") {
      const hash = target.start() as RunningHash;
      for (const piece of values) hash.update(piece as Uint8Array);
      result = hash.finish(output);
    } else result = target[method](output, ...values);
    if (typeof result === "object") while (!(result as Job).step()) yield;
    outcome = (typeof result === "number" ? `${result}:` : "") + toHex(output);
  } catch (error) {
    outcome = `!${(error as { code?: string }).code ?? error}`;
    if (outcome === "!INVALID_SIGNATURE" && !alias && output.some((byte) => byte && byte !== FILL))
      outcome = "!left plaintext after a wrong tag";
  }
  if (surroundings() !== before) return "!wrote outside its output";
  const changed = values.some(
    (value, index) => value instanceof Uint8Array && index !== alias?.[0] && toHex(value) !== args[index],
  );
  return changed ? "!changed an input" : outcome;
}

/** A driver's methods, by primitive. */
export function offeredBy({ primitives }: Driver): Record<string, string[]> {
  return Object.fromEntries(Object.entries(primitives).map(([name, methods]) => [name, Object.keys(methods)]));
}

freezeGenerators(execute);
