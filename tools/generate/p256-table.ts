// Prints native/kernels/xsp_p256_table.c. xsp_p256.h describes the comb.
import { p256 } from "@noble/curves/nist.js";

const TEETH = 4;
const BLOCKS = 4;
const COLUMNS = 16;
const { BASE, Fp, Fn } = p256.Point;

function limbs(value: bigint): string {
  const montgomery = Fp.create(value << 256n);
  const limb = (i: number): string => ((montgomery >> BigInt(32 * i)) & 0xffffffffn).toString(16).padStart(8, "0");
  return `{${Array.from({ length: 8 }, (_, i) => `0x${limb(i)}`).join(", ")}}`;
}

console.log("/* Generated: node dist/tools/generate/p256-table.js */");
console.log('#include "xsp_p256.h"\n\nconst xsp_p256_affine xsp_p256_comb[GENERATOR_BLOCKS][COMB_ENTRIES] = {');
for (let block = 0; block < BLOCKS; block++) {
  console.log("\t{");
  for (let entry = 1 << (TEETH - 1); entry < 1 << TEETH; entry++) {
    let scalar = 0n;
    for (let tooth = 0; tooth < TEETH; tooth++)
      scalar += ((entry >> tooth) & 1 ? 1n : -1n) << BigInt((tooth * BLOCKS + block) * COLUMNS);
    const { x, y } = BASE.multiply(Fn.create(scalar)).toAffine();
    console.log(`\t\t{${limbs(x)},\n\t\t ${limbs(y)}},`);
  }
  console.log("\t},");
}
console.log("};");
