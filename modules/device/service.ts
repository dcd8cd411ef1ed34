// A service: endpoints that share state.
import type { KeyStore } from "../keys/store.js";
import type { Clock } from "../support/timer.js";
import type { Identity, Link } from "../wire/link.js";
import type { Caller, Endpoints } from "./endpoint.js";
import type { Events } from "./events.js";
import type { Gate } from "./gate/gate.js";

/** Endpoints that share state. A service is started for each session, and closed with it. `close` may be async. */
export interface Service {
  (keys: KeyStore, caller?: Caller): { endpoints: Endpoints; close?(): void };
  /** @internal Called once, as the device starts. */
  attach?(device: DeviceParts): void;
  /**
   * @internal Whether nothing shows that it has started, so that it need take no heap until a request looks for it.
   * Without a `close` it must keep no state, as it is then started again for each request.
   */
  isLazy?: boolean;
}

/** What our own services may use of a device. An app's service gets only the keys. */
export interface DeviceParts {
  readonly keys: KeyStore;
  readonly clock: Clock;
  readonly events: Events;
  readonly gate: Gate;
  readonly identity: Identity;
  readonly link: Link;
  /** Where the Wi-Fi service keeps the state that it shares with Espressif's protocol. */
  readonly wifi: { readonly clock: Clock };
  /** True while the app hears of a reset whose answer has only just been handed to the link. */
  isAnsweringReset?: boolean;
}

/** How the device really calls a service. */
export type StartService = (keys: KeyStore, caller: Caller, device: DeviceParts) => ReturnType<Service>;

/** Makes a service of our own. If an app wraps it, `attach` is not called, and `start` may get only the keys. */
export function builtIn(start: StartService, attach?: (device: DeviceParts) => void): Service {
  return Object.assign(start as Service, { isLazy: true, attach });
}
