// The sheets of an .xlsx file (ECMA-376). The libraries that read one keep every formatted cell, so a few devices
// in columns that are formatted to the last row would take them a gigabyte.
import { posix } from "node:path";
import { invalid, PakeError } from "../../../modules/support/error.js";
import { type DateRules, type NumberFormat, numberFormat } from "./numbers.js";
import { readSheet, type Shared, type Sheet } from "./sheet.js";
import { isShownText, readXml, unescaped } from "./xml.js";
import { zipEntries, type ZipEntry } from "./zip.js";

const MAX_UNPACKED = 1024 << 20;
const MAX_PARTS = 1000;
const MAX_TEXT = 128 << 20;
/** Of all sheets together, each counted from A1 to its last filled row and column. */
const MAX_CELLS = 10_000_000;
/** Of sheets, relationships, formats or styles. Excel stops at 65,490 styles. */
const MAX_LISTED = 100_000;
const WORKBOOK = "xl/workbook.xml";

/** Gives a function that adds to a total, and refuses the file once that is past the limit. */
function budget(limit: number, refusal: string): (more: number) => void {
  let total = 0;
  return (more) => {
    total += more;
    if (total > limit) throw invalid(refusal);
  };
}

function partsOf(path: string, bytes: Buffer): Map<string, ZipEntry> {
  const refusal = `${path} unpacks to over ${MAX_UNPACKED >> 20} MB or ${MAX_PARTS} parts: save it as CSV`;
  const [countBytes, countParts] = [budget(MAX_UNPACKED, refusal), budget(MAX_PARTS, refusal)];
  const parts = new Map<string, ZipEntry>();
  for (const entry of zipEntries(bytes)) {
    countParts(1);
    countBytes(entry.size);
    parts.set(entry.name.replaceAll("\\", "/").toLowerCase(), entry);
  }
  return parts;
}

/** Some attributes of each element that lies directly in another: `wanted` has their names, by `parent/element`. */
async function listed(part: ZipEntry | undefined, wanted: Record<string, string[]>): Promise<string[][][]> {
  const keys = Object.keys(wanted);
  const lists: string[][][] = keys.map(() => []);
  if (!part) return lists;
  await readXml(part, {
    open(element, attribute, parent) {
      const key = `${parent}/${element}`;
      const count = lists[keys.indexOf(key)]?.push(wanted[key].map((name) => attribute(name) ?? ""));
      if (count > MAX_LISTED) throw new Error(`there are too many of ${element}`);
    },
  });
  return lists;
}

async function readFormats(part: ZipEntry | undefined, dates: DateRules): Promise<NumberFormat[]> {
  const [formats, styles] = await listed(part, {
    "numFmts/numFmt": ["numFmtId", "formatCode"],
    "cellXfs/xf": ["numFmtId"],
  });
  const codes = new Map(formats as [string, string][]);
  return styles.map(([id]) => numberFormat(Number(id), codes.get(id), dates));
}

async function readStrings(part: ZipEntry, countText: Shared["countText"]): Promise<string[]> {
  const strings: string[] = [];
  let string = "";
  await readXml(part, {
    open() {},
    text(text, element, parent) {
      if (!isShownText(element, parent)) return;
      countText(text);
      string += text;
    },
    close(element) {
      if (element !== "si") return;
      if (strings.push(unescaped(string)) > MAX_CELLS) throw new Error("there are more strings than cells");
      string = "";
    },
  });
  return strings;
}

async function sheetsIn(path: string, parts: Map<string, ZipEntry>, asFormerly?: boolean): Promise<Sheet[]> {
  const [names, [[date1904] = [""]]] = await listed(parts.get(WORKBOOK), {
    "sheets/sheet": ["name", "id"],
    "workbook/workbookPr": ["date1904"],
  });
  const [related] = await listed(parts.get("xl/_rels/workbook.xml.rels"), {
    "Relationships/Relationship": ["Id", "Type", "Target"],
  });
  /** Each part is given once, so that the time to read them is bounded by their size. */
  function take(target: string): ZipEntry | undefined {
    const name = posix.resolve("/xl", target).slice(1).toLowerCase();
    const part = parts.get(name);
    parts.delete(name);
    return part;
  }
  const takeKind = (kind: string): ZipEntry | undefined =>
    take(related.find(([, type]) => type.endsWith(`/${kind}`))?.[2] ?? `${kind}.xml`);

  const dates: DateRules = {
    system: date1904 === "1" || (date1904 === "true" && !asFormerly) ? 1904 : 1900,
    asFormerly,
  };
  const countCharacters = budget(
    MAX_TEXT,
    `${path} holds over ${MAX_TEXT >> 20} MB of text: remove what the lot does not need`,
  );
  const countText = (text: string): void => countCharacters(text.length);
  const strings = takeKind("sharedStrings");
  const shared: Shared = {
    strings: strings ? await readStrings(strings, countText) : [],
    formats: await readFormats(takeKind("styles"), dates),
    dates,
    countCells: budget(
      MAX_CELLS,
      `${path} spans over ${MAX_CELLS.toLocaleString("en")} cells: clear stray ones, or save it as CSV`,
    ),
    countText,
  };
  const targets = new Map(related.map(([id, , target]) => [id, target]));
  const sheets: Sheet[] = [];
  for (const [name, id] of names) {
    const part = take(targets.get(id) ?? "");
    if (!part) throw new Error("a sheet has no part");
    sheets.push(await readSheet(unescaped(name), part, shared));
  }
  return sheets;
}

/** `formerDates` is `asFormerly` of `DateRules`. */
export async function readSheets(path: string, bytes: Buffer, formerDates?: boolean): Promise<Sheet[]> {
  try {
    const parts = partsOf(path, bytes);
    if (!parts.has(WORKBOOK))
      throw invalid(`${path} is an archive, or a workbook of another kind than .xlsx: save it as .xlsx or CSV`);
    return await sheetsIn(path, parts, formerDates);
  } catch (error) {
    if (error instanceof PakeError) throw error;
    throw invalid(`${path} is a damaged workbook, or is cut short: open it, and save it again as .xlsx or CSV`);
  }
}
