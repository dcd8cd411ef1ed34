// An image holds w0·M and w0·N, which one by one would take five times as long as the rest of a device. OpenSSL gives
// only their x. So a batch of them is summed from tables of M and N, with one inversion for each round of additions.
import { createECDH } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import { P256 } from "../../modules/pake/spake2p-matter.js";

const { Fp } = p256.Point;
const P = Fp.ORDER;
const { scalarSize: SIZE, M, N } = P256;
const BASES = [M, N];
/** For fewer devices, the tables cost more than they save. */
const MIN_BATCH = 8;

type Point = { x: bigint; y: bigint };
/** By a scalar's byte, and then by its value: that multiple of the base, or nothing for 0. */
type Table = (Point | undefined)[][];

const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
const digitsOf = (number: bigint): string => number.toString(16).padStart(2 * SIZE, "0");

/** Adds each pair, whose points differ in x. `undefined` is the point at infinity. */
function addEach(left: (Point | undefined)[], right: (Point | undefined)[]): (Point | undefined)[] {
  // Montgomery's trick: the running products of the denominators give each one's inverse.
  const products: bigint[] = [];
  let product = 1n;
  left.forEach((a, i) => {
    const b = right[i];
    products.push(product);
    if (a && b) product = (product * (b.x - a.x)) % P;
  });
  let inverse = Fp.inv(Fp.create(product));
  const sums = [...left];
  for (let i = left.length; i--;) {
    const a = left[i];
    const b = right[i];
    if (!a || !b) {
      sums[i] = a ?? b;
      continue;
    }
    const slope = (inverse * products[i] * (b.y - a.y)) % P;
    inverse = (inverse * (b.x - a.x)) % P;
    const x = (slope * slope - a.x - b.x) % P;
    sums[i] = { x: x < 0n ? x + P : x, y: (slope * (a.x - x) - a.y) % P };
  }
  return sums;
}

function tableOf(base: Uint8Array): Table {
  const powers = [p256.Point.fromBytes(base)];
  while (powers.length < SIZE) powers.unshift(powers[0].multiplyUnsafe(256n));
  const ones = powers.map((point) => point.toAffine());
  const columns = [[], ones, powers.map((point) => point.double().toAffine())] as Table;
  while (columns.length < 256) columns.push(addEach(columns[columns.length - 1], ones));
  return powers.map((_, at) => columns.map((column) => column[at]));
}

/** Knows the masks of the verifiers that were last given to `prepare`. */
export class Masks {
  readonly #products = new Map<string, string>();
  #tables: Table[] | undefined;

  productOf(scalar: Uint8Array, point: Uint8Array): Uint8Array | undefined {
    const product = this.#products.get(hexOf(scalar) + hexOf(point));
    return product === undefined ? undefined : Buffer.from(product, "hex");
  }

  /** It passes over what is no verifier on P-256. */
  prepare(verifiers: Uint8Array[]): void {
    this.#products.clear();
    // Below the order, no partial sum can meet the multiple that is added to it, or that multiple's negative.
    const scalars = verifiers
      .filter((verifier) => verifier.length === SIZE + M.length)
      .map((verifier) => verifier.subarray(0, SIZE))
      .filter((scalar) => p256.utils.isValidSecretKey(scalar));
    if (scalars.length < MIN_BATCH) return;
    const tables = (this.#tables ??= BASES.map(tableOf));
    let sums: (Point | undefined)[] = Array(2 * scalars.length).fill(undefined);
    for (let at = 0; at < SIZE; at++)
      sums = addEach(
        sums,
        sums.map((_, i) => tables[i % 2][at][scalars[i >> 1][at]]),
      );
    const points = sums as Point[];
    const bases = BASES.map(hexOf);
    points.forEach(({ x, y }, i) =>
      this.#products.set(hexOf(scalars[i >> 1]) + bases[i % 2], `04${digitsOf(x)}${digitsOf(Fp.create(y))}`),
    );
    // A wrong mask is a scrapped device, so OpenSSL checks the last device of each batch.
    const openssl = createECDH("prime256v1");
    openssl.setPrivateKey(scalars[scalars.length - 1]);
    if (points.slice(-2).some(({ x }, i) => digitsOf(x) !== openssl.computeSecret(BASES[i]).toString("hex")))
      throw new Error("the lot's curve arithmetic disagrees with OpenSSL's: report this, and use none of its images");
  }
}
