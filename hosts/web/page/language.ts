// The page's text, in the first of the browser's languages that it has.
import { sayFrom, type TextKey, type TextTable, type Values } from "../text.js";
import { all, element, isolated, nodesOf, setText } from "./dom.js";
import languages from "./languages.js";

/** The maker's `--name`. It is set when the page is bundled. */
declare const PRODUCT: string | null;

const RIGHT_TO_LEFT = ["ar", "fa", "he", "ps", "ur", "yi"];

const baseOf = (tag: string): string => tag.toLowerCase().split("-")[0];

async function load(): Promise<{ tag: string; table?: TextTable }> {
  const tags = [...Object.keys(languages), "en"];
  const nearest = (wanted: string): string | undefined =>
    tags.find((tag) => tag.toLowerCase() === wanted.toLowerCase()) ??
    tags.find((tag) => tag === baseOf(wanted)) ??
    tags.find((tag) => baseOf(tag) === baseOf(wanted));
  const tag = navigator.languages.map(nearest).find(Boolean) ?? "en";
  try {
    return { tag, table: (await languages[tag]?.())?.default };
  } catch {
    return { tag: "en" };
  }
}

const { tag, table } = await load();
/** The flow's notices call a device without a name what the list calls it. */
export const language = { tag, table: PRODUCT ? { ...table, "devices.unnamed": PRODUCT } : table };
export const say = sayFrom(language.table);
const product = PRODUCT ?? say("page.product");

/** What a device is listed as. */
export function deviceName(name: string | undefined): string {
  return name || say("devices.unnamed");
}

/** Puts a key's text into an element, with each value isolated. The product's name is always among the values. */
export function write(target: string | Element, key: TextKey, given?: Values): void {
  const found = typeof target === "string" ? element(target) : target;
  const values: Values = { product, ...given };
  if (found.textContent === say(key, values)) return;
  const pieces = say(key).split(/\{(\w+)\}/);
  found.replaceChildren(
    ...pieces.flatMap((each, i) => (i % 2 ? isolated(String(values[each] ?? "")) : nodesOf(each, found))),
  );
}

/** Fills in all the text that the document names by its key. */
export function translateDocument(): void {
  document.documentElement.lang = language.tag;
  if (RIGHT_TO_LEFT.includes(baseOf(language.tag))) document.dir = "rtl";
  document.title = say("page.title", { product });
  setText("brand", PRODUCT ?? say("page.brand"));
  for (const root of [document, ...all<HTMLTemplateElement>("template").map(({ content }) => content)])
    for (const each of all("[data-text], [data-label], [data-placeholder]", root)) {
      const { text, label, placeholder } = each.dataset as Record<string, TextKey | undefined>;
      if (text) write(each, text);
      if (label) each.setAttribute("aria-label", say(label));
      if (placeholder) each.setAttribute("placeholder", say(placeholder));
    }
}
