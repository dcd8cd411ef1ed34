// Pake1 to Pake3 as Matter has them: a share, a share with its confirmation, a confirmation.
import { PakeStep } from "../../pake/protocol.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { Opcode } from "../../wire/status.js";
import { decodeTlv, encodeTlv, firstBytesIn } from "../../wire/tlv.js";
import type { HandshakeScript } from "../handshake.js";
import type { Proving } from "../suite.js";

export function* initiateInThree({ operation, send }: Proving): HandshakeScript<Uint8Array> {
  yield operation;
  send(Opcode.Pake1, encodeTlv([operation.output(PakeStep.KEY_SHARE)]));
  const pake2 = decodeTlv(yield Opcode.Pake2);
  operation.beginInput(PakeStep.KEY_SHARE, pake2.bytes(1));
  yield operation;
  operation.input(PakeStep.CONFIRM, pake2.bytes(2));
  send(Opcode.Pake3, encodeTlv([operation.output(PakeStep.CONFIRM)]));
  return operation.sharedSecret();
}

/** The operation must be waiting for the peer's share. */
export function* respondInThree(
  { operation, send }: Proving,
  pake1: Uint8Array,
  counting: Script<void>,
): HandshakeScript<Uint8Array> {
  operation.beginInput(PakeStep.KEY_SHARE, firstBytesIn(pake1));
  yield* counting;
  while (!operation.step()) yield;
  send(Opcode.Pake2, encodeTlv([operation.output(PakeStep.KEY_SHARE), operation.output(PakeStep.CONFIRM)]));
  operation.input(PakeStep.CONFIRM, firstBytesIn(yield Opcode.Pake3));
  return operation.sharedSecret();
}

freezeGenerators(initiateInThree, respondInThree);
