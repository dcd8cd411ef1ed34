const HASHES = ["sha256", "sha512"];
const NIST = ["p256", "p384", "p521"];

/** The name of every suite. */
export const SUITES = [
  "matter",
  "jpake-p256",
  ...["ristretto255", "x25519", "p256"].map((group) => `cpace-${group}`),
  ...[...NIST, "edwards25519"].flatMap((curve) =>
    HASHES.flatMap((hash) => ["hmac", "cmac"].map((mac) => `spake2plus-${curve}-${hash}-${mac}`)),
  ),
  ...NIST.flatMap((curve) => HASHES.map((hash) => `exchanger-${curve}-${hash}`)),
];
