import type { Job } from "../../support/task.js";
import type { Memory } from "../contract.js";
import { Fault, faultError } from "../faults.js";

export function demand(condition: boolean, fault: Fault): asserts condition {
  if (!condition) throw faultError(fault);
}

/** Copies a result out and wipes it. */
export function deliver(output: Uint8Array, result: Uint8Array): number {
  const fits = output.length >= result.length;
  if (fits) output.set(result);
  result.fill(0);
  demand(fits, Fault.OutputTooSmall);
  return result.length;
}

/** A job whose slices end at each yield. `wipe` runs however it ends. */
export function slicedJob(slices: Generator<void, void>, wipe?: () => void): Job {
  let running: Generator<void, void> | undefined = slices;
  const cancel = (): void => {
    running = undefined;
    wipe?.();
  };
  return {
    cancel,
    step() {
      demand(running !== undefined, Fault.Ended);
      let ended = true;
      try {
        return (ended = running.next().done === true);
      } finally {
        if (ended) cancel();
      }
    },
  };
}

/** Ordinary memory. The engine may leave copies of it, and of the BigInts that noble computes with. */
export const memory: Memory = {
  allocate(size) {
    demand(Number.isInteger(size) && size >= 1 && size <= 65536, Fault.BadLength);
    return new Uint8Array(size);
  },
  release: (secret) => secret.fill(0),
  equal(a, b) {
    if (a.length !== b.length) return false;
    let difference = 0;
    for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
    return difference === 0;
  },
};
