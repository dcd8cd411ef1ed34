import { createECDH, hash } from "node:crypto";
import type { Driver } from "../../modules/driver/contract.js";
import { Fault, faultError } from "../../modules/driver/faults.js";
import type { Job } from "../../modules/support/task.js";

const DONE: Job = { step: () => true, cancel() {} };
const curve = createECDH("prime256v1");

/** What a verifier and an image take, from Node's OpenSSL and in one slice. It trusts its arguments, so it is not exported. */
export const registrationDriver: Driver = {
  name: "openssl",
  primitives: {
    sha256: { digest: (output, message) => hash("sha256", message, "buffer").copy(output) },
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
