import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import type { PakeOperation } from "../pake/operation.js";
import type { CipherSuite } from "../pake/protocol.js";
import type { Script } from "../support/task.js";
import type { Stretching } from "../wire/pase.js";
import type { HandshakeScript, Send } from "./handshake.js";

/** A way to commission: what a passcode becomes, and the messages that prove it. */
export interface Suite {
  readonly name: string;
  /** @internal */
  readonly cipherSuite: CipherSuite;
  /** @internal The type of the commissioner's key. */
  readonly commissionerKeyType: number;
  /** @internal The type of the key that the device keeps. */
  readonly deviceKeyType: number;
  /** @internal */
  commissionerKey(crypto: Dispatcher, passcode: number, stretching: Stretching, secrets: Secrets): Script<Uint8Array>;
  /** @internal */
  deviceKey(crypto: Dispatcher, commissionerKey: Uint8Array, secrets: Secrets): Script<Uint8Array>;
  /** @internal The commissioner's messages from Pake1 on, up to the device's status report. */
  initiate(operation: PakeOperation, send: Send): HandshakeScript<void>;
  /** @internal The device's. It calls `countAttempt` after checking Pake1 and before any work on it. */
  respond(operation: PakeOperation, pake1: Uint8Array, send: Send, countAttempt: () => void): HandshakeScript<void>;
}
