// Tells Windows-1252 from the other legacy encodings. Nothing in a file marks them, and any bytes are valid
// Windows-1252, so this looks for words that no Western language would spell.

/** Characters of Windows-1252 that no word has, and that Japanese and the DOS code pages fill their text with. */
const STRAY = "\\u0080-\\u009f\\ufffdƒ†‡ˆ‰˜¢¤¦¨¬¯¶¸";
/** Symbols where other code pages have letters. */
const SYMBOLS = "£¥§±¹³¼½¾¿¡÷‚„“‘‹›";

const MISREADINGS = [
  // Every letter of Cyrillic, Greek, Hebrew or Japanese is outside ASCII.
  /[\u00c0-\u024f]{3}/,
  /(?<!\p{L})[\u00c0-\u024f]{2}(?!\p{L})/u,
  // One letter alone, as before a serial's digits, unless it is a Western word or a usual initial. ¹ is Cyrillic's №.
  /(?<!\p{L})[ÂÃËÌÏÐÒÔÕÙÛÝÞßâãëìïðñòõùûýþÿ¹](?!\p{L})/u,
  /[^\0-\x7f\s«»„“”‘’…–—°€®™•]{3}|[^\0-\x7f\s]{5}|[‘“”•–—][\u00c0-\u00ff][‘“•–—]|‚[^\0-\x7f]/,
  /[±²³´·¹¼½¾][\u00c0-\u00df]|[\u00c0-\u00df][±¹¼½¾¿]/,
  new RegExp(`[${STRAY}](?:\\p{L}|[^\\0-\\x7f])|[\\p{L}][${STRAY}]|[\\u0080-\\u009f\\ufffd]`, "u"),
  new RegExp(`\\p{L}[${SYMBOLS}]+\\p{L}|[£¥¼³]\\p{Ll}{2}|\\p{Ll}{3}[¹³¾¿]|\\p{Lu}{2}[£¥]`, "u"),
  /\p{Ll}[\u00c0-\u00d6\u00d8-\u00deŒŠŽŸ]/u,
  // Central European letters fall on Western ones, but in places where those never stand.
  /(?<!\p{L})è\p{L}{3}|è[aeiouykáéí]|iè[nt](?!e)|[aeouáí]è(?![cdlrs])|(?:\p{L}{3}i|k)è(?!\p{L})/iu, // č
  /[ìù]\p{L}|[^iorsz]ù|[nvmt]nì/iu, // ě, ů
  /[aeiouáéí]ø(?![ey])|ø[aiáíé]|[bpt]øe(?!n$|r$)|(?<!\p{L})øe[^nr]/iu, // ř
  /[aeoáí]ò|ñ(?![aeiouáéíóú])/iu, // ň, ń
  /[aeiouyó]æ|œ(?![uis])/iu, // ć, ś
  /ê(?:[bdgkzœ]|c(?!h))|[ijk]ê(?!\p{L})|czê/iu, // ę
  /õ(?!e)|(?<![oemsdrlbqf])û|[^\0-\x7f].{0,8}û|û[sz]/iu, // ő, ű
  /ã(?![oes])\p{L}|[^hlmçfvtr]ã(?!\p{L})|\p{L}{2}[ºª]\p{L}|(?<!\p{L})ð|[aeinr]þi|nþ/iu, // ă, ş, đ, ţ
  /yý|ý\p{L}{1,6}ý|ýþ|iþ|ðr?ý/iu, // Turkish ı, ş, ğ
];

const USUAL_ENCODINGS = {
  "windows-1250": "Central European",
  "windows-1251": "Cyrillic",
  shift_jis: "Japanese",
  gbk: "Chinese",
  "windows-1254": "Turkish",
  "windows-1252": "Western",
};

/** Throws if the bytes are not of that encoding. */
export function decode(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  // As a stream, because some releases of Node otherwise read Windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** The words with a character outside ASCII. Digits end a word, so none holds a passcode. */
export function foreignWords(text: string): IterableIterator<RegExpMatchArray> {
  return text.matchAll(/[a-z]{0,24}[^\0-\x7f][^\0-@]{0,40}/gi);
}

/** In text that was read as Windows-1252, the first word that shows it to be something else. */
export function misreadWord(text: string): RegExpMatchArray | undefined {
  const seen = new Set<string>();
  for (const word of foreignWords(text)) {
    if (!seen.has(word[0]) && MISREADINGS.some((pattern) => pattern.test(word[0]))) return word;
    seen.add(word[0]);
  }
  return undefined;
}

/** The word by which a reader can best tell whether Windows-1252 was right. The text must have a foreign one. */
export function doubtfulWord(text: string): RegExpMatchArray {
  for (const word of foreignWords(text)) if (/[ãåæèêìïðñòõøùûþœ]/i.test(word[0])) return word;
  return foreignWords(text).next().value;
}

/** A line for each usual encoding, with what it makes of a word. */
export function readingsOf(word: Uint8Array): string[] {
  return Object.entries(USUAL_ENCODINGS).flatMap(([encoding, script]) => {
    const reading = new TextDecoder(encoding).decode(word, { stream: true });
    return reading && !reading.includes("\ufffd") ? `  --encoding ${encoding} (${script}) reads "${reading}"` : [];
  });
}
