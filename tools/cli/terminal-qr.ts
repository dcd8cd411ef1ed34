import { createRequire } from "node:module";
import type * as Uqr from "uqr";

export function terminalQr(text: string): string {
  // Few sessions show a QR.
  const { renderUnicodeCompact }: typeof Uqr = createRequire(import.meta.url)("uqr");
  // The light modules are drawn, so a terminal is told to show them white on black.
  const colours = process.stdout.isTTY ? "\x1b[97;40m$&\x1b[0m" : "$&";
  return renderUnicodeCompact(text, { ecc: "M", border: 2 }).replace(/.+/g, colours);
}
