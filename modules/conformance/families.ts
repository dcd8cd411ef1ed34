// The cases for each kind of primitive.
import { ONE_TIME, type Primitives } from "../driver/contract.js";
import { SRP_PRIME, SRP_SIZE } from "../driver/srp-group.js";
import type { ErrorCode } from "../support/error.js";
import { type DriverCall, toHex } from "./call.js";

type Args = DriverCall["args"];
type Layout = Pick<DriverCall, "shift" | "alias">;

export interface Kit {
  /** Arbitrary bytes, in hex. */
  bytes(size: number): string;
  /** What noble computes. Another primitive's method is "PRIMITIVE.METHOD". */
  value(method: string, size: number, ...args: Args): string;
  valid(name: string, method: string, size: number, args: Args, layout?: Layout): void;
  refused(name: string, code: ErrorCode, method: string, size: number, args: Args, layout?: Layout): void;
}

export type Family = (kit: Kit) => void;

const BAD: ErrorCode = "INVALID_ARGUMENT";

/** One good call, laid out in every way that a caller may. `overlapping` are the inputs that may share the output's memory. */
function layouts(kit: Kit, method: string, size: number, args: Args, overlapping: number[], fillsOutput = false): void {
  kit.valid("aligned", method, size, args);
  for (const shift of [1, 3]) kit.valid(`views ${shift} off alignment`, method, size, args, { shift });
  for (const index of overlapping)
    for (const offset of [0, 5, -5])
      kit.valid(`input ${index} at ${offset} from the output`, method, size, args, { alias: [index, offset] });
  if (fillsOutput) return;
  kit.valid("an oversized output", method, size + 9, args);
  kit.refused("an undersized output", "BUFFER_TOO_SMALL", method, size - 1, args);
}

function aroundBlocks(block: number): number[] {
  return [0, 1, block - block / 8 - 1, block - block / 8, block - 1, block, block + 1, 2 * block + 3];
}

const hash =
  (size: number, block: number): Family =>
  (kit) => {
    layouts(kit, "digest", size, [kit.bytes(70)], [0]);
    layouts(kit, "start", size, [kit.bytes(3), "", kit.bytes(block)], []);
    for (const length of aroundBlocks(block)) kit.valid(`${length} bytes`, "digest", size, [kit.bytes(length)]);
  };

const hmac =
  (size: number, block: number): Family =>
  (kit) => {
    layouts(kit, "compute", size, [kit.bytes(20), kit.bytes(50)], [0, 1]);
    for (const length of aroundBlocks(block))
      kit.valid(`key and message of ${length} bytes`, "compute", size, [kit.bytes(length), kit.bytes(length)]);
  };

const hkdf =
  (size: number): Family =>
  (kit) => {
    const args = [kit.bytes(22), kit.bytes(13), kit.bytes(10)];
    layouts(kit, "derive", 2 * size + 1, args, [0, 1], true);
    kit.valid("empty inputs", "derive", 1, ["", "", ""]);
    kit.refused("an empty output", BAD, "derive", 0, args);
    kit.refused("info that overlaps the output", BAD, "derive", 2 * size, args, { alias: [2, 5] });
  };

const pbkdf2 =
  (size: number): Family =>
  (kit) => {
    const [password, salt] = [kit.bytes(9), kit.bytes(16)];
    layouts(kit, "derive", size + 8, [password, salt, 3], [0, 1], true);
    kit.valid("empty inputs", "derive", 1, ["", "", 1]);
    kit.valid("a long password, and several slices", "derive", 192, [kit.bytes(150), salt, 50]);
    kit.refused("no iterations", BAD, "derive", size, [password, salt, 0]);
    for (const length of [0, 193])
      kit.refused(`an output of ${length} bytes`, BAD, "derive", length, [password, salt, 1]);
  };

