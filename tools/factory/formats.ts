// The text that a lot is written in: CSV, labels and Intel HEX.
import { encode } from "uqr";
import { espressifQrOf } from "../../modules/provisioning/espressif.js";
import type { LotSettings, Row } from "./lot.js";
import { pageLink } from "./page-link.js";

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
figure:has(div) { display: inline-flex; width: 62mm; margin-right: 1mm; outline: 0.1mm solid #999; outline-offset: -0.1mm; padding-bottom: 1mm }
div { flex: 1; min-width: 0 }
svg { display: block; width: 28mm; margin: auto; stroke: #000; shape-rendering: crispEdges }
b { display: block; font-size: 10pt }
</style>
`;

type Extras = Pick<LotSettings, "page" | "espressif">;
type Column = [name: string, cell: (row: Row) => string];

/** The columns of devices.csv that a flag adds. */
export const ADDED_BY = { page_link: "--page", espressif_qr: "--espressif" };

function espressifQr([, passcode, discriminator]: Row): string {
  return espressifQrOf({ passcode: Number(passcode), discriminator: Number(discriminator) });
}

/** The columns that the settings add to devices.csv, each with its cell for a device. */
export function addedColumns({ page, espressif }: Extras): Column[] {
  const columns: Column[] = [];
  if (page) columns.push(["page_link", ([, , , , , , , qrCode]) => qrCode && pageLink(page, qrCode)]);
  if (espressif) columns.push(["espressif_qr", espressifQr]);
  return columns;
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
export function label(row: Row, { page, espressif }: Extras): string {
  const [serial, passcode, , , , , manualCode, qrCode] = row;
  if (!qrCode) return "\n";
  const text = serial.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  const ours = `${qrImage(page ? pageLink(page, qrCode) : qrCode)}<b>${manualCode}</b>${text}`;
  if (!espressif) return `<figure>${ours}</figure>\n`;
  // Without a camera, the app asks for the passcode.
  const theirs = `${qrImage(espressifQr(row))}<b>${passcode.padStart(8, "0")}</b>ESP BLE Provisioning`;
  return `<figure><div>${ours}</div><div>${theirs}</div></figure>\n`;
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
