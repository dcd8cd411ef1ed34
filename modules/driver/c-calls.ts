// The face of native/binding/xsp_binding.c. A C function returns a negative number for a fault.
import type { Job } from "../support/task.js";
import type { Driver, Hash, Memory, RunningHash } from "./contract.js";
import { faultError } from "./faults.js";

declare const native: <T>(name: string) => T;

type Handle = object;
/** A C function that returns a length. */
type Kernel = (...args: unknown[]) => number;
/** A C function that returns a host object. */
type Starter = (...args: unknown[]) => Handle | number;

const allocate = native<Starter>("xsp_xs_allocate");
const release = native<Kernel>("xsp_xs_release");
const step = native<Kernel>("xsp_xs_job_step");
const cancel = native<Kernel>("xsp_xs_job_cancel");

function checked<T>(result: T | number): T {
  if (typeof result === "number" && result < 0) throw faultError(result);
  return result as T;
}

export const memory: Memory = Object.freeze<Memory>({
  allocate: (size) => new Uint8Array(checked(allocate(size)) as ArrayBuffer),
  release: (secret) => release(secret.buffer),
  equal: native("xsp_xs_equal"),
});

class NativeJob implements Job {
  readonly #handle: Handle;
  readonly #output: Uint8Array;

  constructor(started: Handle | number, output: Uint8Array) {
    this.#handle = checked(started);
    this.#output = output;
  }

  step(): boolean {
    const status = step(this.#handle, this.#output);
    if (status < 0) throw faultError(status);
    return status > 0;
  }

  cancel(): void {
    cancel(this.#handle);
  }
}

class NativeHash implements RunningHash {
  readonly #handle: Handle;
  readonly #update: Kernel;

  constructor(started: Handle | number, update: Kernel) {
    this.#handle = checked(started);
    this.#update = update;
  }

  update(data: Uint8Array): void {
    checked(this.#update(this.#handle, data));
  }

  finish(output: Uint8Array): number {
    return checked(step(this.#handle, output));
  }

  cancel(): void {
    cancel(this.#handle);
  }
}

// Each of these copies its parameter to a constant: the linker keeps a closure in flash only if it cannot change.

/** A method that is a C function. */
export function call(
  kernel: unknown,
): (a: unknown, b?: unknown, c?: unknown, d?: unknown, e?: unknown, f?: unknown) => number {
  const run = kernel as Kernel;
  return (a, b, c, d, e, f) => checked(run(a, b, c, d, e, f));
}

/** A method that starts a job in C. */
export function job(
  starter: unknown,
): (output: Uint8Array, a: unknown, b?: unknown, c?: unknown, d?: unknown, e?: unknown, f?: unknown) => Job {
  const start = starter as Starter;
  return (output, a, b, c, d, e, f) => new NativeJob(start(output, a, b, c, d, e, f), output);
}

export function runningHash(starter: unknown, updater: unknown): Hash["start"] {
  const start = starter as Starter;
  const update = updater as Kernel;
  return () => new NativeHash(start(), update);
}

export function nativeDriverOf(
  primitives: Driver["primitives"],
  name = "native",
  selfTest?: Driver["selfTest"],
): Driver {
  for (const primitive of Object.values(primitives)) Object.freeze(primitive);
  return Object.freeze({ name, selfTest, primitives: Object.freeze(primitives) });
}
