import { PakeError } from "../support/error.js";
import type { CryptoHost, Memory, Primitives } from "./contract.js";
import { DriverChain, type DriverListener } from "./chain.js";

export type { DriverListener };

/** For each primitive used so far, the drivers that served it. */
export type DriverReport = Record<string, string[]>;

/** Picks a driver for each primitive. A driver's failure is thrown, unless the dispatcher is a device's. */
export class Dispatcher {
  readonly memory: Memory;
  /** Present if a driver that fails is set aside. */
  listener: DriverListener | undefined;
  readonly #host: CryptoHost;
  readonly #chosen: Partial<Primitives> = {};
  readonly #served: DriverReport = {};
  /** Those set aside before `watch`: at most one entry for each driver and primitive. */
  readonly #unheard: Parameters<DriverListener>[] = [];

  constructor(host: CryptoHost) {
    if (typeof host.random !== "function")
      throw new PakeError("INSUFFICIENT_ENTROPY", "the host has no source of randomness: give it a random() function");
    this.#host = host;
    // Memory is chosen first, so it is never set aside: only the driver that made a secret can release it.
    this.memory = this.use("memory");
    if (host.setsDriversAside) this.listener = (...failure) => this.#unheard.push(failure);
  }

  use<Name extends keyof Primitives>(name: Name): Primitives[Name] {
    return (this.#chosen[name] ??= this.#choose(name) as never) as Primitives[Name];
  }

  /** From now on a driver that fails is set aside. The one listener also hears of those that already are. */
  watch(listener: DriverListener): void {
    this.listener = listener;
    for (let failure; (failure = this.#unheard.shift());) listener(...failure);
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

  #choose(name: keyof Primitives): unknown {
    const drivers = this.#host.drivers.filter((driver) => driver.primitives[name]);
    if (!drivers.length) throw new PakeError("NOT_SUPPORTED", `none of the host's drivers offers ${name}`);
    // With nothing to fall back on, callers reach the driver directly.
    if (drivers.length === 1) {
      drivers[0].selfTest?.(name);
      this.#served[name] = [drivers[0].name];
      return drivers[0].primitives[name];
    }
    const chain = new DriverChain(name, drivers, this.memory && this);
    this.#served[name] = chain.served;
    return chain.methods;
  }
}