const aead =
  (nonces: number[], badNonces: number[], tags: number[], badTags: number[]): Family =>
  (kit) => {
    const [key, nonce, aad, text] = [16, nonces[0], 8, 37].map(kit.bytes);
    const sealed = kit.value("seal", 53, key, nonce, aad, text, 16);
    layouts(kit, "seal", 53, [key, nonce, aad, text, 16], [0, 1, 2, 3]);
    layouts(kit, "open", 37, [key, nonce, aad, sealed, 16], [0, 1, 2, 3]);
    [0, 1, 15, 16, 17, 300].forEach((length, i) => {
      const tag = tags[i % tags.length];
      const common = [16 + 8 * (i % 3), nonces[i % nonces.length], length % 100].map(kit.bytes);
      const message = kit.bytes(length);
      const name = `${length} bytes, a key of ${common[0].length / 2} and a tag of ${tag}`;
      kit.valid(name, "seal", length + tag, [...common, message, tag]);
      kit.valid(name, "open", length, [...common, kit.value("seal", length + tag, ...common, message, tag), tag]);
    });
    kit.refused("a wrong tag", "INVALID_SIGNATURE", "open", 37, [key, nonce, aad, flipLast(sealed), 16]);
    kit.refused("other associated data", "INVALID_SIGNATURE", "open", 37, [key, nonce, flipLast(aad), sealed, 16]);
    kit.refused("less than a tag", "INVALID_SIGNATURE", "open", 37, [key, nonce, aad, kit.bytes(15), 16]);
    for (const method of ["seal", "open"]) {
      kit.refused("a key of 15 bytes", BAD, method, 80, [kit.bytes(15), nonce, aad, sealed, 16]);
      for (const size of badNonces)
        kit.refused(`a nonce of ${size} bytes`, BAD, method, 80, [key, kit.bytes(size), aad, sealed, 16]);
      for (const size of badTags)
        kit.refused(`a tag of ${size} bytes`, BAD, method, 80, [key, nonce, aad, sealed, size]);
    }
  };

function flipLast(hex: string): string {
  return hex.slice(0, -1) + (parseInt(hex.slice(-1), 16) ^ 1).toString(16);
}

/** `invalid` gives bytes that are no point, from some that are. */
const group =
  (scalarSize: number, size: number, invalid: (point: string) => string[]): Family =>
  (kit) => {
    const scalar = (): string => kit.value("reduce", scalarSize, kit.bytes(scalarSize + 8));
    const k = scalar();
    const [P, Q, R] = [k, scalar(), scalar()].map((each) => kit.value("multiply", size, each));
    const zero = "00".repeat(scalarSize);
    layouts(kit, "reduce", scalarSize, [kit.bytes(scalarSize + 8)], [0]);
    for (const length of [1, 40, 128])
      kit.valid(`${length} bytes of 0xFF`, "reduce", scalarSize, ["ff".repeat(length)]);
    for (const length of [0, 129]) kit.refused(`${length} bytes`, BAD, "reduce", scalarSize, [kit.bytes(length)]);

    layouts(kit, "multiply", size, [k, Q], [1]);
    kit.valid("the generator, into its own scalar", "multiply", size, [k], { alias: [0, 0] });
    kit.valid("a scalar for one time", "multiply", size, [k, P, Q, R, ONE_TIME]);
    kit.valid("a scalar of all 0xFF", "multiply", size, ["ff".repeat(scalarSize), Q]);
    kit.valid("minus and plus", "multiply", size, [k, P, Q, R]);
    kit.valid("plus the product itself", "multiply", size, [k, null, null, P]);
    kit.valid("zero, plus a point", "multiply", size, [zero, Q, null, R]);
    kit.valid("a point minus itself, plus a point", "multiply", size, [k, Q, Q, R]);
    kit.refused("a scalar of zero", BAD, "multiply", size, [zero, Q]);
    kit.refused("a point minus itself", BAD, "multiply", size, [k, Q, Q]);
    kit.refused("minus without a point", BAD, "multiply", size, [k, null, Q]);
    kit.refused("a short scalar", BAD, "multiply", size, [k.slice(2), Q]);
    kit.valid("a point", "validate", 0, [P], { shift: 1 });
    ["", P.slice(2), `${P}00`, ...invalid(P)].forEach((bytes, i) => {
      kit.refused(`invalid point ${i}`, BAD, "validate", 0, [bytes]);
      kit.refused(
        `invalid point ${i}`,
        BAD,
        "multiply",
        size,
        [
          [k, bytes],
          [k, Q, bytes],
          [k, Q, null, bytes],
        ][i % 3],
      );
      if (i % 3) kit.refused(`invalid base ${i}`, BAD, "multiply", size, [k, bytes]);
    });
  };

function notSec1(point: string): string[] {
  const size = point.length / 2 - 1;
  return [
    flipLast(point),
    "00",
    `04${"00".repeat(size)}`,
    `04${"ff".repeat(size)}`,
    `06${point.slice(2)}`,
    `02${point.slice(2, 2 + size)}`,
  ];
}

