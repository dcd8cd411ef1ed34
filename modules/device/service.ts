// What a device offers in a session.
import type { KeyStore } from "../keys/store.js";
import type { Gate } from "./gate/gate.js";

export interface Owner {
  /** From 1 up. It is not used again until a factory reset. */
  readonly id: number;
  /** As its commissioner gave it: any text of 1 to 32 bytes. */
  readonly name: string;
}

export interface Caller {
  readonly peer: string;
  /** There when the session is an owner's, or has made its commissioner one. */
  readonly owner?: Owner;
}

export type Reply = Uint8Array | void;
/** Takes and returns at most 1,024 bytes. To refuse with a reason that the commissioner sees, throw a PakeError. */
export type Endpoint = (request: Uint8Array, caller?: Caller) => Reply | Promise<Reply>;
export type Endpoints = Readonly<Record<string, Endpoint>>;
/** The device always gives these their caller. */
export type AppEndpoints = Readonly<Record<string, (request: Uint8Array, caller: Caller) => Reply | Promise<Reply>>>;

/** Endpoints that share state. A service is started for each session, and closed with it. `close` may be async. */
export interface Service {
  (keys: KeyStore, caller?: Caller): { endpoints: Endpoints; close?(): void };
  /** @internal Called once, as the device starts. */
  attach?(gate: Gate): void;
  /** @internal Whether nothing shows that it has started, so that this can wait until a request looks for an endpoint. */
  isLazy?: boolean;
}
