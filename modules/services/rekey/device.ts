// The device's side of re-keying: the owner's verifier goes beside the factory's, and takes its place.
import type { KeyStore } from "../../keys/store.js";
import { freezeGenerators, type Script } from "../../support/task.js";
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS, MIN_SALT_SIZE } from "../../wire/pase.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { rekeying, SRP_KEY } from "../../device/credential.js";
import type { Service } from "../../device/service.js";

export const REKEY = "pake.rekey";

/**
 * A request is `{1: iterations, 2: salt, 3: verifier, 4: SRP record}`, and its answer `{1: discriminator}`. A
 * commissioner that could make an SRP record first sends `true` in its place. A device that wants one then changes
 * nothing, and answers `{2: true}`.
 */
export function acceptRekeying(): Service {
  const service: Service = (keys) => ({ endpoints: { [REKEY]: (request) => keys.log.save(answer(keys, request)) } });
  return Object.assign(service, { isLazy: true });
}

/** It waits in the log's queue from the start, so that nothing written after the request can come before it. */
function* answer(keys: KeyStore, request: Uint8Array): Script<Uint8Array> {
  try {
    const fields = decodeTlv(request);
    const iterations = fields.number(1, MIN_ITERATIONS, MAX_ITERATIONS);
    const salt = fields.bytes(2, MIN_SALT_SIZE, MAX_SALT_SIZE);
    const isOffer = fields.value(4) === true;
    if (isOffer && keys.log.has(SRP_KEY)) return encodeTlv([undefined, true]);
    const srp = fields.has(4) && !isOffer ? fields.bytes(4) : undefined;
    yield;
    const { discriminator } = yield* rekeying(keys, { iterations, salt }, fields.bytes(3), srp);
    return encodeTlv([discriminator]);
  } finally {
    request.fill(0);
  }
}

freezeGenerators(answer);
