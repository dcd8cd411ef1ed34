import { createDiffieHellman, createECDH, hash, timingSafeEqual } from "node:crypto";
import type { Driver } from "../../modules/driver/contract.js";
import { Fault, faultError } from "../../modules/driver/faults.js";
import { memory } from "../../modules/driver/noble/common.js";
import { SRP_PRIME, SRP_SIZE } from "../../modules/driver/srp-group.js";
import type { Job } from "../../modules/support/task.js";
import { Masks } from "./masks.js";

const DONE: Job = { step: () => true, cancel() {} };
const curve = createECDH("prime256v1");
/** With the generator 2, OpenSSL knows the group and does not test its prime. The base comes as the peer's key. */
const group = createDiffieHellman(SRP_PRIME, 2);

/** Give it each batch's verifiers before their images are made. */
export const masks = new Masks();

function timesGenerator(scalar: Uint8Array): Uint8Array {
  curve.setPrivateKey(scalar);
  return curve.getPublicKey();
}

/** What a verifier and an image take, from Node's OpenSSL and in one slice. It trusts its arguments, so it is not exported. */
export const registrationDriver: Driver = {
  name: "openssl",
  primitives: {
    // The store compares all of a new image with erased flash.
    memory: { ...memory, equal: (a, b) => a.length === b.length && timingSafeEqual(a, b) },
    sha256: { digest: (output, message) => hash("sha256", message, "buffer").copy(output) },
    srp3072: {
      power(output, base, exponent, plus) {
        if (base.length !== SRP_SIZE || plus) throw faultError(Fault.NotSupported);
        group.setPrivateKey(exponent);
        try {
          output.set(group.computeSecret(base));
        } catch {
          // An OpenSSL that tests the order of a peer's key refuses SRP's generator.
          throw faultError(Fault.NotSupported);
        }
        return DONE;
      },
    },
    p256: {
      multiply(output, scalar, point, ...more) {
        const product = point ? masks.productOf(scalar, point) : timesGenerator(scalar);
        if (!product || more.some(Boolean)) throw faultError(Fault.NotSupported);
        output.set(product);
        return DONE;
      },
    },
  },
};
