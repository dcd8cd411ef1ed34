// Prints native/spake2p/xsp_spake2p_points.c: M and N, each with a comb of one block, which xsp_p256.h describes.
import { p256 } from "@noble/curves/nist.js";
import { P256 } from "../../modules/pake/spake2p-matter.js";

const TEETH = 4;
const STRIDE = 64;
const { Fp, Fn } = p256.Point;

function limbs(value: bigint): string {
  const digits = (
    Fp.create(value << 256n)
      .toString(16)
      .padStart(64, "0")
      .match(/.{8}/g) ?? []
  ).reverse();
  return `{0x${digits.join(", 0x")}}`;
}

/** The multiple of the point that an entry holds. */
function multipleFor(entry: number): bigint {
  let multiple = 1n << BigInt((TEETH - 1) * STRIDE);
  for (let tooth = 0; tooth < TEETH - 1; tooth++)
    multiple += ((entry >> tooth) & 1 ? 1n : -1n) << BigInt(tooth * STRIDE);
  return Fn.create(multiple);
}

console.log("/* Generated: node dist/tools/generate/spake2p-points.js */");
console.log('#include "xsp_spake2p.h"\n\nconst xsp_spake2p_point xsp_spake2p_points[2] = {');
for (const bytes of [P256.M, P256.N]) {
  const point = p256.Point.fromBytes(bytes);
  const comb = Array.from({ length: 1 << (TEETH - 1) }, (_, entry) => point.multiply(multipleFor(entry)));
  console.log("\t{\n\t\t{");
  for (const row of point.toHex(false).match(/.{26}/g) ?? [])
    console.log(`\t\t\t${row.replace(/../g, "0x$&, ").trim()}`);
  console.log("\t\t},\n\t\t{");
  for (const { x, y } of [...comb, point]) console.log(`\t\t\t{${limbs(x)},\n\t\t\t ${limbs(y)}},`);
  console.log("\t\t},\n\t},");
}
console.log("};");
