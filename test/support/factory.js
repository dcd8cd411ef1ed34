import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import jsQR from "jsqr";
import { scratch } from "./harness.js";

export const devicesIn = (out) => parse(readFileSync(join(out, "devices.csv")), { columns: true, bom: true });
export const labelsIn = (out) => readFileSync(join(out, "labels.html"), "utf8").match(/<figure>.*/g) ?? [];

export function saved(content, name = "in.csv") {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** Draws a label's strokes, and reads them. */
export function scan(figure) {
  const side = 4 * Number(/viewBox="\S+ \S+ (\d+)/.exec(figure)[1]);
  const pixels = new Uint8ClampedArray(4 * side * side).fill(255);
  for (const [, x, y, length] of figure.matchAll(/M(\d+) (\d+)h(\d+)/g))
    for (let row = 4 * (+y + 4); row < 4 * (+y + 5); row++)
      pixels.fill(0, 4 * (row * side + 4 * (+x + 4)), 4 * (row * side + 4 * (+x + 4 + +length)));
  return jsQR(pixels, side, side)?.data;
}
