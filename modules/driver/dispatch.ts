import { hasCode, PakeError } from "../support/error.js";
import type { CryptoHost, Driver, Memory, Primitives } from "./contract.js";

/** For each primitive used so far, the drivers that served it. */
export type DriverReport = Record<string, string[]>;

export type DriverListener = (driver: string, primitive: string, reason: string) => void;

type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/** Picks a driver for each primitive. */
export class Dispatcher {
  readonly memory: Memory;
  private listener: DriverListener | undefined;
  readonly #host: CryptoHost;
  readonly #chosen: Partial<Primitives> = {};
  readonly #served: DriverReport = {};

  constructor(host: CryptoHost) {
    if (typeof host.random !== "function")
      throw new PakeError("INSUFFICIENT_ENTROPY", "the host has no source of randomness: give it a random() function");
    this.#host = host;
    this.memory = this.use("memory");
  }

  use<Name extends keyof Primitives>(name: Name): Primitives[Name] {
    return (this.#chosen[name] ??= this.#choose(name) as never) as Primitives[Name];
  }

  /** Names the one listener to drivers that are set aside. */
  watch(listener: DriverListener): void {
    this.listener = listener;
  }

  random(bytes: Uint8Array): Uint8Array {
    this.#host.random(bytes);
    return bytes;
  }

  report(): DriverReport {
    const report: DriverReport = {};
    for (const name in this.#served) report[name] = this.#served[name].slice();
    return report;
  }

  #choose(name: keyof Primitives): Methods {
    const drivers = this.#host.drivers.filter((driver) => driver.primitives[name]);
    if (!drivers.length) throw new PakeError("NOT_SUPPORTED", `none of the host's drivers offers ${name}`);
    for (const driver of drivers) driver.selfTest?.(name);
    const served: string[] = (this.#served[name] = []);
    // With nothing to fall back on, callers reach the driver directly.
    if (drivers.length === 1) {
      served.push(drivers[0].name);
      return drivers[0].primitives[name] as Methods;
    }
    const methods: Methods = {};
    for (const driver of drivers)
      for (const method in driver.primitives[name])
        methods[method] ??= (...args) => callFirst(drivers, name, method, args, served);
    return methods;
  }
}

function callFirst(
  drivers: Driver[],
  name: keyof Primitives,
  method: string,
  args: unknown[],
  served: string[],
): unknown {
  let refusal: unknown;
  for (let i = 0; i < drivers.length; i++) {
    const primitive = drivers[i].primitives[name] as Methods;
    if (!primitive[method]) continue;
    try {
      const result = primitive[method](...args);
      if (!served.includes(drivers[i].name)) served.push(drivers[i].name);
      return result;
    } catch (error) {
      // A failure must surface: the next driver's answer would hide a broken one.
      if (!hasCode(error, "NOT_SUPPORTED")) throw error;
      refusal = error;
    }
  }
  throw refusal;
}
