import { createDiffieHellman, createECDH, hash } from "node:crypto";
import type { Driver } from "../../modules/driver/contract.js";
import { Fault, faultError } from "../../modules/driver/faults.js";
import { SRP_PRIME, SRP_SIZE } from "../../modules/driver/srp-group.js";
import type { Job } from "../../modules/support/task.js";

const DONE: Job = { step: () => true, cancel() {} };
const curve = createECDH("prime256v1");
/** With the generator 2, OpenSSL knows the group and does not test its prime. The base comes as the peer's key. */
const group = createDiffieHellman(SRP_PRIME, 2);

/** What a verifier and an image take, from Node's OpenSSL and in one slice. It trusts its arguments, so it is not exported. */
export const registrationDriver: Driver = {
  name: "openssl",
  primitives: {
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
      multiply(output, scalar, ...points) {
        if (points.some(Boolean)) throw faultError(Fault.NotSupported);
        curve.setPrivateKey(scalar);
        output.set(curve.getPublicKey());
        return DONE;
      },
    },
  },
};
