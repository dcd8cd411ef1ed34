// P-256 on Node's ECDH, which multiplies any point but gives only the product's x.
import { createECDH } from "node:crypto";
import type { Group } from "../../modules/driver/contract.js";
import { Fault } from "../../modules/driver/faults.js";
import { deliver, demand } from "../../modules/driver/noble/common.js";

const P = 0xffffffff00000001000000000000000000000000ffffffffffffffffffffffffn;
const A = -3n;
const B = 0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn;
const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
const SIZE = 32;
const POINT_SIZE = 1 + 2 * SIZE;
const UNCOMPRESSED = 4;

/** The identity is undefined. */
type Point = { x: bigint; y: bigint } | undefined;

const numberOf = (bytes: Uint8Array): bigint => BigInt(`0x${Buffer.from(bytes).toString("hex")}`);
const bytesOf = (number: bigint): Buffer => Buffer.from(number.toString(16).padStart(2 * SIZE, "0"), "hex");
const mod = (number: bigint): bigint => ((number % P) + P) % P;

/** By Fermat, so that the steps do not depend on the divisor. */
function divide(dividend: bigint, divisor: bigint): bigint {
  let inverse = 1n;
  for (const bit of (P - 2n).toString(2)) inverse = (inverse * inverse * (bit === "1" ? divisor : 1n)) % P;
  return mod(dividend * inverse);
}

function decode(bytes: Uint8Array): Point {
  demand(bytes.length === POINT_SIZE && bytes[0] === UNCOMPRESSED, Fault.BadPoint);
  const [x, y] = [numberOf(bytes.subarray(1, 1 + SIZE)), numberOf(bytes.subarray(1 + SIZE))];
  demand(x < P && y < P && mod(x ** 3n + A * x + B - y * y) === 0n, Fault.BadPoint);
  return { x, y };
}

function encode(point: Point): Buffer {
  demand(point !== undefined, Fault.Infinity);
  return Buffer.concat([Uint8Array.of(UNCOMPRESSED), bytesOf(point.x), bytesOf(point.y)]);
}

function negate(point: Point): Point {
  return point && { x: point.x, y: P - point.y };
}

function add(p: Point, q: Point): Point {
  if (!p || !q) return p ?? q;
  if (p.x === q.x && p.y !== q.y) return undefined;
  const slope = p.x === q.x ? divide(3n * p.x * p.x + A, 2n * p.y) : divide(q.y - p.y, q.x - p.x);
  const x = mod(slope * slope - p.x - q.x);
  return { x, y: mod(slope * (p.x - x) - p.y) };
}

function ecdhWith(k: bigint): ReturnType<typeof createECDH> {
  const ecdh = createECDH("prime256v1");
  ecdh.setPrivateKey(bytesOf(k));
  return ecdh;
}

/** `k` is from 1 to the order less 1. The y of k·p follows from its x and that of (k + 1)·p (Brier and Joye). */
function times(k: bigint, p: Point): Point {
  if (!p || k === ORDER - 1n) return negate(p);
  const [x, next] = [k, k + 1n].map((each) => numberOf(ecdhWith(each).computeSecret(encode(p))));
  return { x, y: divide(2n * B + (A + p.x * x) * (p.x + x) - next * (p.x - x) ** 2n, 2n * p.y) };
}

export const opensslP256: Group = {
  validate: (point) => void decode(point),
  reduce(output, number) {
    demand(number.length >= 1 && number.length <= 128, Fault.BadLength);
    return deliver(output, bytesOf(numberOf(number) % ORDER));
  },
  multiply(output, scalar, point, minus, plus) {
    demand(output.length >= POINT_SIZE, Fault.OutputTooSmall);
    demand(scalar.length === SIZE, Fault.BadScalar);
    demand(!minus || !!point, Fault.BadPoint);
    const base = point && add(decode(point), minus && negate(decode(minus)));
    const addend = plus && decode(plus);
    let k: bigint | undefined = numberOf(scalar) % ORDER;
    return {
      cancel: () => void (k = undefined),
      step() {
        demand(k !== undefined, Fault.Ended);
        let product: Point;
        if (k) product = point ? times(k, base) : decode(ecdhWith(k).getPublicKey());
        k = undefined;
        deliver(output, encode(add(product, addend)));
        return true;
      },
    };
  },
};
