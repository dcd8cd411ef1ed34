import type { WeierstrassPoint } from "@noble/curves/abstract/weierstrass.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import type { Ecdsa } from "../contract.js";
import { Fault } from "../faults.js";
import { demand, slicedJob } from "./common.js";
import type { Encoding } from "./group.js";

type Point = WeierstrassPoint<bigint>;

const BITS_PER_SLICE = 32;

/** FIPS 186-5, section 6.4.2, on noble's complete addition: its own verification cannot be stepped. */
export function nobleEcdsa(encoding: Encoding<Point>): Ecdsa {
  const { BASE, ZERO, Fn } = encoding.Point;

  function* isGood(Q: Point, e: bigint, r: bigint, s: bigint): Generator<void, boolean> {
    if (!Fn.isValidNot0(r) || !Fn.isValidNot0(s)) return false;
    const inverse = Fn.inv(s);
    const [u1, u2] = [Fn.mul(e, inverse), Fn.mul(r, inverse)];
    const table = [ZERO, BASE, Q, BASE.add(Q)];
    let R = ZERO;
    for (let bit = Fn.BITS - 1; bit >= 0; bit--) {
      if (bit % BITS_PER_SLICE === 0) yield;
      R = R.double().add(table[Number(((u1 >> BigInt(bit)) & 1n) + 2n * ((u2 >> BigInt(bit)) & 1n))]);
    }
    return !R.is0() && Fn.create(R.toAffine().x) === r;
  }

  return {
    verify(verdict, publicKey, digest, signature) {
      demand(verdict.length >= 1, Fault.OutputTooSmall);
      demand(digest.length === Fn.BYTES && signature.length === 2 * Fn.BYTES, Fault.BadLength);
      const Q = encoding.decode(publicKey);
      const [e, r, s] = [digest, signature.subarray(0, Fn.BYTES), signature.subarray(Fn.BYTES)].map(bytesToNumberBE);
      function* slices(): Generator<void, void> {
        verdict[0] = (yield* isGood(Q, e, r, s)) ? 1 : 0;
      }
      return slicedJob(slices());
    },
  };
}
