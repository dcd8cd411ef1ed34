// The two calls to prov-session, in which SRP-6a agrees on the cipher's key.
import type { Attempt } from "../device/gate/attempt.js";
import type { DeviceParts } from "../device/service.js";
import type { Dispatcher } from "../driver/dispatch.js";
import { SRP_PRIME, SRP_SIZE } from "../driver/srp-group.js";
import { KeyType } from "../keys/attributes.js";
import type { PakeOperation } from "../pake/operation.js";
import { PakeStep } from "../pake/protocol.js";
import { wrongCode } from "../session/handshake.js";
import { checkBytes, hasCode, invalid, PakeError } from "../support/error.js";
import { Timer } from "../support/timer.js";
import { Cipher } from "./cipher.js";
import { encode, Fields, malformed } from "./protobuf.js";

const SCHEME = 2;
const MAX_USER_SIZE = 64;

/** The type of a request. Its answer's is one more, and each body is in the field 20 above its type. */
export const enum Command {
  Share = 0,
  Proof = 2,
}

/** The body of a request that must be of this type. */
export function readCommand(request: Uint8Array, type: Command): Fields {
  const envelope = new Fields(request);
  if (envelope.number(2) !== SCHEME) throw new PakeError("NOT_SUPPORTED", "the device speaks only security 2");
  const payload = envelope.message(12);
  if (payload.number(1) !== type) throw malformed("came out of order");
  return payload.message(20 + type);
}

/** Whether a request to prov-session is the first of a handshake. */
export function isShare(request: Uint8Array): boolean {
  return new Fields(request).message(12).number(1) === Command.Share;
}

export interface Share {
  readonly user: Uint8Array;
  readonly A: Uint8Array;
}

/** Checks all of a first message, so that a malformed one costs neither an attempt nor a prepared B. */
export function readShare({ memory }: Dispatcher, request: Uint8Array): Share {
  const body = readCommand(request, Command.Share);
  const user = body.bytes(1);
  const A = body.bytes(2);
  checkBytes("the user name", user, 1, MAX_USER_SIZE);
  checkBytes("A", A, 1, SRP_SIZE);
  // No other multiple of N is so short.
  if (memory.equal(A, new Uint8Array(A.length)) || memory.equal(A, SRP_PRIME))
    throw invalid("A must not be zero modulo N");
  return { user, A };
}

function answerTo(type: Command, first: Uint8Array, second: Uint8Array): Uint8Array {
  return encode(2, SCHEME, 12, encode(1, type + 1, 21 + type, encode(2, first, 3, second)));
}

export class SrpHandshake {
  readonly #timer: Timer;

  constructor(
    private readonly device: DeviceParts,
    readonly attempt: Attempt,
    private readonly operation: PakeOperation,
  ) {
    this.#timer = new Timer(device.clock, () => {
      try {
        if (!operation.step()) this.#timer.start(0);
      } catch (error) {
        device.gate.end(attempt.peer, error);
      }
    });
  }

  /** Takes the user and A, and gives B and the salt. S is worked out in slices, while the client works out its own. */
  share({ user, A }: Share): Uint8Array {
    const operation = this.operation;
    operation.setPeer(user);
    operation.beginInput(PakeStep.KEY_SHARE, A);
    const B = operation.output(PakeStep.KEY_SHARE);
    const salt = operation.output(PakeStep.SALT);
    this.#timer.start(0);
    return answerTo(Command.Share, B, salt);
  }

  /** Takes M1, and gives M2 and the nonce. It blocks for what is left of S. */
  prove(body: Fields): { answer: Uint8Array; cipher: Cipher } {
    const operation = this.operation;
    const { keys } = this.device;
    this.#timer.stop();
    this.attempt.check();
    try {
      operation.input(PakeStep.CONFIRM, body.bytes(1));
    } catch (error) {
      throw hasCode(error, "INVALID_SIGNATURE") ? wrongCode() : error;
    }
    const M2 = operation.output(PakeStep.CONFIRM);
    const key = operation.getSharedKey({ type: KeyType.DERIVE });
    try {
      const cipher = new Cipher(keys.crypto, keys.slot(key).material);
      return { answer: answerTo(Command.Proof, M2, cipher.nonce), cipher };
    } finally {
      keys.destroyKey(key);
    }
  }

  close(): void {
    this.#timer.stop();
    this.operation.abort();
  }
}