const ZEROS = "00".repeat(31);

const cmac: Family = (kit) => {
  layouts(kit, "compute", 16, [kit.bytes(16), kit.bytes(40)], [0, 1]);
  aroundBlocks(16).forEach((length, i) =>
    kit.valid(`${length} bytes`, "compute", 16, [16 + 8 * (i % 3), length].map(kit.bytes)),
  );
  kit.refused("a key of 17 bytes", BAD, "compute", 16, [kit.bytes(17), ""]);
};

const cbc: Family = (kit) => {
  for (const method of ["encrypt", "decrypt"]) {
    layouts(kit, method, 48, [32, 16, 48].map(kit.bytes), [0, 1, 2]);
    for (const key of [16, 24]) kit.valid(`a key of ${key} bytes`, method, 32, [key, 16, 32].map(kit.bytes));
    kit.refused("part of a block", BAD, method, 32, [16, 16, 17].map(kit.bytes));
    kit.refused("a short IV", BAD, method, 16, [16, 15, 16].map(kit.bytes));
  }
};

const ladder: Family = (kit) => {
  const [k, u] = [kit.bytes(32), kit.bytes(32)];
  layouts(kit, "multiply", 32, [k, u], [0, 1]);
  kit.valid("every bit set", "multiply", 32, ["ff".repeat(32), "ff".repeat(32)]);
  kit.refused("a short scalar", BAD, "multiply", 32, [ZEROS, u]);
  [ZEROS, `00${ZEROS}`, `01${ZEROS}`, `ee${"ff".repeat(31)}`].forEach((bytes, i) =>
    kit.refused(`invalid point ${i}`, BAD, "multiply", 32, [k, bytes]),
  );
};

const curveMap =
  (size: number, inputSize: number, badSizes: number[]): Family =>
  (kit) => {
    layouts(kit, "map", size, [kit.bytes(inputSize)], [0]);
    for (let i = 0; i < 4; i++) kit.valid(`arbitrary bytes ${i}`, "map", size, [kit.bytes(inputSize)]);
    kit.valid("every bit set", "map", size, ["ff".repeat(inputSize)]);
    if (inputSize !== 64) kit.valid("zeros", "map", size, ["00".repeat(inputSize)]);
    for (const length of badSizes) kit.refused(`${length} bytes`, BAD, "map", size, [kit.bytes(length)]);
  };

const arithmetic: Family = (kit) => {
  const [a, b] = [kit.bytes(32), kit.bytes(32)];
  const [P, Q, minusP] = [a, b, kit.value("subtractScalars", 32, `00${ZEROS}`, a)].map((k) =>
    kit.value("p256.multiply", 65, k),
  );
  layouts(kit, "add", 65, [P, Q], [0, 1]);
  kit.valid("a point and itself", "add", 65, [P, P]);
  kit.refused("a point and its opposite", BAD, "add", 65, [P, minusP]);
  notSec1(P).forEach((bytes, i) => kit.refused(`invalid point ${i}`, BAD, "add", 65, i % 2 ? [P, bytes] : [bytes, P]));
  for (const method of ["multiplyScalars", "subtractScalars"]) {
    layouts(kit, method, 32, [a, b], [0, 1]);
    kit.valid("every bit set", method, 32, [a, "ff".repeat(32)]);
    kit.refused("a short scalar", BAD, method, 32, [a, ZEROS]);
  }
};

const ecdsa: Family = (kit) => {
  const [d, k, s] = [32, 32, 32].map(kit.bytes);
  const key = kit.value("p256.multiply", 65, d);
  const r = kit.value("p256.multiply", 65, k).slice(2, 66);
  // s = (e + r d) / k, solved for the digest, needs no inverse.
  const [sk, rd] = [s, r].map((factor, i) => kit.value("p256-arithmetic.multiplyScalars", 32, factor, [k, d][i]));
  const digest = kit.value("p256-arithmetic.subtractScalars", 32, sk, rd);
  layouts(kit, "verify", 1, [key, digest, r + s], []);
  for (const index of [0, 1, 2])
    kit.valid(`input ${index} under the output`, "verify", 1, [key, digest, r + s], { alias: [index, 0] });
  kit.valid("another digest", "verify", 1, [key, flipLast(digest), r + s]);
  kit.valid("a signature of zeros", "verify", 1, [key, digest, "00".repeat(64)]);
  kit.refused("a key off the curve", BAD, "verify", 1, [flipLast(key), digest, r + s]);
  kit.refused("a short digest", BAD, "verify", 1, [key, digest.slice(2), r + s]);
  kit.refused("a long signature", BAD, "verify", 1, [key, digest, `${r}${s}00`]);
};

