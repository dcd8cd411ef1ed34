// SRP's arithmetic in BigInt, whose time depends on its operands.
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import type { ModularGroup } from "../contract.js";
import { Fault } from "../faults.js";
import { SRP_PRIME, SRP_SIZE } from "../srp-group.js";
import { deliver, demand, slicedJob } from "./common.js";

const MAX_BASES = 3;
const MAX_EXPONENT_SIZE = 64;
const N = bytesToNumberBE(SRP_PRIME);

function decode(bytes: Uint8Array): bigint {
  const number = bytesToNumberBE(bytes) % N;
  demand(number !== 0n, Fault.BadPoint);
  return number;
}

/** A slice is one byte of each exponent. */
function* product(output: Uint8Array, bases: bigint[], exponents: Uint8Array, plus: bigint): Generator<void, void> {
  const size = exponents.length / bases.length;
  const table = [1n];
  for (const base of bases) table.push(...table.map((entry) => (entry * base) % N));
  let result = 1n;
  for (let at = 0; at < size; at++) {
    yield;
    for (let bit = 7; bit >= 0; bit--) {
      const digit = bases.reduce((bits, _, i) => bits | (((exponents[i * size + at] >> bit) & 1) << i), 0);
      result = (((result * result) % N) * table[digit]) % N;
    }
  }
  result = (result + plus) % N;
  demand(result !== 0n, Fault.Infinity);
  deliver(output, numberToBytesBE(result, SRP_SIZE));
}

export const nobleSrp: ModularGroup = {
  power(output, bases, exponents, plus) {
    const count = bases.length / SRP_SIZE;
    const size = exponents.length / count;
    demand(output.length >= SRP_SIZE, Fault.OutputTooSmall);
    demand(Number.isInteger(count) && count >= 1 && count <= MAX_BASES, Fault.BadLength);
    demand(Number.isInteger(size) && size >= 1 && size <= MAX_EXPONENT_SIZE, Fault.BadLength);
    demand(!plus || plus.length === SRP_SIZE, Fault.BadLength);
    const numbers = Array.from({ length: count }, (_, i) => decode(bases.subarray(i * SRP_SIZE, (i + 1) * SRP_SIZE)));
    const addend = plus ? decode(plus) : 0n;
    const copy = new Uint8Array(exponents);
    return slicedJob(product(output, numbers, copy, addend), () => copy.fill(0));
  },
};
