// A maker's name, logo, colour and link. Each is checked and then written afresh, so none can add markup, style or script.
import { closeSync, readFileSync } from "node:fs";
import { invalid } from "../../modules/support/error.js";
import { openRegularFile } from "../io/files.js";

export interface BrandFlags {
  name?: string;
  logo?: string;
  color?: string;
  next?: string;
}

type Rgb = number[];

const MAX_NAME_LENGTH = 40;
const MAX_LOGO_SIZE = 256 * 1024;
const DEFAULT_COLOR = "#2458d3";
const BLACK: Rgb = [0, 0, 0];
const WHITE: Rgb = [255, 255, 255];
/** For each scheme: the surface with the least contrast to the accent, the way to more, and what a button needs. */
const LIGHT = { surface: [226, 228, 234], away: BLACK, visible: 1.1 };
const DARK = { surface: [52, 55, 62], away: WHITE, visible: 1.6 };
/** WCAG's least contrast for text. */
const READABLE = 4.5;

/** `text` is the table in English, for what shows before the script runs. */
export function brandedHtml(template: string, { name, logo }: BrandFlags, text: Record<string, string>): string {
  const product = checkedName(name);
  const values: Record<string, string> = {
    title: text["page.title"].replaceAll("{product}", () => product ?? text["page.product"]),
    brand: product ?? text["page.brand"],
    noScript: text["page.noScript"],
    logo: logo === undefined ? "data:," : logoUrl(logo),
    hasLogo: String(logo !== undefined),
  };
  return template.replace(/\{\{(\w+)\}\}/g, (_, key: string) =>
    values[key].replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`),
  );
}

/** Buttons keep the maker's colour where they can be seen in it. Text takes the nearest shade that can be read. */
export function brandedCss(template: string, { color = DEFAULT_COLOR }: BrandFlags): string {
  const brand = parseColor(color);
  const rule = ({ surface, away, visible }: typeof LIGHT): string => {
    const fill = shade(brand, surface, away, visible);
    const onFill = contrast(fill, WHITE) >= READABLE ? WHITE : BLACK;
    const accent = shade(brand, surface, away, READABLE);
    return `:root { --fill: ${hex(fill)}; --on-fill: ${hex(onFill)}; --accent: ${hex(accent)}; }`;
  };
  return `${template}\n${rule(LIGHT)}\n@media (prefers-color-scheme: dark) { ${rule(DARK)} }\n`;
}

export function checkedName(given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const name = given.trim();
  if (!name || [...name].length > MAX_NAME_LENGTH) throw invalid(`--name must have 1 to ${MAX_NAME_LENGTH} characters`);
  if (/[\p{Cc}\u2028-\u202e]/u.test(name)) throw invalid("--name must be one line, with no control characters");
  return name;
}

/** A web address, or one that opens an app. */
export function checkedLink(given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const url = /^\s*[a-z][a-z0-9+.-]*:\/\//i.test(given) && URL.canParse(given) ? new URL(given) : undefined;
  if (!url || /^(javascript|vbscript|data|blob|file):$/.test(url.protocol))
    throw invalid("--next must be a whole address, as in https://example.com/welcome or myapp://welcome");
  return url.href;
}

/** In the page itself, and never as a file of its own: an SVG that is opened by its address can run scripts. */
function logoUrl(path: string): string {
  const { fd, size } = openRegularFile(path);
  try {
    if (size > MAX_LOGO_SIZE) throw invalid(`${path}: a logo may have ${MAX_LOGO_SIZE / 1024} KiB at most`);
    const bytes = readFileSync(fd);
    return `data:image/${imageType(bytes, path)};base64,${bytes.toString("base64")}`;
  } finally {
    closeSync(fd);
  }
}

function imageType(bytes: Buffer, path: string): string {
  const start = bytes.toString("latin1", 0, 12);
  if (start.startsWith("\x89PNG\r\n")) return "png";
  if (start.startsWith("\xff\xd8\xff")) return "jpeg";
  if (start.startsWith("RIFF") && start.endsWith("WEBP")) return "webp";
  // Without its zeros, UTF-16 reads like the rest.
  const text = bytes.toString("latin1").replaceAll("\0", "");
  const root = /<(?![?!])([\w:]+)[^>]*/.exec(text.replace(/<!--[^]*?(?:-->|$)/g, ""));
  if (!root || !/^(\w+:)?svg$/.test(root[1])) throw invalid(`${path}: a logo must be a PNG, JPEG, WebP or SVG image`);
  if (!root[0].includes("xmlns")) throw invalid(`${path}: browsers show an SVG file only if its <svg> has an xmlns`);
  return "svg+xml";
}

function parseColor(color: string): Rgb {
  const digits = /^#?([0-9a-f]{3}|[0-9a-f]{6})$/i.exec(color.trim())?.[1];
  if (!digits) throw invalid("--color must be 3 or 6 hexadecimal digits, as in 2458d3 or '#2458d3'");
  return [...Buffer.from(digits.length === 3 ? digits.replace(/./g, "$&$&") : digits, "hex")];
}

function hex(color: Rgb): string {
  return `#${Buffer.from(color).toString("hex")}`;
}

function luminance(color: Rgb): number {
  const [r, g, b] = color
    .map((byte) => byte / 255)
    .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

function contrast(a: Rgb, b: Rgb): number {
  const ratio = (luminance(a) + 0.05) / (luminance(b) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** Mixes in as little of `away` as gives that contrast to `surface`, on the side of `away`. */
function shade(color: Rgb, surface: Rgb, away: Rgb, least: number): Rgb {
  for (let percent = 0; ; percent++) {
    const mixed = color.map((byte, i) => Math.round(byte + ((away[i] - byte) * percent) / 100));
    if (contrast(mixed, surface) >= least && contrast(mixed, away) < contrast(surface, away)) return mixed;
  }
}
