// The device's side of re-keying: the new code's verifier goes beside the factory's, and takes its place.
import { rekeying } from "../../device/credential.js";
import { builtIn, type Service } from "../../device/service.js";
import { SRP_KEY } from "../../device/slots.js";
import type { KeyStore } from "../../keys/store.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { stretchingIn } from "../../wire/pase.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { REKEY } from "./messages.js";

export function acceptRekeying(): Service {
  return builtIn((keys) => ({ endpoints: { [REKEY]: (request) => keys.log.save(answer(keys, request)) } }));
}

/** It waits in the log's queue from the start, so that nothing written after the request can come before it. */
function* answer(keys: KeyStore, request: Uint8Array): Script<Uint8Array> {
  try {
    const fields = decodeTlv(request);
    const stretching = stretchingIn(fields);
    const isOffer = fields.value(4) === true;
    if (isOffer && keys.log.has(SRP_KEY)) return encodeTlv([undefined, true]);
    const srp = fields.has(4) && !isOffer ? fields.bytes(4) : undefined;
    const { discriminator } = yield* rekeying(keys, stretching, fields.bytes(3), srp);
    return encodeTlv([discriminator]);
  } finally {
    request.fill(0);
  }
}

freezeGenerators(answer);
