// The slips that a keyboard or a paste makes in a network's name or password. Each commissioner words them itself.

const invisible = (): RegExp => /[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]/g;

export type Stray = "invisible" | "endSpace" | "startSpace" | "twoSpaces" | "oddSpace";

/** The first kind of character in the text that its writer may not have meant. */
export function strayOf(text: string): Stray | undefined {
  if (text.search(invisible()) >= 0) return "invisible";
  if (/\s$/.test(text)) return "endSpace";
  if (/^\s/.test(text)) return "startSpace";
  if (/\s\s/.test(text)) return "twoSpaces";
  if (/[^\S ]/.test(text)) return "oddSpace";
  return undefined;
}

/** Without the differences that a phone's keyboard makes by itself. */
export function loosely(name: string): string {
  return name
    .replace(invisible(), "")
    .replace(/\s/g, "")
    .replace(/[\u2018\u2019]/g, "'")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014]/g, "-")
    .toLowerCase();
}
