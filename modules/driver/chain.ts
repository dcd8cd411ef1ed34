// The drivers that offer one primitive, in order, and what happens when one of them declines a call or fails.
import { copyBytes } from "../support/bytes.js";
import { hasCode } from "../support/error.js";
import type { Job } from "../support/task.js";
import type { Driver, Memory, Primitives, RunningHash } from "./contract.js";
import { Fault, faultError } from "./faults.js";
import { Secrets } from "./secrets.js";

export type DriverListener = (driver: string, primitive: string, reason: string) => void;

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** While it has no listener, no driver is set aside. */
interface Supervisor {
  readonly memory: Memory;
  readonly listener: DriverListener | undefined;
}

export class DriverChain {
  readonly served: string[] = [];
  readonly methods: Methods = {};
  /** One that is set aside leaves a hole. */
  readonly #drivers: (Driver | undefined)[];

  constructor(
    private readonly name: keyof Primitives,
    drivers: Driver[],
    private readonly supervisor: Supervisor | undefined,
  ) {
    this.#drivers = drivers;
    for (let i = 0, left = drivers.length; i < drivers.length; i++) {
      try {
        drivers[i].selfTest?.(name);
      } catch (error) {
        if (!supervisor?.listener || !--left) throw error;
        this.#setAside(i, error);
      }
    }
    for (const driver of this.#drivers)
      for (const method in driver?.primitives[name])
        this.methods[method] ??= (...args) => this.#call(this.#find(method, 0), method, args);
  }

  /** The first driver from there on that has the method, or -1. */
  #find(method: string, from: number): number {
    for (let i = from; i < this.#drivers.length; i++)
      if ((this.#drivers[i]?.primitives[this.name] as Methods | undefined)?.[method]) return i;
    return -1;
  }

  #setAside(index: number, error: unknown): void {
    const driver = this.#drivers[index];
    this.#drivers[index] = undefined;
    // Callers do without this method if there is none.
    if (this.#find("tabulate", 0) < 0) delete this.methods.tabulate;
    if (driver) this.supervisor?.listener?.(driver.name, this.name, String((error as Error)?.message ?? error));
  }

  /**
   * A call that fails is made again on the next driver, and the first is blamed only if that one succeeds. So no
   * input that deserves a refusal can set a driver aside, whatever code the driver has for it.
   */
  #call(index: number, method: string, args: unknown[]): unknown {
    const driver = this.#drivers[index];
    if (!driver) throw faultError(Fault.NotSupported);
    const next = this.#find(method, index + 1);
    const memory = next >= 0 && this.supervisor?.listener ? this.supervisor.memory : undefined;
    const output = args[0] as Uint8Array;
    // A driver may write to its output before it fails, and that can be where an input lies.
    const saved = memory && isInPlace(args) ? memory.allocate(output.length) : undefined;
    let result: unknown;
    try {
      if (saved) copyBytes(saved, 0, output, 0, saved.length);
      result = (driver.primitives[this.name] as Methods)[method](...args);
    } catch (error) {
      if (next >= 0 && hasCode(error, "NOT_SUPPORTED")) return this.#call(next, method, args);
      if (!memory || isFinal(driver, error)) throw error;
      if (saved) copyBytes(output, 0, saved, 0, saved.length);
      result = this.#call(next, method, args);
      if (typeof result === "object" && method !== "start") return this.#blameAfter(result as Job, index, error);
      this.#blame(index, error);
      return result;
    } finally {
      if (saved) memory?.release(saved);
    }
    if (!this.served.includes(driver.name)) this.served.push(driver.name);
    if (!memory || typeof result !== "object") return result;
    if (method === "start") return this.#watchHash(index, result as RunningHash);
    return this.#watchJob(index, method, args, result as Job, new Secrets(memory));
  }

  #blame(index: number, error: unknown): void {
    // A full heap is not the driver's fault, and passes.
    if (!hasCode(error, "INSUFFICIENT_MEMORY")) this.#setAside(index, error);
  }

  /** The next driver's job may yet refuse the input, in any step. */
  #blameAfter(job: Job, index: number, error: unknown): Job {
    const step = (): boolean => {
      const isDone = job.step();
      if (isDone) this.#blame(index, error);
      return isDone;
    };
    return { step, cancel: () => job.cancel() };
  }

  /** A job that fails in a step starts again on the next driver. Its caller need not keep the inputs, so this does. */
  #watchJob(index: number, method: string, args: unknown[], job: Job, secrets: Secrets): Job {
    const driver = this.#drivers[index] as Driver;
    let mayRepeat = true;
    const cancel = (): void => {
      mayRepeat = false;
      job.cancel();
      secrets.release();
    };
    try {
      for (let i = 1; i < args.length; i++) {
        const input = args[i];
        if (input instanceof Uint8Array && input.length) args[i] = secrets.copy(input);
      }
    } catch (error) {
      cancel();
      throw error;
    }
    const step = (): boolean => {
      try {
        if (!job.step()) return false;
      } catch (error) {
        try {
          if (!mayRepeat || isFinal(driver, error)) throw error;
          job.cancel();
          job = this.#blameAfter(this.#call(this.#find(method, index + 1), method, args) as Job, index, error);
        } finally {
          mayRepeat = false;
          secrets.release();
        }
        return false;
      }
      cancel();
      return true;
    };
    return { step, cancel };
  }

  /** What a running hash has taken is gone, so its failure is thrown. The next hash starts on the next driver. */
  #watchHash(index: number, hash: RunningHash): RunningHash {
    const watched = (method: "update" | "finish") => (bytes: Uint8Array) => {
      try {
        return hash[method](bytes) as number;
      } catch (error) {
        if (!hasCode(error, "BAD_STATE") && !hasCode(error, "BUFFER_TOO_SMALL")) this.#blame(index, error);
        throw error;
      }
    };
    return { update: watched("update"), finish: watched("finish"), cancel: () => hash.cancel() };
  }
}

/** Software's refusal of a tag or a point stands, so that no later driver can let a forgery in. An accelerator's is checked. */
function isFinal(driver: Driver, error: unknown): boolean {
  return !driver.selfTest && (hasCode(error, "INVALID_SIGNATURE") || hasCode(error, "INVALID_ARGUMENT"));
}

function isInPlace(args: unknown[]): boolean {
  const output = args[0] as Uint8Array;
  for (let i = 1; i < args.length; i++)
    if ((args[i] as Uint8Array | undefined)?.buffer === output.buffer) return output.length > 0;
  return false;
}
