// What a session can call, and who calls it.
import type { Owner } from "../session/owner.js";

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
