// The device's side of a handshake, from the first message to the open session.
import { contextOf, type HandshakeScript, randomSessionId, type Send } from "../../session/handshake.js";
import type { Suite } from "../../session/suite.js";
import { freezeGenerators } from "../../support/task.js";
import { SecureFraming } from "../../wire/framing.js";
import { decodeRequest, encodeResponse, type ParameterRequest, RANDOM_SIZE } from "../../wire/pase.js";
import { Detail, encodeStatus, General, Opcode } from "../../wire/status.js";
import { loadSetup } from "../credential.js";
import type { Attempt } from "../gate/attempt.js";
import type { Preparer } from "../gate/preparer.js";
import type { DeviceParts } from "../service.js";
import type { PasePeer } from "./peer.js";

/** `decoded` is missing if the request is malformed. */
export function* respond(
  { keys, gate }: DeviceParts,
  preparer: Preparer<Suite>,
  attempt: Attempt,
  requestBytes: Uint8Array,
  decoded: ParameterRequest | undefined,
  send: Send,
): HandshakeScript<void> {
  const suite = preparer.protocol;
  const peer = attempt.peer as PasePeer;
  const { crypto } = keys;
  const key = attempt.slot.info.id;
  const request = decoded ?? decodeRequest(requestBytes);
  peer.channel.timing = request.timing;
  const sessionId = randomSessionId(crypto);
  const random = crypto.random(new Uint8Array(RANDOM_SIZE));
  // An owner's key is not stretched.
  const stretching = peer.ownerId ? undefined : (attempt.invitation ?? loadSetup(keys, key));
  const responseBytes = encodeResponse(request, random, sessionId, stretching);
  // First, as sending can run code of the app's, which may destroy that key.
  preparer.prepare(key);
  send(Opcode.ParameterResponse, responseBytes);

  const pake1 = yield Opcode.Pake1;
  peer.isCheap = false;
  const operation = preparer.take(attempt);
  let framing: SecureFraming | undefined;
  try {
    while (suite.preparesEarly && !operation.step()) yield;
    const context = contextOf(crypto, requestBytes, responseBytes);
    const shared = yield* suite.respond({ crypto, operation, send, context }, pake1, attempt.counting());
    framing = new SecureFraming(crypto, shared, false, sessionId, request.sessionId);
    operation.abort();
    yield* gate.opening(attempt, () => {
      peer.establish(framing as SecureFraming);
      framing = undefined;
      send(Opcode.StatusReport, encodeStatus(General.Success, Detail.Established));
    });
  } finally {
    operation.abort();
    framing?.close();
  }
}

freezeGenerators(respond);
