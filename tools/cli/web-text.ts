// The page's text: the tables that come with it, and a maker's on top of them.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { invalid } from "../../modules/support/error.js";
import { ROOT } from "../build/cache.js";
import { nearest } from "../io/nearest.js";
import { readText } from "../io/text-file.js";

export type Table = Record<string, string>;

const FOLDER = join(ROOT, "hosts/web/text");
const MAX_FILE_SIZE = 256 * 1024;

/** `others` has a whole table for each language's tag. It has English only if a maker has changed that. */
export function readTables(paths: readonly string[] = []): { english: Table; others: Map<string, Table> } {
  const own = new Map<string, Table>(
    readdirSync(FOLDER).map((name) => [basename(name, ".json"), JSON.parse(readFileSync(join(FOLDER, name), "utf8"))]),
  );
  const original = own.get("en") as Table;
  own.delete("en");
  for (const path of paths) {
    const tag = tagOf(path);
    own.set(tag, { ...own.get(tag), ...readTable(path, original) });
  }
  const english = { ...original, ...own.get("en") };
  const whole = (tag: string): Table => ({ ...english, ...own.get(tag.split("-")[0]), ...own.get(tag) });
  return { english, others: new Map([...own.keys()].map((tag) => [tag, whole(tag)])) };
}

function tagOf(path: string): string {
  const tag = /^([a-z]{2,3}(?:[-_][a-z0-9]+)*)\.json$/i.exec(basename(path))?.[1] ?? "";
  try {
    return Intl.getCanonicalLocales(tag.replaceAll("_", "-"))[0];
  } catch {
    throw invalid(`${path}: name the file for its language, as in fr.json or pt-BR.json`);
  }
}

function textIn(path: string): string {
  try {
    return readText(path, MAX_FILE_SIZE);
  } catch (error) {
    // The reader also offers --encoding, which this command does not have.
    if (error instanceof Error) error.message = error.message.replace(/(?<=as UTF-8), or name [^]*/, "");
    throw error;
  }
}

function readTable(path: string, english: Table): Table {
  const text = textIn(path);
  let table: unknown;
  try {
    table = JSON.parse(text);
  } catch (error) {
    throw invalid(`${path} is not JSON: ${(error as Error).message}`);
  }
  if (!table || typeof table !== "object" || Array.isArray(table))
    throw invalid(`${path} must hold an object of texts, as ${join(FOLDER, "en.json")} does`);
  for (const [key, value] of Object.entries(table)) checkText(`${path}: "${key}"`, key, value, english);
  return table as Table;
}

function checkText(where: string, key: string, text: unknown, english: Table): void {
  if (!Object.hasOwn(english, key)) {
    const meant = nearest(key, Object.keys(english));
    throw invalid(
      `${where} is no text of the page: ${meant ? `did you mean "${meant}"?` : `see ${join(FOLDER, "en.json")}`}`,
    );
  }
  if (typeof text !== "string" || !text.trim()) throw invalid(`${where} must be text, and not empty`);
  const known: string[] = english[key].match(/\{\w+\}/g) ?? [];
  const unknown = text.match(/\{[^{}]*\}/g)?.find((each) => !known.includes(each));
  if (unknown) throw invalid(`${where} has ${unknown}, but can have ${known.join(", ") || "no word in braces"}`);
  if (/[{}]/.test(text.replace(/\{\w+\}/g, ""))) throw invalid(`${where} has a brace that is around no word`);
  // A maker knows the product's name, and may write it out.
  const lacking = known.find((each) => each !== "{product}" && !text.includes(each));
  if (lacking) throw invalid(`${where} lacks ${lacking}, as in: ${english[key]}`);
}
