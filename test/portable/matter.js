// The Matter vectors through the real API. Each function gives what it computed, under the vector's own names.
import { decodeManualCode } from "../../dist/modules/commissioning/codes/manual.js";
import { decodeQrPayload } from "../../dist/modules/commissioning/codes/qr.js";
import { contextOf } from "../../dist/modules/commissioning/handshake.js";
import { makeVerifier } from "../../dist/modules/commissioning/provision.js";
import { matterSuite } from "../../dist/modules/commissioning/suite-matter.js";
import { encodeManualCode, encodeQrPayload } from "../../dist/modules/codes.js";
import { KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, spake2pMatter, Usage } from "../../dist/modules/psa.js";
import { decodeRequest, decodeResponse } from "../../dist/modules/wire/pase.js";
import { bytes, hex, scripted } from "./hex.js";

function party(driver, role, material, scalar, context, user = "", peer = "") {
  const keys = new KeyStore({ drivers: [driver], random: scripted(bytes(scalar)) });
  const type = role === PakeRole.CLIENT ? KeyType.SPAKE2P_KEY_PAIR_SECP_R1 : KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1;
  const operation = new PakeOperation(keys);
  operation.setup(
    keys.importKey({ type, usage: Usage.DERIVE, algorithm: spake2pMatter.algorithm }, bytes(material)),
    spake2pMatter,
  );
  operation.setRole(role);
  operation.setUser(bytes(user));
  operation.setPeer(bytes(peer));
  operation.setContext(bytes(context));
  return {
    operation,
    shared: () => hex(keys.exportKey(operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT }))),
  };
}

function context(driver, v) {
  const { crypto } = new KeyStore({ drivers: [driver], random: scripted() });
  decodeRequest(bytes(v.pbkdfParamRequest));
  decodeResponse(bytes(v.pbkdfParamResponse));
  return hex(contextOf(crypto, bytes(v.pbkdfParamRequest), bytes(v.pbkdfParamResponse)));
}

function verifier(driver, { passcode, salt, iterations }) {
  const keys = new KeyStore({ drivers: [driver], random: scripted() });
  return { verifier: hex(makeVerifier(keys.crypto, matterSuite, passcode, { salt: bytes(salt), iterations })) };
}

const KINDS = {
  verifier,
  handshake(driver, v) {
    const prover = party(driver, PakeRole.CLIENT, v.w0 + v.w1, v.x, v.context, v.idProver, v.idVerifier);
    const X = hex(prover.operation.output(PakeStep.KEY_SHARE));
    prover.operation.input(PakeStep.KEY_SHARE, bytes(v.Y));
    prover.operation.input(PakeStep.CONFIRM, bytes(v.cB));
    const cA = hex(prover.operation.output(PakeStep.CONFIRM));

    const device = party(driver, PakeRole.SERVER, v.w0 + v.L, v.y, v.context, v.idVerifier, v.idProver);
    device.operation.input(PakeStep.KEY_SHARE, bytes(v.X));
    const Y = hex(device.operation.output(PakeStep.KEY_SHARE));
    const cB = hex(device.operation.output(PakeStep.CONFIRM));
    device.operation.input(PakeStep.CONFIRM, bytes(v.cA));
    const [Ke, deviceKe] = [prover.shared(), device.shared()];
    return { X, Y, cA, cB, Ke: Ke === deviceKe ? Ke : "the two sides differ" };
  },
  pase_context: (driver, v) => ({ context: context(driver, v) }),
  pase_responder(driver, v) {
    const { operation } = party(driver, PakeRole.SERVER, v.verifier, v.y, context(driver, v));
    operation.input(PakeStep.KEY_SHARE, bytes(v.X));
    return {
      ...verifier(driver, v),
      Y: hex(operation.output(PakeStep.KEY_SHARE)),
      cB: hex(operation.output(PakeStep.CONFIRM)),
    };
  },
  manual_code(_, v) {
    const digits = v.code_text.replace(/\D/g, "");
    const encoded = encodeManualCode({ ...v, vendorId: v.vendorId ?? undefined, productId: v.productId ?? undefined });
    return {
      vendorId: null,
      productId: null,
      ...decodeManualCode(digits),
      code_text: encoded === digits ? v.code_text : encoded,
    };
  },
  qr_code: (_, v) => ({ ...decodeQrPayload(v.code_text), ...(v.tlv ? {} : { code_text: encodeQrPayload(v) }) }),
};

export function computeAll(driver, cases) {
  return cases.map((v) => KINDS[v.kind](driver, v));
}
