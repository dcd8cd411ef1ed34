// From what people type, paste and scan, to the plain characters of a code.

/** The digit zero of each script that a phone's keyboard offers. The other nine follow it. */
const ZEROS =
  "\u0660\u06f0\u07c0\u0966\u09e6\u0a66\u0ae6\u0b66\u0be6\u0c66\u0ce6\u0d66\u0de6\u0e50\u0ed0\u0f20\u1040\u17e0\u1810";
const HYPHENS = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u30fc\uff70";
/** Soft hyphens, joiners and marks of writing direction. */
const invisible = (): RegExp => /[\u00ad\u061c\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]/g;

function plainCharacter(character: string): string {
  const unit = character.charCodeAt(0);
  // The full-width forms of Chinese and Japanese keyboards.
  if (unit > 0xff00 && unit < 0xff5f) return String.fromCharCode(unit - 0xfee0);
  if (HYPHENS.includes(character)) return "-";
  for (const zero of ZEROS) {
    const digit = unit - zero.charCodeAt(0);
    if (digit >= 0 && digit <= 9) return String(digit);
  }
  return character;
}

/** With ASCII's digits, hyphen and space for all others, and without what cannot be seen. */
export function plainText(text: string): string {
  return text
    .replace(invisible(), "")
    .replace(/\s/g, " ")
    .replace(/[\u0080-\uffff]/g, plainCharacter)
    .trim();
}

export function isLink(text: string): boolean {
  return /^<?[a-z][a-z0-9+.-]*:\/\//i.test(text) || /^[^ ]+[#?][^ ]/.test(text);
}

/** The payload or manual code in a link's fragment, query or path. A link that was forwarded is escaped twice. */
export function codeInLink(link: string): string | undefined {
  const text = link
    .replace(/ /g, "")
    .replace(/%(?:25)*([2-7][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .replace(/^[^/]*\/\/[^/?#]*/, "");
  const found = /[#?=&/](MT:[^#&?/>]*)/i.exec(text) ?? /[#=](\d{4}-?\d{3}-?\d{4}(?:-?\d){0,10})(?:[#&>]|$)/.exec(text);
  return found?.[1];
}
