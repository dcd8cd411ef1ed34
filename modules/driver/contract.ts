// What a driver offers. It works on bytes and checks its own arguments. A function writes to the start of
// `output` and returns how many bytes it wrote. An output may overlap an input, unless it says otherwise.
import type { Job } from "../support/task.js";

export interface RunningHash {
  update(data: Uint8Array): void;
  /** Ends the hash, as `cancel` does. */
  finish(output: Uint8Array): number;
  cancel(): void;
}

export interface Hash {
  digest(output: Uint8Array, message: Uint8Array): number;
  start(): RunningHash;
}

export interface Mac {
  compute(output: Uint8Array, key: Uint8Array, message: Uint8Array): number;
}

export interface Hkdf {
  /** Fills the output, which must not overlap `info`. */
  derive(output: Uint8Array, key: Uint8Array, salt: Uint8Array, info: Uint8Array): number;
}

export interface Pbkdf2 {
  /** The job copies its inputs at once, and fills the output (at most 192 bytes) in its last step. */
  derive(output: Uint8Array, password: Uint8Array, salt: Uint8Array, iterations: number): Job;
}

/** The tag follows the ciphertext. */
export interface Aead {
  seal(
    output: Uint8Array,
    key: Uint8Array,
    nonce: Uint8Array,
    aad: Uint8Array,
    text: Uint8Array,
    tagSize: number,
  ): number;
  /** Leaves no plaintext in the output when the tag is wrong. */
  open(
    output: Uint8Array,
    key: Uint8Array,
    nonce: Uint8Array,
    aad: Uint8Array,
    sealed: Uint8Array,
    tagSize: number,
  ): number;
}

/** Whole blocks, without padding. Only libexchanger's channel uses it. */
export type Cbc = Record<
  "encrypt" | "decrypt",
  (output: Uint8Array, key: Uint8Array, iv: Uint8Array, data: Uint8Array) => number
>;

/** Marks a scalar that is drawn for one exchange. Hardware whose time depends on the scalar gets no other. */
export const ONE_TIME = 1;

export const enum Table {
  Size = 576,
}

/**
 * A curve. The identity has no encoding: it is refused as an input and as a result. NIST curves have big-endian
 * scalars and uncompressed points. The others have little-endian scalars, which edwards25519 does not reduce.
 */
export interface Group {
  validate(point: Uint8Array): void;
  /** Reduces a number of 1 to 128 bytes modulo the order. */
  reduce(output: Uint8Array, number: Uint8Array): number;
  /**
   * scalar · (point − minus) + plus. Without `point` the base is the generator, and there is no `minus`.
   * The job copies its inputs at once, and writes the output in its last step. A bad `point` is refused at once.
   */
  multiply(
    output: Uint8Array,
    scalar: Uint8Array,
    point?: Uint8Array,
    minus?: Uint8Array,
    plus?: Uint8Array,
    use?: typeof ONE_TIME,
    table?: Uint8Array,
  ): Job;
  /**
   * Writes a table of `Table.Size` bytes, with which `multiply` may be faster on that point. It is as secret as the
   * point, and is not for storing. A driver ignores a table that is not its own, or is for another point.
   */
  tabulate?(output: Uint8Array, point: Uint8Array): Job;
}

/** RFC 7748. A result of zeros is refused. */
export interface Ladder {
  multiply(output: Uint8Array, scalar: Uint8Array, u: Uint8Array): Job;
}

/**
 * Turns uniform bytes into a point: 1 to 128 by simplified SWU on a NIST curve, 64 on ristretto255, and 32 by
 * Elligator 2 for X25519.
 */
export interface CurveMap {
  map(output: Uint8Array, bytes: Uint8Array): Job;
}

/** What J-PAKE needs beside a `Group`. */
export interface Arithmetic {
  add(output: Uint8Array, p: Uint8Array, q: Uint8Array): number;
  multiplyScalars(output: Uint8Array, a: Uint8Array, b: Uint8Array): number;
  subtractScalars(output: Uint8Array, a: Uint8Array, b: Uint8Array): number;
}

/** Checks signatures. Nothing in it is secret, so its time may depend on its inputs. */
export interface Ecdsa {
  /**
   * `publicKey` is an uncompressed point, `digest` has 32 bytes, and `signature` is r and then s, of 32 bytes each. A
   * wrong size or a key off the curve is refused at once. The job copies its inputs at once. Its last step sets
   * `verdict[0]` to 1 for a good signature, and to 0 for any other.
   */
  verify(verdict: Uint8Array, publicKey: Uint8Array, digest: Uint8Array, signature: Uint8Array): Job;
}

/** The numbers modulo SRP's prime of 3,072 bits, as 384 big-endian bytes. Zero is refused as an input and as a result. */
export interface ModularGroup {
  /**
   * The product of one to three powers, plus `plus`. `bases` holds the numbers end to end, and `exponents` as many
   * exponents of one size, from 1 to 64 bytes. The job copies its inputs at once, and writes the output in its last step.
   */
  power(output: Uint8Array, bases: Uint8Array, exponents: Uint8Array, plus?: Uint8Array): Job;
}

/** Where secrets live. */
export interface Memory {
  /** Zeroed bytes that the collector does not copy, if the engine has such. */
  allocate(size: number): Uint8Array;
  /** Wipes what `allocate` returned. Neither it nor a view of it may be used again. */
  release(secret: Uint8Array): void;
  /** Takes a time that depends on the lengths alone. */
  equal(a: Uint8Array, b: Uint8Array): boolean;
}

export type HashName = "sha256" | "sha384" | "sha512";
export type NistCurveName = "p256" | "p384" | "p521";
export type GroupName = NistCurveName | "edwards25519" | "ristretto255";

export type Primitives = Record<HashName, Hash> &
  Record<`hmac-${HashName}` | "aes-cmac", Mac> &
  Record<`hkdf-${HashName}`, Hkdf> &
  Record<`pbkdf2-${HashName}`, Pbkdf2> &
  Record<"aes-ccm" | "aes-gcm", Aead> &
  Record<GroupName, Group> &
  Record<`${NistCurveName | "ristretto255" | "x25519"}-map`, CurveMap> & {
    memory: Memory;
    "aes-cbc": Cbc;
    x25519: Ladder;
    "p256-arithmetic": Arithmetic;
    "ecdsa-p256": Ecdsa;
    srp3072: ModularGroup;
  };

/** A driver may offer any part. To pass on a single call, it throws NOT_SUPPORTED before it writes anything. */
export interface Driver {
  readonly name: string;
  readonly primitives: { readonly [Name in keyof Primitives]?: Partial<Primitives[Name]> };
  /** Runs before a primitive's first use, and throws if the driver must not be trusted with it. */
  selfTest?(primitive: keyof Primitives): void;
}

/** What cryptography needs from a platform. */
export interface CryptoHost {
  /** In order of preference: accelerator, C, noble. */
  readonly drivers: readonly Driver[];
  /** Fills the bytes from a source fit for keys, or throws. */
  random(bytes: Uint8Array): void;
  /** @internal For a device, whose store uses the drivers before `Dispatcher.watch` can be called. */
  readonly setsDriversAside?: boolean;
}
