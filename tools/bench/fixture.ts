// The inputs that every contestant gets, and the answers that noble and node:crypto give for them.
import { createCipheriv, createHash, pbkdf2Sync } from "node:crypto";
import { ristretto255 } from "@noble/curves/ed25519.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import { KeyStore, provision } from "../../modules/index.js";

export const PASSCODE = 20202021;
export const SALT = Buffer.from("SPAKE2P Key Salt");

export const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

/** Repeatable, so that counts repeat exactly. The benchmark is not part of the published package. */
export function seededRandom(seed: string): (bytes: Uint8Array) => void {
  const stream = createCipheriv("aes-256-ctr", createHash("sha256").update(seed).digest(), Buffer.alloc(16));
  return (bytes) => bytes.set(stream.update(Buffer.alloc(bytes.length)));
}

export function provisionedFlash(): { flash: MemoryFlash; verifier: Uint8Array } {
  const flash = new MemoryFlash();
  const { verifier } = provision(new KeyStore(nodeHost, flash), {
    passcode: PASSCODE,
    salt: SALT,
    discriminator: 3840,
  });
  return { flash, verifier };
}

const scalar = createHash("sha256").update("scalar").digest();
const point = p256.Point.BASE.multiply(0xc0ffeen);
const k = BigInt(`0x${hex(scalar)}`);
const password = Buffer.from(Uint32Array.of(PASSCODE).buffer);

const long = createHash("shake256", { outputLength: 66 }).update("scalar").digest();
long[0] = 1;
const otherCurves = [
  [
    "p384",
    long.subarray(0, 48),
    p384.Point.BASE.double().toHex(false),
    p384.Point.BASE.double()
      .multiply(BigInt(`0x${hex(long.subarray(0, 48))}`))
      .toHex(false),
  ],
  [
    "p521",
    long,
    p521.Point.BASE.double().toHex(false),
    p521.Point.BASE.double()
      .multiply(BigInt(`0x${hex(long)}`))
      .toHex(false),
  ],
  [
    "ristretto",
    Buffer.from(long.subarray(0, 32)).reverse(),
    ristretto255.Point.BASE.double().toHex(),
    ristretto255.Point.BASE.double()
      .multiply(BigInt(`0x${hex(long.subarray(0, 32))}`))
      .toHex(),
  ],
] as const;

export const INPUTS = {
  ...Object.fromEntries(
    otherCurves.flatMap(([name, k, P]) => [
      [`${name}Scalar`, hex(k)],
      [`${name}Point`, P],
    ]),
  ),
  scalar: hex(scalar),
  point: point.toHex(false),
  password: hex(password),
  salt: hex(SALT),
};
export const ANSWERS: Record<string, string> = {
  p256Fixed: p256.Point.BASE.multiply(k).toHex(false),
  p256Variable: point.multiply(k).toHex(false),
  ...Object.fromEntries(otherCurves.map(([name, , , product]) => [`${name}Variable`, product])),
  pbkdf2: hex(pbkdf2Sync(password, SALT, 1000, 80, "sha256")),
};

export function check(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`the benchmark's ${what} gave a wrong result`);
}
