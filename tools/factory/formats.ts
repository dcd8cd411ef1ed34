// The text that a lot is written in: CSV, labels and Intel HEX.
import { encode } from "uqr";
import { pageLink } from "../page-link.js";
import type { LotSettings, Row } from "./lot.js";

/** An apostrophe keeps a spreadsheet from running a cell. */
export function csvLine(row: Row): string {
  const cells = row.map((cell) =>
    /^(\s*[=+\-@]|[\t\r])/.test(cell) && !/^-\d+(\.\d+)?$/.test(cell) ? `'${cell}` : cell,
  );
  return `${cells.map((cell) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(",")}\r\n`;
}

export const LABELS_START = `<!doctype html>
<meta charset="utf-8">
<title>Labels</title>
<style>
@page { margin: 10mm }
body { margin: 0; color: #000; background: #fff; font: 8pt monospace }
figure { display: inline-block; width: 36mm; margin: 0 0 3mm; text-align: center; vertical-align: top; overflow-wrap: anywhere; break-inside: avoid; content-visibility: auto; contain-intrinsic-height: 36mm }
svg { display: block; width: 28mm; margin: auto; stroke: #000; shape-rendering: crispEdges }
b { display: block; font-size: 10pt }
</style>
`;

/** The columns that the settings add to devices.csv, each with its cell for a device. */
export function addedColumns({ page }: Pick<LotSettings, "page">): [name: string, cell: (row: Row) => string][] {
  return page ? [["page_link", ([, , , , , , , qrCode]) => qrCode && pageLink(page, qrCode)]] : [];
}

/** One mask for all codes: choosing the best of eight would take longer than the rest of a device. */
function qrImage(text: string): string {
  const { data, size } = encode(text, { ecc: "M", border: 0, maskPattern: 2 });
  let path = "";
  data.forEach((modules, y) => {
    for (let x = 0, end; (x = modules.indexOf(true, x)) >= 0; x = end) {
      for (end = x; modules[end];) end++;
      path += `M${x} ${y}h${end - x}`;
    }
  });
  return `<svg viewBox="-4 -4.5 ${size + 8} ${size + 8}"><path d="${path}"/></svg>`;
}

/** A line of labels.html. It is empty for a device whose code is not known. */
export function label(row: Row, { page }: Pick<LotSettings, "page">): string {
  const [serial, , , , , , manualCode, qrCode] = row;
  if (!qrCode) return "\n";
  const text = serial.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<figure>${qrImage(page ? pageLink(page, qrCode) : qrCode)}<b>${manualCode}</b>${text}</figure>\n`;
}

/** `address` is a multiple of 16. Erased bytes are there too, so that a programmer clears every block. */
export function intelHex(image: Uint8Array, address: number): string {
  const record = (type: number, offset: number, data: Iterable<number> & { length: number }): string => {
    const bytes = Buffer.from([data.length, offset >> 8, offset, type, ...data, 0]);
    bytes[bytes.length - 1] = -bytes.reduce((sum, byte) => sum + byte);
    return `:${bytes.toString("hex").toUpperCase()}\n`;
  };
  let text = "";
  for (let at = 0; at < image.length; at += 16, address += 16) {
    if (!at || !(address & 0xffff)) text += record(4, 0, [address >>> 24, address >>> 16]);
    text += record(0, address & 0xffff, image.subarray(at, at + 16));
  }
  return text + record(1, 0, []);
}
