// The labels of a lot, as pages to print: many on a sheet, or one a page for a roll.
import { encode } from "uqr";
import { invalid } from "../../modules/support/error.js";
import { espressifQr } from "./formats.js";
import type { LabelSize, LotSettings, Row } from "./lot.js";
import { pageLink } from "./page-link.js";

export const LABELS_PER_FILE = 2000;

// Lengths are in millimetres.
/** What a label printer cannot reach, at each edge. */
const MARGIN = 1.5;
/** Two dots of a 203 dpi printer. */
const MIN_MODULE = 0.25;
const QUIET_MODULES = 4;
/** Of the manual code: 6 points. */
const MIN_FONT = 2.1;
const MAX_FONT = 6;
/** A monospaced character's width and a line's height, in font sizes. */
const [ADVANCE, LEADING] = [0.61, 1.2];
const SAMPLE: Row = ["", "99999998", "4095", "", "", "", "3497-011-2332", "MT:Y.K9042C00KA0648G00"];

type Options = Pick<LotSettings, "page" | "espressif" | "label">;

/** A QR, with the code to type and a caption. */
interface Part {
  qr: string;
  code: string;
  caption: string;
}

interface Layout {
  /** Whether the second part lies beside the first, and a part's text beside its QR. Otherwise they lie below. */
  partsInRow: boolean;
  textInRow: boolean;
  qrSide: number;
  text: LabelSize;
  codeFont: number;
}

const SHEET_STYLE = `@page { margin: 10mm }
figure { display: inline-block; width: 36mm; margin: 0 0 3mm; vertical-align: top; contain-intrinsic-height: 36mm }
figure:has(div) { display: inline-flex; width: 62mm; margin-right: 1mm; outline: 0.1mm solid #999; outline-offset: -0.1mm; padding-bottom: 1mm }
svg { width: 28mm; margin: auto }
b { font-size: 10pt }`;

function partsOf(row: Row, { page, espressif }: Options): Part[] {
  const [serial, passcode, , , , , manualCode, qrCode] = row;
  const ours = { qr: page ? pageLink(page, qrCode) : qrCode, code: manualCode, caption: serial };
  if (!espressif) return [ours];
  // Without a camera, the app asks for the passcode.
  return [ours, { qr: espressifQr(row), code: passcode.padStart(8, "0"), caption: "ESP BLE Provisioning" }];
}

/** One mask for all codes: choosing the best of eight would take longer than the rest of a device. */
function qrModules(text: string): boolean[][] {
  return encode(text, { ecc: "M", border: 0, maskPattern: 2 }).data;
}

function qrImage(text: string): string {
  const rows = qrModules(text);
  let path = "";
  rows.forEach((modules, y) => {
    for (let x = 0, end; (x = modules.indexOf(true, x)) >= 0; x = end) {
      for (end = x; modules[end];) end++;
      path += `M${x} ${y}h${end - x}`;
    }
  });
  const side = rows.length + 2 * QUIET_MODULES;
  return `<svg viewBox="-${QUIET_MODULES} -${QUIET_MODULES + 0.5} ${side} ${side}"><path d="${path}"/></svg>`;
}

/** The arrangement with the largest QR, of those that leave the text legible. */
function layOut(size: LabelSize, parts: number): Layout | undefined {
  const codeWidth = SAMPLE[6].length * ADVANCE;
  const codeAndCaptionHeight = 2 * LEADING;
  const layouts = [true, false].flatMap((partsInRow) =>
    [true, false].map((textInRow) => {
      const width = (size.width - 2 * MARGIN) / (partsInRow ? parts : 1);
      const height = (size.height - 2 * MARGIN) / (partsInRow ? 1 : parts);
      const qrSide = textInRow
        ? Math.min(height, width - Math.max(0.45 * width, MIN_FONT * codeWidth + 0.1))
        : Math.min(width, height - Math.max(0.2 * height, MIN_FONT * codeAndCaptionHeight + 0.1));
      const text = textInRow ? { width: width - qrSide, height } : { width, height: height - qrSide };
      const codeFont = Math.min(MAX_FONT, text.width / codeWidth, text.height / codeAndCaptionHeight);
      return { partsInRow, textInRow, qrSide, text, codeFont };
    }),
  );
  return layouts.filter(({ codeFont }) => codeFont >= MIN_FONT).sort((a, b) => b.qrSide - a.qrSide)[0];
}

function rollLayout(size: LabelSize, options: Options): Layout {
  return layOut(size, options.espressif ? 2 : 1) as Layout;
}

