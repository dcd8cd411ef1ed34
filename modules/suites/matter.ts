// Matter's PASE, from Pake1 to Pake3.
import { KeyType } from "../keys/attributes.js";
import { PakeStep } from "../pake/protocol.js";
import { P256, spake2pMatter } from "../pake/spake2p-matter.js";
import { keyPairFrom, verifierFrom } from "../pake/spake2p.js";
import { viewOf } from "../support/bytes.js";
import { Opcode } from "../wire/status.js";
import { decodeTlv, encodeTlv } from "../wire/tlv.js";
import type { Suite } from "./suite.js";

export const matterSuite: Suite = Object.freeze<Suite>({
  name: "matter",
  cipherSuite: spake2pMatter,
  commissionerKeyType: KeyType.SPAKE2P_KEY_PAIR_SECP_R1,
  deviceKeyType: KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1,

  *commissionerKey(crypto, passcode, { salt, iterations }, secrets) {
    const password = secrets.allocate(4);
    viewOf(password).setUint32(0, passcode, true);
    const stretched = secrets.allocate(2 * (P256.scalarSize + 8));
    yield crypto.use("pbkdf2-sha256").derive(stretched, password, salt, iterations);
    return keyPairFrom(crypto, P256, stretched, secrets);
  },

  deviceKey: (crypto, pair, secrets) => verifierFrom(crypto, P256, pair, secrets),

  *initiate(operation, send) {
    yield operation;
    send(Opcode.Pake1, encodeTlv([operation.output(PakeStep.KEY_SHARE)]));
    const pake2 = decodeTlv(yield Opcode.Pake2);
    operation.input(PakeStep.KEY_SHARE, pake2.bytes(1));
    yield operation;
    operation.input(PakeStep.CONFIRM, pake2.bytes(2));
    send(Opcode.Pake3, encodeTlv([operation.output(PakeStep.CONFIRM)]));
  },

  *respond(operation, pake1, send, countAttempt) {
    operation.input(PakeStep.KEY_SHARE, decodeTlv(pake1).bytes(1));
    yield;
    countAttempt();
    yield operation;
    send(Opcode.Pake2, encodeTlv([operation.output(PakeStep.KEY_SHARE), operation.output(PakeStep.CONFIRM)]));
    operation.input(PakeStep.CONFIRM, decodeTlv(yield Opcode.Pake3).bytes(1));
  },
});
