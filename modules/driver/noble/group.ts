import type { WeierstrassPointCons } from "@noble/curves/abstract/weierstrass.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import type { Group } from "../contract.js";
import { Fault, faultError } from "../faults.js";
import { deliver, demand, slicedJob } from "./common.js";

const WINDOWS_PER_SLICE = 8;

export function nobleWeierstrass(Point: WeierstrassPointCons<bigint>): Group {
  type Point = typeof Point.BASE;
  const scalarSize = Point.Fn.BYTES;
  const pointSize = 1 + 2 * Point.Fp.BYTES;

  function decode(bytes: Uint8Array): Point {
    demand(bytes.length === pointSize, Fault.BadPoint);
    try {
      return Point.fromBytes(bytes);
    } catch {
      throw faultError(Fault.BadPoint);
    }
  }

  // noble's own multiplication cannot be stepped, so this is a fixed window over its complete addition.
  function* product(output: Uint8Array, scalar: Uint8Array, base: Point, plus: Point): Generator<void, void> {
    const table = [Point.ZERO];
    for (let i = 1; i < 16; i++) table.push(table[i - 1].add(base));
    let sum = Point.ZERO;
    for (let window = 0; window < 2 * scalar.length; window++) {
      if (window % WINDOWS_PER_SLICE === 0) yield;
      const digit = (scalar[window >> 1] >> (window & 1 ? 0 : 4)) & 15;
      sum = sum.double().double().double().double().add(table[digit]);
    }
    sum = sum.add(plus);
    demand(!sum.is0(), Fault.Infinity);
    deliver(output, sum.toBytes(false));
  }

  return {
    validate: (point) => void decode(point),
    reduce(output, number) {
      demand(number.length >= 1 && number.length <= 128, Fault.BadLength);
      return deliver(output, numberToBytesBE(bytesToNumberBE(number) % Point.Fn.ORDER, scalarSize));
    },
    multiply(output, scalar, point, minus, plus) {
      demand(output.length >= pointSize, Fault.OutputTooSmall);
      demand(scalar.length === scalarSize, Fault.BadScalar);
      demand(!minus || !!point, Fault.BadPoint);
      let base = point ? decode(point) : Point.BASE;
      if (minus) base = base.subtract(decode(minus));
      const addend = plus ? decode(plus) : Point.ZERO;
      const copy = new Uint8Array(scalar);
      return slicedJob(product(output, copy, base, addend), () => copy.fill(0));
    },
  };
}
