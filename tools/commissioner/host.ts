// The host of the commands that open a session. Loading and warming up noble takes longer than all else that they
// do, so Matter's suite runs on Node's OpenSSL, and noble is loaded when anything else is asked for.
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createHmac,
  type Hash as NodeHash,
  hkdfSync,
  pbkdf2Sync,
  randomFillSync,
} from "node:crypto";
import { clock } from "../../hosts/node/clock.js";
import type { Aead, Driver, Hash, Primitives } from "../../modules/driver/contract.js";
import { Fault, faultError } from "../../modules/driver/faults.js";
import { deliver, demand, memory, slicedJob } from "../../modules/driver/noble/common.js";
import type * as Noble from "../../modules/noble.js";
import type { Host } from "../../modules/session/host.js";
import { loadNow } from "../io/load-now.js";
import { opensslP256 } from "./openssl-p256.js";

const sha256: Hash = {
  digest: (output, message) => deliver(output, createHash("sha256").update(message).digest()),
  start() {
    let state: NodeHash | undefined = createHash("sha256");
    return {
      cancel: () => void (state = undefined),
      update(data) {
        demand(state !== undefined, Fault.Ended);
        state.update(data);
      },
      finish(output) {
        demand(state !== undefined, Fault.Ended);
        const digest = state.digest();
        state = undefined;
        return deliver(output, digest);
      },
    };
  },
};

const ccmFor = (key: Uint8Array): "aes-128-ccm" => `aes-${8 * key.length}-ccm` as "aes-128-ccm";
/** OpenSSL takes an update without a buffer for another step, and an empty array may have none. */
const backed = (bytes: Uint8Array): Uint8Array => (bytes.length ? bytes : Buffer.from("-").subarray(0, 0));

const ccm: Aead = {
  seal(output, key, nonce, aad, text, authTagLength) {
    const cipher = createCipheriv(ccmFor(key), key, nonce, { authTagLength });
    cipher.setAAD(backed(aad), { plaintextLength: text.length });
    return deliver(output, Buffer.concat([cipher.update(backed(text)), cipher.final(), cipher.getAuthTag()]));
  },
  open(output, key, nonce, aad, sealed, authTagLength) {
    const size = sealed.length - authTagLength;
    demand(size >= 0, Fault.NotAuthentic);
    const decipher = createDecipheriv(ccmFor(key), key, nonce, { authTagLength });
    decipher.setAuthTag(sealed.subarray(size)).setAAD(backed(aad), { plaintextLength: size });
    const text = decipher.update(backed(sealed.subarray(0, size)));
    try {
      decipher.final();
    } catch {
      throw faultError(Fault.NotAuthentic);
    }
    return deliver(output, text);
  },
};

const openssl: Partial<Primitives> = {
  memory,
  sha256,
  "hmac-sha256": {
    compute: (output, key, message) => deliver(output, createHmac("sha256", key).update(message).digest()),
  },
  "hkdf-sha256": {
    derive: (output, key, salt, info) =>
      deliver(output, new Uint8Array(hkdfSync("sha256", key, salt, info, output.length))),
  },
  "pbkdf2-sha256": {
    derive(output, password, salt, iterations) {
      const derived = pbkdf2Sync(password, salt, iterations, output.length, "sha256");
      function* finish(): Generator<void, void> {
        yield;
        deliver(output, derived);
      }
      return slicedJob(finish(), () => derived.fill(0));
    },
  },
  "aes-ccm": ccm,
  p256: opensslP256,
};

const noble = (): Driver["primitives"] => loadNow<typeof Noble>("noble").nobleDriver.primitives;

/** It checks what a peer sends, and trusts the sizes of its other arguments, so the package does not export it. */
export const sessionHost: Host = {
  drivers: [
    {
      name: "openssl",
      primitives: new Proxy(openssl, { get: (own, name: keyof Primitives) => own[name] ?? noble()[name] }),
    },
  ],
  clock,
  random: (bytes) => void randomFillSync(bytes),
};
