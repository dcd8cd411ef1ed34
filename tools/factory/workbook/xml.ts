// A workbook's XML parts, read as they unpack. Names are given without their namespace prefix.
import { Parser } from "saxen";
import type { ZipEntry } from "./zip.js";

/** A cell holds 32,767 characters, and a workbook nests a dozen elements. */
const MAX_TOKEN = 4 << 20;
const MAX_DEPTH = 64;

export interface XmlReader {
  /** `attribute` works only during the call. */
  open(name: string, attribute: (name: string) => string | undefined, parent: string): void;
  close?(name: string): void;
  text?(text: string, element: string, parent: string): void;
  /** Drops from a piece of the XML what need not be parsed. */
  thin?(piece: string): string;
}

const local = (name: string): string => name.slice(name.indexOf(":") + 1);

/** Undoes `_x000D_`, by which a workbook writes what XML cannot hold. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

/** For an element of a string's text. Japanese text also has its pronunciation, in `rPh`. */
export function isShownText(element: string, parent: string): boolean {
  return element === "t" && parent !== "rPh";
}

export async function readXml(part: ZipEntry, reader: XmlReader): Promise<void> {
  const path: string[] = [];
  let sinceTag = 0;
  const onText = (text: string): void => reader.text?.(text, path.at(-1) ?? "", path.at(-2) ?? "");
  const parser = new Parser()
    .on("openTag", (name, attributes, decode) => {
      function attribute(wanted: string): string | undefined {
        const all = attributes();
        // Only a relationship's id has a prefix.
        const key = wanted === "id" ? Object.keys(all).find((each) => local(each) === wanted) : wanted;
        return key && all[key] && decode(all[key]);
      }
      reader.open(local(name), attribute, path.at(-1) ?? "");
      if (path.push(local(name)) > MAX_DEPTH) throw new Error("the XML nests too deeply");
      sinceTag = 0;
    })
    .on("closeTag", () => {
      const name = path.pop() as string;
      reader.close?.(name);
    })
    .on("text", (text, decode) => onText(decode(text.replace(/&#(x[\da-f]+|\d+);/gi, paired))))
    .on("cdata", onText)
    .on("error", (error) => {
      throw error;
    });
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const bytes of part.pieces()) {
    decoder ??= new TextDecoder({ fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)]);
    const piece = decoder.decode(bytes, { stream: true });
    sinceTag += piece.length;
    if (sinceTag > MAX_TOKEN) throw new Error("the XML has a text or tag that is too long");
    parser.write(reader.thin?.(piece) ?? piece);
  }
  parser.end();
}

/** saxen cuts a character reference to 16 bits, so one beyond them is given as its character. */
function paired(reference: string, number: string): string {
  const code = Number(`0${number}`);
  return code > 0xffff ? String.fromCodePoint(code) : reference;
}
