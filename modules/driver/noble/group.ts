import type { CurvePoint, CurvePointCons } from "@noble/curves/abstract/curve.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import type { Arithmetic, Group } from "../contract.js";
import { Fault, faultError } from "../faults.js";
import { deliver, demand, slicedJob } from "./common.js";

const WINDOWS_PER_SLICE = 8;

/** A curve's points and scalars as the contract encodes them. */
export class Encoding<P extends CurvePoint<bigint, P>> {
  readonly pointSize: number;

  constructor(
    readonly Point: Pick<CurvePointCons<P>, "BASE" | "ZERO" | "Fn"> & { fromBytes(bytes: Uint8Array): P },
    readonly isNist: boolean,
  ) {
    this.pointSize = this.encode(Point.BASE).length;
  }

  decode(bytes: Uint8Array): P {
    demand(bytes.length === this.pointSize, Fault.BadPoint);
    try {
      const point = this.Point.fromBytes(bytes);
      if (!point.is0()) return point;
    } catch {
      // noble's reason may quote the bytes.
    }
    throw faultError(Fault.BadPoint);
  }

  encode(point: P): Uint8Array {
    demand(!point.is0(), Fault.Infinity);
    return (point.toBytes as (compressed: boolean) => Uint8Array)(false);
  }

  /** A copy, turned between the curve's byte order and big-endian. */
  turned(bytes: Uint8Array): Uint8Array {
    return this.isNist ? new Uint8Array(bytes) : new Uint8Array(bytes).reverse();
  }

  scalarBytes(number: bigint): Uint8Array {
    return this.turned(numberToBytesBE(this.Point.Fn.create(number), this.Point.Fn.BYTES));
  }
}

export function nobleGroup<P extends CurvePoint<bigint, P>>(encoding: Encoding<P>): Group {
  const { BASE, ZERO, Fn } = encoding.Point;

  // noble's own multiplication cannot be stepped, so this is a fixed window over its complete addition.
  function* product(output: Uint8Array, scalar: Uint8Array, base: P, plus: P): Generator<void, void> {
    const table = [ZERO];
    for (let i = 1; i < 16; i++) table.push(table[i - 1].add(base));
    let sum = ZERO;
    for (let window = 0; window < 2 * scalar.length; window++) {
      if (window % WINDOWS_PER_SLICE === 0) yield;
      const digit = (scalar[window >> 1] >> (window & 1 ? 0 : 4)) & 15;
      sum = sum.double().double().double().double().add(table[digit]);
    }
    deliver(output, encoding.encode(sum.add(plus)));
  }

  return {
    validate: (point) => void encoding.decode(point),
    reduce(output, number) {
      demand(number.length >= 1 && number.length <= 128, Fault.BadLength);
      return deliver(output, encoding.scalarBytes(bytesToNumberBE(encoding.turned(number))));
    },
    multiply(output, scalar, point, minus, plus) {
      demand(output.length >= encoding.pointSize, Fault.OutputTooSmall);
      demand(scalar.length === Fn.BYTES, Fault.BadScalar);
      demand(!minus || !!point, Fault.BadPoint);
      let base = point ? encoding.decode(point) : BASE;
      if (minus) base = base.subtract(encoding.decode(minus));
      const addend = plus ? encoding.decode(plus) : ZERO;
      const copy = encoding.turned(scalar);
      return slicedJob(product(output, copy, base, addend), () => copy.fill(0));
    },
  };
}

export function nobleArithmetic<P extends CurvePoint<bigint, P>>(encoding: Encoding<P>): Arithmetic {
  function number(scalar: Uint8Array): bigint {
    demand(scalar.length === encoding.Point.Fn.BYTES, Fault.BadScalar);
    return bytesToNumberBE(encoding.turned(scalar));
  }
  return {
    add: (output, p, q) => deliver(output, encoding.encode(encoding.decode(p).add(encoding.decode(q)))),
    multiplyScalars: (output, a, b) => deliver(output, encoding.scalarBytes(number(a) * number(b))),
    subtractScalars: (output, a, b) => deliver(output, encoding.scalarBytes(number(a) - number(b))),
  };
}
