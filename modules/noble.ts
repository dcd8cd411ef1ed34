import { ed25519, ristretto255 } from "@noble/curves/ed25519.js";
import { p256, p256_hasher, p384, p384_hasher, p521, p521_hasher } from "@noble/curves/nist.js";
import { sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import type { Driver } from "./driver/contract.js";
import { nobleCbc, nobleCcm, nobleCmac, nobleGcm } from "./driver/noble/aes.js";
import { memory } from "./driver/noble/common.js";
import { nobleEcdsa } from "./driver/noble/ecdsa.js";
import { Encoding, nobleArithmetic, nobleGroup } from "./driver/noble/group.js";
import { nobleRistrettoMap, nobleSswu, nobleX25519, nobleX25519Map } from "./driver/noble/maps.js";
import { nobleHash, nobleHkdf, nobleHmac, noblePbkdf2 } from "./driver/noble/hashes.js";
import { nobleSrp } from "./driver/noble/srp.js";

/** Every primitive in JavaScript. noble writes to module-level state, so on XS it cannot be preloaded. */
export const nobleDriver: Driver = {
  name: "noble",
  primitives: {
    memory,
    sha256: nobleHash(sha256),
    "hmac-sha256": nobleHmac(sha256),
    "hkdf-sha256": nobleHkdf(sha256),
    "pbkdf2-sha256": noblePbkdf2(sha256),
    sha384: nobleHash(sha384),
    "hmac-sha384": nobleHmac(sha384),
    "hkdf-sha384": nobleHkdf(sha384),
    "pbkdf2-sha384": noblePbkdf2(sha384),
    sha512: nobleHash(sha512),
    "hmac-sha512": nobleHmac(sha512),
    "hkdf-sha512": nobleHkdf(sha512),
    "pbkdf2-sha512": noblePbkdf2(sha512),
    "aes-ccm": nobleCcm,
    "aes-gcm": nobleGcm,
    "aes-cbc": nobleCbc,
    "aes-cmac": nobleCmac,
    p256: nobleGroup(new Encoding(p256.Point, true)),
    "p256-map": nobleSswu(p256_hasher),
    p384: nobleGroup(new Encoding(p384.Point, true)),
    "p384-map": nobleSswu(p384_hasher),
    p521: nobleGroup(new Encoding(p521.Point, true)),
    "p521-map": nobleSswu(p521_hasher),
    "p256-arithmetic": nobleArithmetic(new Encoding(p256.Point, true)),
    "ecdsa-p256": nobleEcdsa(new Encoding(p256.Point, true)),
    edwards25519: nobleGroup(new Encoding(ed25519.Point, false)),
    ristretto255: nobleGroup(new Encoding(ristretto255.Point, false)),
    "ristretto255-map": nobleRistrettoMap,
    x25519: nobleX25519,
    "x25519-map": nobleX25519Map,
    srp3072: nobleSrp,
  },
};
