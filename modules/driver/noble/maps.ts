import type { H2CHasher } from "@noble/curves/abstract/hash-to-curve.js";
import type { WeierstrassPointCons } from "@noble/curves/abstract/weierstrass.js";
import { _map_to_curve_elligator2_curve25519, ed25519, ristretto255_hasher } from "@noble/curves/ed25519.js";
import { bytesToNumberBE, bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import type { CurveMap, Ladder } from "../contract.js";
import { Fault } from "../faults.js";
import { deliver, demand, slicedJob } from "./common.js";

const { Fp } = ed25519.Point;
const BITS_PER_SLICE = 32;

function curveMap(size: number, minInput: number, maxInput: number, map: (bytes: Uint8Array) => Uint8Array): CurveMap {
  return {
    map(output, bytes) {
      demand(output.length >= size, Fault.OutputTooSmall);
      demand(bytes.length >= minInput && bytes.length <= maxInput, Fault.BadLength);
      const copy = new Uint8Array(bytes);
      function* slices(): Generator<void, void> {
        yield;
        deliver(output, map(copy));
      }
      return slicedJob(slices(), () => copy.fill(0));
    },
  };
}

export function nobleSswu(hasher: H2CHasher<WeierstrassPointCons<bigint>>): CurveMap {
  const { Point } = hasher;
  // Its type says a list and a plain point, but for these curves it takes one number and gives a Point.
  const map = hasher.mapToCurve as unknown as (u: bigint) => typeof Point.BASE;
  return curveMap(1 + 2 * Point.Fp.BYTES, 1, 128, (bytes) =>
    map(Point.Fp.create(bytesToNumberBE(bytes))).toBytes(false),
  );
}

export const nobleRistrettoMap: CurveMap = curveMap(32, 64, 64, (bytes) => {
  const point = ristretto255_hasher.deriveToCurve?.(bytes);
  demand(point !== undefined && !point.is0(), Fault.Infinity);
  return point.toBytes();
});

function coordinate(bytes: Uint8Array): bigint {
  return Fp.create(BigInt.asUintN(255, bytesToNumberLE(bytes)));
}

export const nobleX25519Map: CurveMap = curveMap(32, 32, 32, (bytes) => {
  const { xMn, xMd } = _map_to_curve_elligator2_curve25519(coordinate(bytes));
  return numberToBytesLE(Fp.div(xMn, xMd), 32);
});

/** RFC 7748's ladder, as noble's cannot be stepped. */
function* ladder(output: Uint8Array, k: bigint, u: bigint): Generator<void, void> {
  let points = [
    [1n, 0n],
    [u, 1n],
  ];
  for (let t = 254; t >= 0; t--) {
    if (t % BITS_PER_SLICE === 0) yield;
    const bit = Number((k >> BigInt(t)) & 1n);
    const [[x2, z2], [x3, z3]] = [points[bit], points[1 - bit]];
    const [AA, BB] = [Fp.sqr(x2 + z2), Fp.sqr(x2 - z2)];
    const [DA, CB] = [Fp.mul(x3 - z3, x2 + z2), Fp.mul(x3 + z3, x2 - z2)];
    const next = [
      [Fp.mul(AA, BB), Fp.mul(AA - BB, AA + 121665n * (AA - BB))],
      [Fp.sqr(DA + CB), Fp.mul(u, Fp.sqr(DA - CB))],
    ];
    points = [next[bit], next[1 - bit]];
  }
  const [x, z] = points[0];
  demand(x !== 0n && z !== 0n, Fault.Infinity);
  deliver(output, numberToBytesLE(Fp.div(x, z), 32));
}

export const nobleX25519: Ladder = {
  multiply(output, scalar, u) {
    demand(output.length >= 32, Fault.OutputTooSmall);
    demand(scalar.length === 32, Fault.BadScalar);
    demand(u.length === 32, Fault.BadPoint);
    return slicedJob(ladder(output, (bytesToNumberLE(scalar) & ~7n) | (1n << 254n), coordinate(u)));
  },
};