/** A power takes a chip as long as a hundred curve multiplications, so all but one of these have short exponents. */
const modularGroup: Family = (kit) => {
  const prime = toHex(SRP_PRIME);
  const [a, b, c] = [SRP_SIZE, SRP_SIZE, SRP_SIZE].map(kit.bytes);
  const number = (last: string): string => last.padStart(2 * SRP_SIZE, "0");
  layouts(kit, "power", SRP_SIZE, [a, kit.bytes(1)], [0]);
  kit.valid("a whole exponent", "power", SRP_SIZE, [number("05"), kit.bytes(32)]);
  kit.valid("two powers, plus a number", "power", SRP_SIZE, [a + b, kit.bytes(2), c]);
  kit.valid("three powers", "power", SRP_SIZE, [a + b + c, kit.bytes(6)]);
  kit.valid("every bit set", "power", SRP_SIZE, ["ff".repeat(SRP_SIZE), "ffff", "ff".repeat(SRP_SIZE)]);
  kit.valid("an exponent of zero", "power", SRP_SIZE, [a, "00"]);
  kit.refused("a result of zero", BAD, "power", SRP_SIZE, [flipLast(prime), "03", number("01")]);
  kit.refused("a base of zero", BAD, "power", SRP_SIZE, [number("00"), "01"]);
  kit.refused("the prime as a base", BAD, "power", SRP_SIZE, [a + prime, "0101"]);
  kit.refused("plus the prime", BAD, "power", SRP_SIZE, [a, "01", prime]);
  kit.refused("a short base", BAD, "power", SRP_SIZE, [a.slice(2), "01"]);
  kit.refused("a short number to add", BAD, "power", SRP_SIZE, [a, "01", b.slice(2)]);
  kit.refused("four bases", BAD, "power", SRP_SIZE, [a + b + c + a, "01010101"]);
  kit.refused("exponents of unlike sizes", BAD, "power", SRP_SIZE, [a + b, "010101"]);
  for (const length of [0, 65])
    kit.refused(`an exponent of ${length} bytes`, BAD, "power", SRP_SIZE, [a, kit.bytes(length)]);
};

export const FAMILIES: Record<Exclude<keyof Primitives, "memory">, Family> = {
  sha256: hash(32, 64),
  "hmac-sha256": hmac(32, 64),
  "hkdf-sha256": hkdf(32),
  "pbkdf2-sha256": pbkdf2(32),
  sha384: hash(48, 128),
  "hmac-sha384": hmac(48, 128),
  "hkdf-sha384": hkdf(48),
  "pbkdf2-sha384": pbkdf2(48),
  sha512: hash(64, 128),
  "hmac-sha512": hmac(64, 128),
  "hkdf-sha512": hkdf(64),
  "pbkdf2-sha512": pbkdf2(64),
  "aes-ccm": aead([13, 7, 12], [0, 6, 14], [16, 4, 10], [0, 2, 9, 18]),
  "aes-gcm": aead([12, 8, 60], [0, 7, 257], [16, 4, 8, 13], [0, 9, 17]),
  "aes-cmac": cmac,
  "aes-cbc": cbc,
  p256: group(32, 65, notSec1),
  p384: group(48, 97, notSec1),
  p521: group(66, 133, notSec1),
  edwards25519: group(32, 32, () => [`01${ZEROS}`, `02${ZEROS}`, "ff".repeat(32), `ec${"ff".repeat(31)}`]),
  ristretto255: group(32, 32, () => [`00${ZEROS}`, `01${ZEROS}`, "ff".repeat(32), `ec${"ff".repeat(30)}7f`]),
  x25519: ladder,
  "p256-map": curveMap(65, 48, [0, 129]),
  "p384-map": curveMap(97, 72, [0, 129]),
  "p521-map": curveMap(133, 98, [0, 129]),
  "ristretto255-map": curveMap(32, 64, [63, 65]),
  "x25519-map": curveMap(32, 32, [31, 33]),
  "p256-arithmetic": arithmetic,
  "ecdsa-p256": ecdsa,
  srp3072: modularGroup,
};
