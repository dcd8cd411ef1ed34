// J-PAKE's two rounds, then a confirmation each way that also binds the opening messages.
import { Secrets } from "../../driver/secrets.js";
import { readRound, writeRound } from "../../pake/jpake-thread.js";
import { jpake } from "../../pake/jpake.js";
import { confirm } from "../../pake/protocol.js";
import { encodeText } from "../../support/bytes.js";
import { freezeGenerators } from "../../support/task.js";
import { Opcode } from "../../wire/status.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import type { HandshakeScript } from "../handshake.js";
import type { Proving, Suite } from "../suite.js";
import { BALANCED } from "./balanced.js";

const CLIENT = encodeText("client");
const SERVER = encodeText("server");
const KEYS_INFO = encodeText("xs-pake J-PAKE keys");

function* confirmKey({ crypto, operation, context, send }: Proving, isDevice: boolean): HandshakeScript<Uint8Array> {
  const secrets = new Secrets(crypto.memory);
  try {
    const derived = secrets.allocate(96);
    const K = operation.sharedSecret();
    crypto.use("hkdf-sha256").derive(derived, K, context, KEYS_INFO);
    const [deviceTag, commissionerTag, shared] = [0, 32, 64].map((at) => derived.subarray(at, at + 32));
    if (isDevice) send(Opcode.Pake4, encodeTlv([deviceTag]));
    confirm(
      crypto,
      isDevice ? commissionerTag : deviceTag,
      decodeTlv(yield isDevice ? Opcode.Pake5 : Opcode.Pake4).bytes(1),
    );
    if (!isDevice) send(Opcode.Pake5, encodeTlv([commissionerTag]));
    // In K's place, so that the operation wipes it.
    K.set(shared);
    return K.subarray(0, shared.length);
  } finally {
    secrets.release();
  }
}

export const jpakeSuite: Suite = Object.freeze<Suite>({
  ...BALANCED,
  name: "jpake-p256",
  cipherSuite: jpake({ confirmed: false }),
  preparesEarly: true,
  sharesArePublic: true,

  configure(operation, isDevice) {
    operation.setUser(isDevice ? SERVER : CLIENT);
    operation.setPeer(isDevice ? CLIENT : SERVER);
  },

  *initiate(proving) {
    const { operation, send } = proving;
    send(Opcode.Pake1, encodeTlv([yield* writeRound(operation, "one")]));
    const pake2 = decodeTlv(yield Opcode.Pake2);
    yield* readRound(operation, "one", pake2.bytes(1));
    yield* readRound(operation, "server two", pake2.bytes(2));
    const two = yield* writeRound(operation, "client two");
    // The device may answer at once, so the key must be ready before this leaves.
    yield operation;
    send(Opcode.Pake3, encodeTlv([two]));
    return yield* confirmKey(proving, false);
  },

  *respond(proving, pake1, counting) {
    const { operation, send } = proving;
    // Round one has nothing of the password in it.
    yield* readRound(operation, "one", decodeTlv(pake1).bytes(1));
    yield* counting;
    send(Opcode.Pake2, encodeTlv([yield* writeRound(operation, "one"), yield* writeRound(operation, "server two")]));
    yield* readRound(operation, "client two", decodeTlv(yield Opcode.Pake3).bytes(1));
    return yield* confirmKey(proving, true);
  },
});

freezeGenerators(confirmKey, jpakeSuite.initiate, jpakeSuite.respond);
