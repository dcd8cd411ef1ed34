// The Matter vectors through the real API. Each function gives what it computed, under the vector's own names.
import { decodeManualCode } from "../../dist/modules/codes/manual.js";
import { decodeQrPayload } from "../../dist/modules/codes/qr.js";
import { contextOf } from "../../dist/modules/session/handshake.js";
import { makeVerifier } from "../../dist/modules/provisioning/provision.js";
import { matterSuite } from "../../dist/modules/session/suites/matter.js";
import { encodeManualCode, encodeQrPayload } from "../../dist/modules/codes.js";
import { KeyStore, KeyType, PakeRole, PakeStep, spake2pMatter } from "../../dist/modules/psa.js";
import { decodeResponse } from "../../dist/modules/wire/pase-client.js";
import { decodeRequest } from "../../dist/modules/wire/pase.js";
import { bytes, hex, scripted } from "./hex.js";
import { party, runSpake2p } from "./protocols.js";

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
    const [X, Y, cA, cB, Ke, L] = runSpake2p(driver, spake2pMatter, v, [v.X, v.Y, v.cA, v.cB]);
    return { X, Y, cA, cB, Ke, L };
  },
  pase_context: (driver, v) => ({ context: context(driver, v) }),
  pase_responder(driver, v) {
    const { operation } = party(driver, spake2pMatter, KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, v.verifier, [v.y], {
      Role: PakeRole.SERVER,
      Context: context(driver, v),
    });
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
