// All that an owner is told comes from one table, text/en.json, or from a translation of it.
import english from "./text/en.json" with { type: "json" };

export type TextKey = keyof typeof english;
export type TextTable = Readonly<Partial<Record<TextKey, string>>>;
export type Values = Readonly<Record<string, string | number | undefined>>;
/** Gives a key's text, with the values in place of the words in braces. Without values, the braces stay. */
export type Say = (key: TextKey, values?: Values) => string;

export function isTextKey(key: string): key is TextKey {
  return Object.hasOwn(english, key);
}

/** What the table lacks is said in English. */
export function sayFrom(table: TextTable = {}): Say {
  return (key, values) => {
    const text = table[key] ?? english[key];
    return values ? text.replace(/\{(\w+)\}/g, (_, name: string) => String(values[name] ?? "")) : text;
  };
}
