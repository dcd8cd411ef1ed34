import { p256 } from "@noble/curves/nist.js";
import { sha256 } from "@noble/hashes/sha2.js";
import type { Driver } from "./driver/contract.js";
import { nobleCcm } from "./driver/noble/ccm.js";
import { memory } from "./driver/noble/common.js";
import { nobleWeierstrass } from "./driver/noble/group.js";
import { nobleHash, nobleHkdf, nobleHmac, noblePbkdf2 } from "./driver/noble/hashes.js";

/** Every primitive in JavaScript. noble writes to module-level state, so on XS it cannot be preloaded. */
export const nobleDriver: Driver = {
  name: "noble",
  primitives: {
    memory,
    sha256: nobleHash(sha256),
    "hmac-sha256": nobleHmac(sha256),
    "hkdf-sha256": nobleHkdf(sha256),
    "pbkdf2-sha256": noblePbkdf2(sha256),
    "aes-ccm": nobleCcm,
    p256: nobleWeierstrass(p256.Point),
  },
};
