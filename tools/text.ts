// Reads a text file in whichever encoding it was saved.
import { readFileSync, statSync } from "node:fs";
import { invalid } from "../modules/support/error.js";
import { unusableFile } from "./files.js";

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a mark, UTF-16 shows in the zero byte of each ASCII character.
  const zero = bytes.indexOf(0);
  return zero < 0 || bytes.length % 2 ? "utf-8" : zero % 2 ? "utf-16le" : "utf-16be";
}

export function readText(path: string, maxBytes: number): string {
  let bytes: Buffer;
  try {
    const status = statSync(path);
    if (!status.isFile()) throw invalid(`${path} is no regular file`);
    if (status.size > maxBytes) throw invalid(`${path} has more than ${maxBytes.toLocaleString("en")} bytes`);
    bytes = readFileSync(path);
  } catch (error) {
    throw unusableFile(path, error);
  }
  if (["504b0304", "d0cf11e0"].includes(bytes.toString("hex", 0, 4)))
    throw invalid(`${path} is a workbook or an archive: save it as text (CSV)`);
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Text that has one multi-byte character of UTF-8 is taken for damaged UTF-8, not for a code page.
    if (encoding !== "utf-8" || /[^\0-\x7f\ufffd]/.test(bytes.toString()))
      throw invalid(`${path} is damaged, or mixes encodings: save it again as UTF-8`);
    // As a stream, because some releases of Node otherwise read this as Latin-1.
    return new TextDecoder("windows-1252").decode(bytes, { stream: true });
  }
}
