// A cell's number, as text: a date, digits that a format pads, or the number itself.
const DAY = 86_400_000;
/** The number of 1 January 1970, in the date systems of 1900 and of 1904. */
const UNIX_EPOCH = { 1900: 25_569, 1904: 24_107 };
/** The ranges of the formats that every workbook has, and that show a date or a time (ECMA-376, 18.8.30). */
const BUILT_IN_DATES = [
  [14, 22],
  [27, 36],
  [45, 47],
  [50, 58],
  [71, 81],
];
const DATE_WORD = /^([ymdhsea]+|pm?)$/;
/** An earlier version did not know `yyyymmdd` for a date. */
const FORMER_DATE_WORD = /^(([ymdhsea])\2*|am|pm?)$/;

export interface NumberFormat {
  isDate: boolean;
  /** A format that only pads with zeros and adds text, such as `000000` or `"SN-"0000`. */
  padding?: string;
}

export interface DateRules {
  system: keyof typeof UNIX_EPOCH;
  /** Reads dates as an earlier version did, with its faults, to recognise the sheet of a lot that it began. */
  asFormerly?: boolean;
}

function showsDate(code: string, { asFormerly }: DateRules): boolean {
  const bare = code
    .toLowerCase()
    .replace(/\\.|"[^"]*"/g, " ")
    .replace(/\[(?![hms]+\])[^\]]*\]|(?<=[dhms]\]?)[.,]0+/g, "");
  const word = asFormerly ? FORMER_DATE_WORD : DATE_WORD;
  return bare.split(";").some((section) => section.match(/[a-z0#?%]+/g)?.every((each) => word.test(each)));
}

export function numberFormat(id: number, code = "", dates: DateRules): NumberFormat {
  return {
    isDate: BUILT_IN_DATES.some(([min, max]) => id >= min && id <= max) || showsDate(code.slice(0, 255), dates),
    padding: /^(0|-|"[\w -]*"|\\[\w -]){2,64}$/.test(code) ? code : undefined,
  };
}

function padded(digits: string, format: string): string {
  const parts = format.match(/"[^"]*"|\\?./g) as string[];
  const rest = [...digits];
  const first = parts.indexOf("0");
  for (let at = parts.length; at--;) {
    if (parts[at] !== "0") parts[at] = parts[at].replace(/["\\]/g, "");
    else parts[at] = rest.splice(at === first ? 0 : -1).join("") || "0";
  }
  return parts.join("");
}

/** ISO 8601, to the second, and without the time at midnight. */
export function isoText(date: Date): string {
  return date.toJSON()?.replace(/(T00:00:00)?\.\d+Z$/, "") ?? "#NUM!";
}

export function dateText(value: string, { system, asFormerly }: DateRules): string {
  const milliseconds = (Number(value) - UNIX_EPOCH[system]) * DAY;
  return isoText(new Date(asFormerly ? Math.floor(milliseconds) : Math.round(milliseconds)));
}

/** A spreadsheet keeps 15 digits, so a longer number is given in the form that is refused as rounded. */
export function numberText(value: string, format?: NumberFormat): string {
  if (format?.padding && /^\d{1,15}$/.test(value)) return padded(value, format.padding);
  const number = Number(Number(value).toPrecision(15));
  if (Number.isNaN(number)) return "#NUM!";
  return Math.abs(number) < 1e15 ? String(number) : number.toExponential().toUpperCase();
}
