import type { Dispatcher } from "../driver/dispatch.js";
import type { Secrets } from "../driver/secrets.js";
import type { PakeOperation } from "../pake/operation.js";
import type { CipherSuite } from "../pake/protocol.js";
import { freezeGenerators, type Script } from "../support/task.js";
import type { Stretching } from "../wire/pase.js";
import type { HandshakeScript, Send } from "./handshake.js";

/** One side of a handshake, once the two opening messages have passed. */
export interface Proving {
  readonly crypto: Dispatcher;
  readonly operation: PakeOperation;
  /** The hash of those messages. */
  readonly context: Uint8Array;
  readonly send: Send;
}

/** A way to commission: what a code becomes, and the messages that prove it. */
export interface Suite {
  readonly name: string;
  /** @internal */
  readonly cipherSuite: CipherSuite;
  /** @internal The type of the commissioner's key. */
  readonly commissionerKeyType: number;
  /** @internal The type of the key that the device keeps. */
  readonly deviceKeyType: number;
  /** @internal Whether the device can step its operation before it has the context. If so, `respond` gets it stepped. */
  readonly preparesEarly: boolean;
  /** @internal Whether the peer's first round has nothing of the password in it, and so can be checked for free. */
  readonly sharesArePublic?: boolean;
  /** @internal */
  commissionerKey(
    crypto: Dispatcher,
    password: Uint8Array,
    stretching: Stretching,
    secrets: Secrets,
  ): Script<Uint8Array>;
  /** @internal Whether the password is the code's text as it is, and not a passcode. */
  takesPin?(stretching: Stretching): boolean;
  /** @internal Left out, the device keeps the commissioner's key. */
  deviceKey?(crypto: Dispatcher, commissionerKey: Uint8Array, secrets: Secrets): Script<Uint8Array>;
  /** @internal Gives an operation its role. */
  configure(operation: PakeOperation, isDevice: boolean): void;
  /** @internal The commissioner's messages from Pake1 on, up to the device's status report. Returns the confirmed key, which the operation holds. */
  initiate(proving: Proving): HandshakeScript<Uint8Array>;
  /** @internal The device's. Until it has run `counting`, its operation refuses all work that a guess could steer. */
  respond(proving: Proving, pake1: Uint8Array, counting: Script<void>): HandshakeScript<Uint8Array>;
}

export function passwordOf(passcode: number, secrets: Secrets): Uint8Array {
  const password = secrets.allocate(4);
  for (let i = 0; i < 4; i++) password[i] = passcode >> (8 * i);
  return password;
}

/** The key that a device keeps for a passcode. */
export function* register(
  crypto: Dispatcher,
  suite: Suite,
  passcode: number,
  stretching: Stretching,
  secrets: Secrets,
): Script<Uint8Array> {
  const key = yield* suite.commissionerKey(crypto, passwordOf(passcode, secrets), stretching, secrets);
  return suite.deviceKey ? yield* suite.deviceKey(crypto, key, secrets) : key;
}

freezeGenerators(register);
