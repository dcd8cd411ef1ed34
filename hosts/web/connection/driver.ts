// The primitives of the `matter` suite and of owners, and no others, which keeps the page small.
import { p256 } from "@noble/curves/nist.js";
import { sha256 } from "@noble/hashes/sha2.js";
import type { Driver, Pbkdf2 } from "../../../modules/driver/contract.js";
import { nobleCcm } from "../../../modules/driver/noble/aes.js";
import { memory } from "../../../modules/driver/noble/common.js";
import { Encoding, nobleGroup } from "../../../modules/driver/noble/group.js";
import { nobleHash, nobleHkdf, nobleHmac, noblePbkdf2 } from "../../../modules/driver/noble/hashes.js";

/** noble's job checks the arguments, and does the work where WebCrypto is missing or fails. */
const pbkdf2: Pbkdf2 = {
  derive(output, password, salt, iterations) {
    const fallback = noblePbkdf2(sha256).derive(output, password, salt, iterations);
    let result: Uint8Array | "failed" | undefined;
    let hasEnded = false;
    const cancel = (): void => {
      hasEnded = true;
      fallback.cancel();
      if (result instanceof Uint8Array) result.fill(0);
    };
    stretch(password.slice(), salt.slice(), iterations, output.length).then(
      (bytes) => (result = hasEnded ? bytes.fill(0) : bytes),
      () => (result = "failed"),
    );
    return {
      cancel,
      step() {
        if (hasEnded || result === "failed") return fallback.step();
        if (!result) return false;
        output.set(result);
        cancel();
        return true;
      },
    };
  },
};

async function stretch(
  password: Uint8Array<ArrayBuffer>,
  salt: BufferSource,
  iterations: number,
  size: number,
): Promise<Uint8Array> {
  try {
    const key = await crypto.subtle.importKey("raw", password, "PBKDF2", false, ["deriveBits"]);
    return new Uint8Array(
      await crypto.subtle.deriveBits({ name: "PBKDF2", hash: "SHA-256", salt, iterations }, key, 8 * size),
    );
  } finally {
    password.fill(0);
  }
}

export const browserDriver: Driver = {
  name: "browser",
  primitives: {
    memory,
    sha256: nobleHash(sha256),
    "hmac-sha256": nobleHmac(sha256),
    "hkdf-sha256": nobleHkdf(sha256),
    "pbkdf2-sha256": pbkdf2,
    "aes-ccm": nobleCcm,
    p256: nobleGroup(new Encoding(p256.Point, true)),
  },
};
