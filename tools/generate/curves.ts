// Prints native/optional/xsp_curves.c: the fields and curves that xsp_curve.h describes.
import { Field } from "@noble/curves/abstract/modular.js";
import { ed25519, ristretto255 } from "@noble/curves/ed25519.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";

function list(items: string[], perLine: number): string {
  return items.map((item, i) => (i % perLine ? " " : "\n\t") + item).join(",");
}

function words(value: bigint, limbs: number): string {
  const limb = (i: number): string => ((value >> BigInt(32 * i)) & 0xffffffffn).toString(16).padStart(8, "0");
  return `{${list(
    Array.from({ length: limbs }, (_, i) => `0x${limb(i)}`),
    9,
  )}}`;
}

/** Prints a field, and gives a function that prints a constant of it. */
function field(
  name: string,
  prime: bigint,
  bigEndian: boolean,
  plain = false,
): (constant: string, value: bigint) => void {
  const Fp = Field(prime);
  const { BYTES } = Fp;
  const limbs = Math.ceil(BYTES / 4);
  const R = plain ? 1n : 1n << BigInt(32 * limbs);
  const constant = (declaration: string, value: bigint): void =>
    console.log(`${declaration}[${limbs}] = ${words(Fp.create(value * R), limbs)};`);
  let inverse = 1n;
  for (let i = 0; i < 5; i++) inverse = BigInt.asUintN(32, inverse * (2n - prime * inverse));
  console.log(`\nstatic const uint32_t ${name}_prime[${limbs}] = ${words(prime, limbs)};`);
  constant(`static const uint32_t ${name}_one`, 1n);
  constant(`static const uint32_t ${name}_rr`, R);
  const members = [
    limbs,
    BYTES,
    Number(bigEndian),
    `0x${BigInt.asUintN(32, -inverse).toString(16)}`,
    `${name}_prime`,
    `${name}_one`,
    `${name}_rr`,
    `xsp_fp_mul_${plain ? 25519 : prime === 2n ** 521n - 1n ? 521 : limbs}`,
  ];
  console.log(`const xsp_field xsp_${name} = {${members.join(", ")}};`);
  return constant;
}

function curve(name: string, generator: Uint8Array, members: string[], functions: string[]): void {
  console.log(`static const uint8_t ${name}_generator[] = {${list(Array.from(generator, String), 24)}};`);
  console.log(
    `const xsp_curve xsp_${name} = {\n\t${members.join(", ")},\n\t${functions.map((each) => `xsp_${each}`).join(", ")}};`,
  );
}

console.log('/* Generated: node dist/tools/generate/curves.js */\n#include "xsp_curve.h"');

for (const [name, { Point }, z, parts] of [
  ["p256", p256, -10n, 4],
  ["p384", p384, -12n, 2],
  ["p521", p521, -4n, 1],
] as const) {
  field(`order_${name}`, Point.Fn.ORDER, true);
  const constant = field(`field_${name}`, Point.Fp.ORDER, true);
  constant(`static const uint32_t ${name}_b`, Point.CURVE().b);
  constant(`static const uint32_t ${name}_z`, z);
  const generator = Point.BASE.toBytes(false);
  curve(
    name,
    generator,
    [
      `&xsp_field_${name}`,
      `&xsp_order_${name}`,
      `${generator.length}, 3, 0x3, ${parts}`,
      `${name}_generator`,
      `${name}_b`,
      `${name}_z`,
    ],
    ["decode", "add", "times_16", "encode"].map((each) => `weierstrass_${each}`),
  );
}

const { Fp, Fn } = ed25519.Point;
const { d } = ed25519.Point.CURVE();
const root = (value: bigint, odd: boolean): bigint =>
  [Fp.sqrt(Fp.create(value))].map((r) => (Boolean(r & 1n) === odd ? r : Fp.neg(r)))[0];
field("order_25519", Fn.ORDER, false);
const constant = field("field_25519", Fp.ORDER, false, true);
constant("const uint32_t xsp_25519_d", d);
// RFC 9496 fixes the sign of each root.
constant("const uint32_t xsp_25519_sqrt_m1", root(-1n, false));
constant("const uint32_t xsp_25519_sqrt_ad_minus_one", root(-d - 1n, true));
constant("const uint32_t xsp_25519_invsqrt_a_minus_d", root(Fp.inv(Fp.create(-1n - d)), false));
for (const [name, encoding, generator] of [
  ["edwards25519", "edwards", ed25519.Point.BASE.toBytes()],
  ["ristretto255", "ristretto", ristretto255.Point.BASE.toBytes()],
] as const)
  curve(
    name,
    generator,
    ["&xsp_field_25519", "&xsp_order_25519", "32, 4, 0x6, 7", `${name}_generator`, "NULL", "NULL"],
    [`${encoding}_decode`, "edwards_add", "edwards_times_16", `${encoding}_encode`],
  );
