// Reads a text file in whichever encoding it was saved.
import { isUtf8 } from "node:buffer";
import { invalid } from "../../modules/support/error.js";
import { decode, doubtfulWord, foreignWords, misreadWord, readingsOf } from "./encoding.js";
import { readRegularFile } from "./files.js";

export interface TextOptions {
  /** The user's `--encoding`. A byte-order mark counts for more. */
  encoding?: string;
  /** Hears what was assumed. */
  tell?(line: string): void;
}

/** Reads `--encoding`. */
export function encodingNamed(name: string): string {
  const aliases: Record<string, string> = { cp932: "shift_jis", cp936: "gbk", cp949: "euc-kr", cp950: "big5" };
  const label = name.toLowerCase().replace(/^(?:win|windows|cp)?[-_ ]?(\d{3,4})$/, "cp$1");
  try {
    return new TextDecoder(aliases[label] ?? label).encoding;
  } catch {
    throw invalid("--encoding knows no such name: try utf-8, windows-1250, windows-1251, windows-1252 or shift_jis");
  }
}

function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString("hex", 0, 3);
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  return start === "efbbbf" ? "utf-8" : undefined;
}

/** Without a mark, UTF-16 shows in the zero byte of each ASCII character. */
function unicodeForm(bytes: Buffer): string | undefined {
  const zero = bytes.indexOf(0);
  const zeros = bytes.subarray(0, 4096).filter((byte) => !byte).length;
  if (zeros > 2 && bytes.length % 2 === 0) return zero % 2 ? "utf-16le" : "utf-16be";
  return isUtf8(bytes) ? "utf-8" : undefined;
}

function lineAt(text: string, index = 0): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}

function decodeLegacy(path: string, bytes: Buffer, { tell }: TextOptions): string {
  const text = decode(bytes, "windows-1252");
  const word = misreadWord(text);
  // Other encodings form a character of UTF-8 by chance, but not a whole word of them.
  const isUtf8Word = (found: RegExpMatchArray): boolean =>
    isUtf8(bytes.subarray(found.index).subarray(0, found[0].length));
  let [utf8Words, words] = [0, 0];
  for (const found of foreignWords(text)) {
    words++;
    if (isUtf8Word(found)) utf8Words++;
  }
  if (utf8Words && (!word || isUtf8Word(word) || 4 * utf8Words > words))
    throw invalid(`${path} is damaged, or mixes encodings: save it again as UTF-8, or name its one --encoding`);
  if (word) {
    const readings = readingsOf(bytes.subarray(word.index).subarray(0, word[0].length));
    const cause = `${path}, line ${lineAt(text, word.index)}: the text is not UTF-8, and its encoding is in doubt.`;
    throw invalid([`${cause} Save it as UTF-8, or name the encoding:`, ...readings].join("\n"));
  }
  const sample = doubtfulWord(text);
  tell?.(
    `${path} is read as Windows-1252, so line ${lineAt(text, sample.index)} has "${sample[0]}". If that is wrong, give --encoding.`,
  );
  return text;
}

export function decodeText(path: string, bytes: Buffer, options: TextOptions = {}): string {
  const encoding = markedEncoding(bytes) ?? options.encoding ?? unicodeForm(bytes);
  if (!encoding) return decodeLegacy(path, bytes, options);
  try {
    return decode(bytes, encoding);
  } catch {
    throw invalid(
      encoding === options.encoding
        ? `${path} is not in the encoding ${encoding}: name another, or save it again as UTF-8`
        : `${path} is damaged, or mixes encodings: save it again as UTF-8`,
    );
  }
}

export function readText(path: string, maxBytes: number): string {
  return decodeText(path, readRegularFile(path, maxBytes));
}
