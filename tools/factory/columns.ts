// Which column of a sheet holds what.
import { invalid } from "../../modules/support/error.js";
import { slipsBetween } from "../io/nearest.js";
import { bare } from "./bare.js";

interface Kind {
  /** As `plain` leaves them. Of two columns with such names, the earlier name is taken. */
  names: string[];
  /** Headers that may mean it. */
  resembles?: RegExp;
  /** Whether a cell has its form. */
  form: RegExp;
  /** The form is rare enough to give a column away, whatever its header. */
  telling?: RegExp;
  /** Other things go by these names too, so a column is taken only if some cell has the form. */
  shared?: boolean;
}

const ID = /^(0x[\da-f]{1,4}|[\da-f]{1,4}h?|[0-6]\d{4})(\.0+)?$/i;

const KINDS = {
  serial: {
    names: ["serial", "serialnumber", "serialno", "serialnum", "serialnr", "sn", "serials", "seriennummer", "index"],
    resembles: /seri[ae]|^sn\b/,
    form: /./,
  },
  passcode: {
    names: ["passcode", "pincode", "pin", "setuppasscode", "setuppincode", "setuppin", "pairingpin", "passcodes"],
    resembles:
      /\bpins?\b|pincode|pass ?(code|w|key|phrase)|\b(pass|pwd?|pop|secret|kennwort)\b|^(device |access )?code$/,
    form: /^(\d[\s,.'’-]?){5,8}$/,
    telling: /^(?!20[2-4]\d[01]\d[0-3]\d)\d{8}$/,
  },
  discriminator: {
    names: ["discriminator", "setupdiscriminator", "longdiscriminator", "discrim", "discriminators"],
    resembles: /\bdis[ck]r|\bdisc\b/,
    form: /^(\d{1,4}|0x[\da-f]{1,4})$/i,
  },
  iterations: {
    names: ["iterations", "iterationcount", "iteration", "itercount", "iter", "spake2it"],
    resembles: /\biter|\brounds\b|pbkdf/,
    form: /^\d{4,6}$/,
  },
  salt: { names: ["salt"], resembles: /\bsalt/, form: /^[\w+/:=-]{22,68}$/ },
  verifier: {
    names: ["verifier", "passcodeverifier"],
    resembles: /verifier/,
    form: /^[\w+/:=-]{40,}$/,
    telling: /^[\w+/]{130}==$/,
  },
  "vendor-id": {
    names: ["vendorid", "vid"],
    resembles: /\bvid\b|^vendor( code| no| number)?$/,
    form: ID,
    shared: true,
  },
  "product-id": {
    names: ["productid", "pid"],
    resembles: /\bpid\b|^product( code| no| number)?$/,
    form: ID,
    shared: true,
  },
  "manual-code": {
    names: ["manualcode", "manualpairingcode", "pairingcode", "setupcode", "manualsetupcode"],
    form: /^[\d\s-]{5,30}$|^MT:|^\d[.,]\d+E\+/i,
    telling: /^\d{4}-\d{3}-\d{4}$/,
    shared: true,
  },
  "qr-code": {
    names: ["qrcode", "qr", "qrpayload", "qrcodepayload", "setuppayload", "onboardingpayload", "payload"],
    form: /MT(:|%3A)/i,
    telling: /^MT:/,
    shared: true,
  },
} satisfies Record<string, Kind>;

export type Field = keyof typeof KINDS;
export const FIELDS = Object.keys(KINDS) as Field[];
/** From `--column`: a header for a field, or "" for none. */
export type Chosen = Partial<Record<Field, string>>;
/** Each field's place in a row. */
export type Places = Partial<Record<Field, number>>;

/** Drawing one of these anew, while the sheet has it, gives devices that their labels do not open. */
const ON_LABELS: Field[] = ["passcode", "discriminator"];

/** A header without case, spacing or punctuation. */
export function plain(header: string): string {
  return header
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_./#*:°"'-]|\p{Cf}/gu, "");
}

/** The place of a header among a field's names, or -1. A remark in brackets, or whose it is, changes nothing. */
function rank(field: Field, header: string): number {
  if (header.length > 80) return -1;
  const name = plain(header.replace(/\((?:hex|dec|decimal|base ?64|optional|required|\d+ \w+)\)/i, ""));
  const { names } = KINDS[field];
  if (names.includes(name)) return names.indexOf(name);
  const at = names.indexOf(name.replace(/^(matter|device|spake2[p+]?|pbkdf2?)|(hex|base64|b64)$/g, ""));
  return at < 0 ? at : at + 0.5;
}

/** Reads the values of `--column`. */
export function chosenColumns(values: string[]): Chosen {
  const chosen: Chosen = {};
  for (const value of values) {
    const [, name = "", header] = /^([^=]*)=([^]*)$/.exec(value) ?? [];
    const field = FIELDS.find((each) => rank(each, name) >= 0);
    if (!field) throw invalid(`--column takes FIELD=HEADER, and the fields are ${FIELDS.join(", ")}`);
    if (field in chosen) throw invalid(`--column names the ${field} twice`);
    chosen[field] = header.trim();
  }
  return chosen;
}

/** How much a row looks like the header: 0 not at all. */
export function headerScore(row: string[], chosen: Chosen): number {
  const cells = row.slice(0, 1000);
  const has = (field: Field): boolean =>
    cells.some((cell) => (chosen[field] ? plain(cell) === plain(chosen[field]) : rank(field, cell) >= 0));
  return FIELDS.filter(has).reduce((score, field) => score + (field === "serial" ? 3 : 2), 0);
}

function resembles(field: Field, header: string): boolean {
  const { names, resembles: pattern }: Kind = KINDS[field];
  const words = header
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[\W_]+/g, " ")
    .trim();
  const name = plain(header).slice(0, 40);
  const isSlip = (known: string): boolean =>
    known.length > 5 && slipsBetween(name, known) <= (known.length > 9 ? 2 : 1);
  return rank(field, header) >= 0 || !!pattern?.test(words) || names.some(isSlip);
}

/** `sample` has the filled cells of a column, or enough of them. It throws for a doubt that could spoil the lot. */
export function placeColumns(
  header: string[],
  sample: (column: number) => string[],
  chosen: Chosen,
  warn: (line: string) => void,
): Places {
  const places: Places = {};
  const title = (column: number): string => (bare(header[column]) ? `"${bare(header[column])}"` : `${column + 1}`);
  const free = (): number[] => [...header.keys()].filter((column) => !Object.values(places).includes(column));

  for (const field of FIELDS.filter((each) => chosen[each])) {
    const named = free().filter((column) => plain(header[column]) === plain(chosen[field] as string));
    if (named.length !== 1)
      throw invalid(
        `--column needs one column named "${chosen[field]}", and the header has ${free().map(title).join(", ")}`,
      );
    places[field] = named[0];
  }

  for (const field of FIELDS.filter((each) => !(each in chosen))) {
    const { form, shared }: Kind = KINDS[field];
    const [best, ...others] = free()
      .filter((column) => rank(field, header[column]) >= 0)
      .filter((column) => !shared || sample(column).some((cell) => form.test(cell)))
      .sort((a, b) => rank(field, header[a]) - rank(field, header[b]));
    const rival = others.find(
      (column) =>
        plain(header[column]) === plain(header[best]) ||
        (field !== "serial" &&
          sample(column).some((cell) => form.test(cell)) &&
          `${sample(column)}` !== `${sample(best)}`),
    );
    if (rival !== undefined)
      throw invalid(
        `the ${field} is there twice, as ${title(best)} and as ${title(rival)}: remove or rename one, or choose with --column ${field}=HEADER`,
      );
    if (best !== undefined) places[field] = best;
  }

  const inCodes = "manual-code" in places || "qr-code" in places;
  for (const column of free()) {
    const cells = sample(column);
    const mostly = (form?: RegExp): boolean => 2 * cells.filter((cell) => form?.test(cell)).length > cells.length;
    const byName = FIELDS.find((field) => resembles(field, header[column]));
    const field = byName ?? FIELDS.find((each) => !(each in places) && mostly((KINDS[each] as Kind).telling));
    if (!field || !cells.length || chosen[field] === "" || (plain(header[column]) === "index" && "serial" in places))
      continue;
    const flag = `--column ${field}=${bare(header[column]) ? title(column) : "HEADER"}`;
    const fits = mostly(KINDS[field].form);
    if (byName && fits && ON_LABELS.includes(field) && !(field in places) && !inCodes)
      throw invalid(
        `the column ${title(column)} looks like the ${field}: give ${flag} to use it, or --column ${field}= to draw new ones`,
      );
    if (!fits && rank(field, header[column]) >= 0)
      warn(`The column ${title(column)} does not hold what a ${field} looks like, so it only passes through.`);
    else if (fits || !(KINDS[field] as Kind).shared)
      warn(`The column ${title(column)} looks like the ${field}, but only passes through. To use it, give ${flag}.`);
  }
  return places;
}
