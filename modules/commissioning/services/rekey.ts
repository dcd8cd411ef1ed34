// The device's side of re-keying: the owner's verifier goes beside the factory's, and takes its place.
import { MAX_ITERATIONS, MAX_SALT_SIZE, MIN_ITERATIONS, MIN_SALT_SIZE } from "../../wire/pase.js";
import { decodeTlv, encodeTlv } from "../../wire/tlv.js";
import { loadSetup, storeOwnerCredential } from "../credential.js";
import type { Service } from "../service.js";

export const REKEY = "pake.rekey";

export function acceptRekeying(): Service {
  return (keys) => ({
    endpoints: {
      [REKEY](request) {
        try {
          const fields = decodeTlv(request);
          const iterations = fields.number(1, MIN_ITERATIONS, MAX_ITERATIONS);
          const setup = { ...loadSetup(keys), iterations, salt: fields.bytes(2, MIN_SALT_SIZE, MAX_SALT_SIZE) };
          storeOwnerCredential(keys, setup, fields.bytes(3));
          return encodeTlv([setup.discriminator]);
        } finally {
          request.fill(0);
        }
      },
    },
  });
}