/** Refuses a label on which a QR would not scan, or the code could not be read. */
export function checkLabelSize(options: Options): void {
  if (!options.label) return;
  const parts = partsOf(SAMPLE, options);
  const modules = Math.max(...parts.map(({ qr }) => qrModules(qr).length)) + 2 * QUIET_MODULES;
  const fits = (size: LabelSize): boolean => (layOut(size, parts.length)?.qrSide ?? 0) >= modules * MIN_MODULE;
  if (fits(options.label)) return;
  const { width, height } = options.label;
  let more = 1;
  while (!fits({ width: width + more, height: height + more })) more++;
  throw invalid(
    `--label ${width}x${height} is too small for ${parts.length > 1 ? "two QRs" : "a QR"} and the code: ${width + more}x${height + more} would do`,
  );
}

/** The largest font in which the whole caption has room below the code. */
function captionFont(caption: string, { text, codeFont }: Layout): number {
  // Beyond the alphabets, a character may be twice as wide.
  const advance = /[^\0-\u052f]/.test(caption) ? 2 * ADVANCE : ADVANCE;
  const heightIn = (font: number): number =>
    Math.ceil([...caption].length / Math.floor(text.width / (font * advance))) * font * LEADING;
  let font = 0.8 * codeFont;
  while (heightIn(font) > text.height - codeFont * LEADING) font *= 0.95;
  return font;
}

const mm = (length: number): string => `${Math.floor(100 * length) / 100}mm`;

function rollStyle(size: LabelSize, { partsInRow, textInRow, qrSide, codeFont }: Layout): string {
  const direction = (inRow: boolean): string => (inRow ? "row" : "column");
  // A browser rounds the page to its own units, and a figure that is a hair too high would take a second one.
  const [width, height] = [size.width, size.height].map((length) => mm(length - 2 * MARGIN));
  return `@page { size: ${size.width}mm ${size.height}mm; margin: 0 }
figure { display: flex; flex-direction: ${direction(partsInRow)}; width: ${width}; height: ${height}; margin: 0; padding: ${MARGIN}mm ${MARGIN}mm 0; line-height: ${LEADING} }
figure + figure { break-before: page }
div { display: flex; flex-direction: ${direction(textInRow)}; align-items: center; justify-content: center }
svg { flex: none; width: ${mm(qrSide)} }
p { margin: 0; word-break: break-all }
b { font-size: ${mm(codeFont)}; white-space: nowrap }
@media screen { figure { margin: 3mm; padding: ${MARGIN}mm; outline: 0.1mm solid #999 } }`;
}

/** `index` counts from 0. */
export function labelFile(index: number): string {
  return index ? `labels-${String(index + 1).padStart(3, "0")}.html` : "labels.html";
}

export function labelFiles(devices: number): string[] {
  return Array.from({ length: Math.ceil(devices / LABELS_PER_FILE) }, (_, index) => labelFile(index));
}

/** What comes before the labels, in the file of that index. */
export function labelsStart(index: number, devices: number, options: Options): string {
  const { label: size } = options;
  const last = Math.min(devices, (index + 1) * LABELS_PER_FILE);
  const next = last < devices ? ` <a href="${labelFile(index + 1)}">Next file</a>` : "";
  const nav = `<nav>Devices ${index * LABELS_PER_FILE + 1} to ${last} of ${devices}.${next}</nav>\n`;
  return `<!doctype html>
<meta charset="utf-8">
<title>Labels</title>
<style>
body { margin: 0; color: #000; background: #fff; font: 8pt monospace }
nav { margin: 3mm; font: 12pt sans-serif }
@media print { nav { display: none } }
figure { text-align: center; overflow-wrap: anywhere; break-inside: avoid; content-visibility: auto }
div { flex: 1; min-width: 0 }
svg { display: block; stroke: #000; shape-rendering: crispEdges }
b { display: block }
${size ? rollStyle(size, rollLayout(size, options)) : SHEET_STYLE}
</style>
${devices > LABELS_PER_FILE ? nav : ""}`;
}

/** A line of a file of labels. It is empty for a device whose code is not known. */
export function label(row: Row, options: Options): string {
  const [, , , , , , , qrCode] = row;
  if (!qrCode) return "\n";
  const layout = options.label && rollLayout(options.label, options);
  const parts = partsOf(row, options).map(({ qr, code, caption }) => {
    const text = `<b>${code}</b>${caption.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}`;
    return qrImage(qr) + (layout ? `<p style="font-size: ${mm(captionFont(caption, layout))}">${text}</p>` : text);
  });
  return `<figure>${layout || parts.length > 1 ? parts.map((part) => `<div>${part}</div>`).join("") : parts[0]}</figure>\n`;
}
